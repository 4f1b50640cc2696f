"""What all stages know: the listed names of tables and columns, and how cells are written."""

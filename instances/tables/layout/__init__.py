"""Stage 2, cells to tables: which table is which, its header, and the rows that are no data."""

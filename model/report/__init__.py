"""A result as tables, plots, files and a page."""

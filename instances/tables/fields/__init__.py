"""Stage 3, tables to fields: checked ids, numbers and lanes."""

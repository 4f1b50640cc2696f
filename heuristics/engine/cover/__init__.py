"""Among ties, sets of sites come from covering problems. A flow checks their capacities."""

"""Measurements of the solver itself."""

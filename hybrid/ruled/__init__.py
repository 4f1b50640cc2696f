"""Solving under business rules, other objectives than the cost, and split supply."""

from .outline import prepare_ruled, solve_ruled

__all__ = ["prepare_ruled", "solve_ruled"]

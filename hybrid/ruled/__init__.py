"""Solving under business rules, other objectives than the cost, and split supply."""

from .conflicts import explained
from .outline import prepare_ruled, solve_ruled

__all__ = ["explained", "prepare_ruled", "solve_ruled"]

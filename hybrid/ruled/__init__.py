"""Solving under business rules, other objectives than the cost, and split supply."""

from .conflicts import explained
from .outline import solve_ruled

__all__ = ["explained", "solve_ruled"]

"""Pyomo models, ours with edits or a user's own, at the engine's speed."""

from .analysis import warm_start
from .answer import solve_model

__all__ = ["solve_model", "warm_start"]

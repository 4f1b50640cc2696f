"""The Lagrangian engine behind `auto` and `search`."""

from .policy.params import EngineParams
from .search import prepare, search

__all__ = ["EngineParams", "prepare", "search"]

"""The Lagrangian engine behind `auto` and `search`."""

from .params import EngineParams
from .search import prepare, search

__all__ = ["EngineParams", "prepare", "search"]

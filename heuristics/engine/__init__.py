"""The Lagrangian engine behind `auto` and `search`."""

from .policy.params import EngineParams
from .search import kernels, prepare, search

__all__ = ["EngineParams", "kernels", "prepare", "search"]

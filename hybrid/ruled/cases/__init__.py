"""A plain problem with limits that do not bind, or that concern only a few sites or customers.

The engine is far stronger than the tree under rules, so it goes first, without the limits. If its
plan breaks a short row, such as "at most one of these three", the problem is divided into cases
that are each plain again. If it breaks any other limit, the tree takes over.
"""

from .search import search_cases, suits

__all__ = ["search_cases", "suits"]

"""Run methods × instances × seeds, and summarise the gaps."""

from .runner import bench

__all__ = ["bench"]

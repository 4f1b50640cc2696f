"""`sscflp bench`, which lives with the benchmark runner."""

from ..benchmarking.command import add_arguments, run

__all__ = ["add_arguments", "run"]

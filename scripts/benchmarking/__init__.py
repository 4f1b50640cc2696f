"""Run methods × instances × seeds, and summarise the gaps."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .runner import bench

__all__ = ["bench"]


def __getattr__(name: str) -> Any:
    """`sscflp --help` imports `command` through here, and must not wait for the solver."""
    if name != "bench":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .runner import bench

    return bench

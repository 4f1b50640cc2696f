"""The compiled searches, and the workers that run them."""

from typing import TYPE_CHECKING

from . import engine, paper
from .problem.arrays import CLOSED, FREE, OPEN, Problem
from .problem.packing import pack, packed_plan, unpack
from .problem.rehousing import rehoused
from .runtime.budget import Budget
from .runtime.incumbent import PRECISION, Incumbent
from .runtime.mpi import Link, world
from .runtime.ranks import Ranks
from .runtime.rivals import Rivals
from .runtime.run import Run
from .runtime.workers import Workers, available_cores

if TYPE_CHECKING:  # a plain solve need not wait for their import
    from . import covers, ruled

__all__ = [
    "CLOSED",
    "FREE",
    "OPEN",
    "PRECISION",
    "Budget",
    "Incumbent",
    "Link",
    "Problem",
    "Ranks",
    "Rivals",
    "Run",
    "Workers",
    "available_cores",
    "covers",
    "engine",
    "pack",
    "packed_plan",
    "paper",
    "rehoused",
    "ruled",
    "unpack",
    "world",
]

"""The compiled searches, and the workers that run them."""

from . import engine, paper
from .problem.arrays import CLOSED, FREE, OPEN, Problem
from .problem.packing import pack, packed_plan, unpack
from .problem.rehousing import rehoused
from .runtime.budget import Budget
from .runtime.incumbent import Incumbent
from .runtime.mpi import Link, world
from .runtime.ranks import Ranks
from .runtime.rivals import Rivals
from .runtime.run import Run
from .runtime.workers import Workers, available_cores

__all__ = [
    "CLOSED",
    "FREE",
    "OPEN",
    "Budget",
    "Incumbent",
    "Link",
    "Problem",
    "Ranks",
    "Rivals",
    "Run",
    "Workers",
    "available_cores",
    "engine",
    "pack",
    "packed_plan",
    "paper",
    "rehoused",
    "unpack",
    "world",
]

"""The compiled searches, and the workers that run them."""

from . import engine, paper
from .budget import Budget
from .incumbent import Incumbent
from .mpi import Link, world
from .packing import pack, packed_plan, unpack
from .problem import CLOSED, FREE, OPEN, Problem
from .ranks import Ranks
from .rehousing import rehoused
from .run import Run
from .workers import Workers, available_cores

__all__ = [
    "CLOSED",
    "FREE",
    "OPEN",
    "Budget",
    "Incumbent",
    "Link",
    "Problem",
    "Ranks",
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

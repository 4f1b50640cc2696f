"""The compiled searches, and the workers that run them."""

from . import covers, engine, paper
from .compile import jit
from .problem.arrays import CLOSED, FREE, OPEN, States
from .problem.form import StandardForm
from .problem.rehousing import rehoused
from .problem.standardising import form_of
from .runtime.budget import Budget
from .runtime.cores import available_cores
from .runtime.incumbent import Incumbent
from .runtime.mpi import Link, world
from .runtime.ranks import Ranks
from .runtime.run import Run
from .runtime.workers import Workers

__all__ = [
    "CLOSED",
    "FREE",
    "OPEN",
    "Budget",
    "Incumbent",
    "Link",
    "Ranks",
    "Run",
    "StandardForm",
    "States",
    "Workers",
    "available_cores",
    "covers",
    "engine",
    "form_of",
    "jit",
    "paper",
    "rehoused",
    "world",
]

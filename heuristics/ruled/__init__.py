"""The kernels for problems under rules. They are compiled when such a problem is first solved."""

from ..compile import jit
from ..compile.rng import stream
from .ascent import Ascent, Effort, Prices, Scratch, ascend
from .beam import sweep
from .beliefs import propagate
from .choices import Choices, Part, choices_at, part_of, reduced_costs, usage
from .enumeration import Stack, explore, new_stack
from .graph import graph_of
from .layout import Cells, Layout, Scope, Terms, Ways
from .relaxation import WEIGHTLESS
from .repair import repair
from .simplex import Simplex, new_simplex, shares

__all__ = [
    "WEIGHTLESS",
    "Ascent",
    "Cells",
    "Choices",
    "Effort",
    "Layout",
    "Part",
    "Prices",
    "Scope",
    "Scratch",
    "Simplex",
    "Stack",
    "Terms",
    "Ways",
    "ascend",
    "choices_at",
    "explore",
    "graph_of",
    "new_simplex",
    "new_stack",
    "part_of",
    "prepare",
    "propagate",
    "reduced_costs",
    "repair",
    "shares",
    "stream",
    "sweep",
    "usage",
]


def prepare() -> None:
    jit.prepare(__name__)

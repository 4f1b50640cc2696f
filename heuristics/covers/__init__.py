"""Problems in which it only matters who is within reach of which site."""

from ..compile import jit
from .annealing import reaching_most
from .bottlenecks import Bottleneck, bottlenecks
from .reach import Reach, alike, nested, reach_of
from .weighting import reaching_all

__all__ = [
    "Bottleneck",
    "Reach",
    "alike",
    "bottlenecks",
    "nested",
    "prepare",
    "reach_of",
    "reaching_all",
    "reaching_most",
]


def prepare() -> None:
    jit.prepare(__name__)

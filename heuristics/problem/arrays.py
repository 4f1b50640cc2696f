"""An instance as the kernels see it."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sscflp.model import Floats, Indices, Ints

FREE, OPEN, CLOSED = 0, 1, 2
States: TypeAlias = NDArray[np.int8]  # FREE, OPEN or CLOSED per site


class Problem(NamedTuple):
    """Whole demands, sparse pairs, and no rules but fixed sites and limits on their number.

    Where customers may go unserved, the last site stands for that: it is OPEN, costs nothing to
    open, holds all demand, and is counted in `min_open` and `max_open`.
    """

    demand: Ints
    capacity: Ints
    fixed_cost: Floats
    start: Ints  # customer i owns the pairs start[i] to start[i + 1], cheapest first
    site: Indices  # per pair; never a CLOSED site, nor one too small for the customer
    cost: Floats  # per pair
    beyond: Floats  # per customer: no pair left out is cheaper; inf if none is left out
    state: States
    min_open: int
    max_open: int

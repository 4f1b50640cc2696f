"""The rows of Wagner and Falkson (1975): with a site open, nobody goes to one that is further.

    Σ_{k further from i than j} x_ik + y_j ≤ 1      for each allowed pair

Written out, their terms grow with the square of the sites. Here each sum is a variable, which is
the next one plus one x, so the program has the same bound and five terms a pair.
"""

import numpy as np

from ..arrays import Floats
from ..checks import TOLERANCE
from ..costs import PairCosts
from ..evaluation import Evaluation
from ..plans import UNSERVED
from .layout import Keys, Matrix


def add_nearest(matrix: Matrix, distances: PairCosts) -> None:
    first, m = len(matrix.site), distances.shape[1]
    choice = np.flatnonzero(matrix.site != UNSERVED)
    # Complex numbers sort by their real parts first: so by customer, and then by distance.
    rank = np.empty(len(choice), np.complex128)
    rank.real = matrix.customer[choice]
    rank.imag = distances.of(matrix.customer[choice], matrix.site[choice])
    order = np.argsort(rank, kind="stable")
    choice, rank = choice[order], rank[order]
    owner = np.append(matrix.customer[choice], -1)
    keys = Keys("choice", choice)
    beyond = matrix.add_columns("beyond", keys, 0.0, 0.0, 1.0, False)
    follows = owner[1:] == owner[:-1]
    terms = (
        (choice, beyond, 1),
        (choice, choice, -1),
        (choice, np.where(follows, beyond + 1, -1), -1),
    )
    matrix.add_rows("beyond_sum", keys, 0.0, 0.0, *terms)
    # Any site that can open bars further ones, even if a part of the program lacks its pair.
    near = distances.cheapest(usable=matrix.upper[first : first + m] > 0)
    customer, site = near.customer, near.site.astype(np.int64)
    further = np.searchsorted(rank, customer + 1j * near.cost * (1 + TOLERANCE), "right")
    barring = owner[further] == customer
    row, pairs = np.arange(barring.sum()), (customer * m + site)[barring]
    either = (row, beyond[further[barring]], 1), (row, first + site[barring], 1)
    matrix.add_rows("nearest", Keys("number", row), -np.inf, 1.0, *either)
    matrix.rows[-1] = matrix.rows[-1]._replace(keys=Keys("pair", pairs))

    def fill(plan: Evaluation, point: Floats) -> None:
        rest = np.append(np.cumsum(point[choice][::-1])[::-1], 0)
        end = np.searchsorted(owner[:-1], owner[:-1], "right")
        point[beyond] = (rest[:-1] - rest[end]).clip(0, 1)

    matrix.fillers.append(fill)

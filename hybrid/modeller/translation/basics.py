"""What all steps of the translation share."""

from typing import Any

import numpy as np
from scipy import sparse

from sscflp.model import Bools, Floats, Ints

from ...mip.linear import Inequalities

NONE = -1
NOISE = 1e-13  # the relative error of a few divisions, well within the tolerance of a load


class BeyondRulesError(Exception):
    """These rows say something that no instance can."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise BeyondRulesError(otherwise)


def snapped(amount: float) -> float:
    return float(round(amount) if abs(amount - round(amount)) <= NOISE * amount else amount)


def cleaned(sums: Floats, gross: Floats) -> Floats:
    """Zero where terms of this gross size have cancelled."""
    return np.where(np.abs(sums) < NOISE * gross, 0.0, sums)


def members(group: Ints, count: int) -> list[Ints]:
    """The positions of each group's members. Those of NONE are left out."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(count)))[1:]


def sole(rows: Inequalities, owner: Ints, counted: Bools) -> Ints:
    """Per row: the one owner of all its counted coefficients, or else NONE."""
    last = rows.greatest(np.where(counted, owner, NONE)).clip(NONE).astype(np.int64)
    return np.where(rows.total(counted & (owner != last[rows.row])) == 0, last, NONE)


def columns_only(matrix: Any, kept: Bools) -> Any:
    """The matrix without the terms of the other columns."""
    return matrix @ sparse.diags_array(kept * 1.0).tocsr()


def asks_only_for_room(weight: Floats, limit: float, supply: Floats, needed: float) -> bool:
    """Whether the row follows from "enough capacity for all who must be served"."""
    if (weight > 0).any() or not supply.any():
        return False
    rate = (-weight[supply > 0] / supply[supply > 0]).min()
    return bool(-limit <= rate * needed * (1 + 4 * NOISE))

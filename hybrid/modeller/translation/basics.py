"""What all steps of the translation share."""

import numpy as np

from sscflp.model import Floats, Ints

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

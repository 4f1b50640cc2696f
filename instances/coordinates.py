"""Coordinates as a program gives them."""

import numpy as np
from numpy.typing import ArrayLike

from sscflp.model import Floats, InputError


def coordinate_rows(name: str, values: ArrayLike, geographic: bool) -> Floats:
    """Rows of (x, y); those of (latitude, longitude) are turned round."""
    wanted = "(latitude, longitude)" if geographic else "(x, y)"
    try:
        rows = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be rows of {wanted} ({error}).") from None
    if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows):
        raise InputError(f"{name} has shape {rows.shape}: give one or more rows of {wanted}.")
    if geographic and len(bad := np.flatnonzero(np.abs(rows[:, 0]) > 90)):
        raise InputError(
            f"{name}[{bad[0]}] has latitude {rows[bad[0], 0]:g}: give rows of {wanted}, "
            "in that order and in degrees."
        )
    return rows[:, ::-1] if geographic else rows

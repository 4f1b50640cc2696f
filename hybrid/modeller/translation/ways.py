"""The ways in which one site can open, by trying each setting of its integer variables.

Under a setting, the site's rows leave a range for its load, and its continuous variables follow the
load along lines. That covers sizes, minimum loads, handling costs and their tiers, however written.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ...mip.linear import Inequalities, Program
from .basics import NOISE, require, snapped

MOST_SETTINGS, MOST_REALS, MOST_WAYS = 4096, 24, 32


@dataclass(frozen=True, eq=False)
class Way:
    """For loads from `least` to `most`, the site's variables are `base + slope × load`."""

    least: float
    most: float
    base: Floats
    slope: Floats


class SiteWays(NamedTuple):
    columns: Ints  # of its own variables
    closed: Way | None  # None if it cannot close
    ways: list[Way]
    limits: list[tuple[int, float]]  # rows that weigh more than the load, and their room if open
    loosened: Ints  # those of them whose room is only the largest of any way

    @property
    def idle(self) -> Way:
        """What its variables are if no plan opens it."""
        return self.closed or self.ways[0]

    def ways_at(self, point: Floats, program: Program) -> list[tuple[int, Way]]:
        """The ways that agree with a point's integer variables, with their numbers."""
        whole = program.integer[self.columns]
        setting = point[self.columns[whole]].tolist()
        return [(k, way) for k, way in enumerate(self.ways) if way.base[whole].tolist() == setting]


class OwnRows(NamedTuple):
    """A site's rows."""

    numbers: Ints
    own: Floats  # [row, variable of the site]
    rate: Floats  # of the load; NaN if the row weighs its choices in another way
    on_choices: Inequalities  # with the usable choices only


def site_of(program: Program, columns: Ints, rows: OwnRows, heavy: Ints, light: Ints) -> SiteWays:
    """`heavy` and `light` are the site's usable choices, with and without demand."""
    whole, linear = program.integer[columns], ~np.isnan(rows.rate)
    require((~whole).sum() <= MOST_REALS, "too many variables")
    require(not rows.own[~linear][:, ~whole].any(), "a continuous variable follows no load")
    others = rows.on_choices.only(~linear)
    reach = others.total(others.matrix.data.clip(0))
    growing = others.total(others.matrix.data < 0) == 0
    shut, ways, rooms = [], [], []
    for setting in _settings(program, columns, rows):
        room = rows.on_choices.limit - rows.own[:, whole] @ setting
        lower, upper = program.lower[columns], program.upper[columns]
        lower[whole] = upper[whole] = setting
        pieces = _pieces(
            rows.rate[linear], rows.own[linear], rows.on_choices.limit[linear], lower, upper,
            program.cost[columns],
        )  # fmt: skip
        room = room[~linear]
        if not pieces or (growing & (room < -1e-9)).any():
            continue
        barred = others.matrix.indices[(growing & (room <= 0))[others.row]]
        serves = light if pieces[-1].most == 0 else np.concatenate([heavy, light])
        if not np.isin(serves, barred).all():
            ways += pieces
            rooms.append(np.where(reach <= room * (1 + NOISE), np.inf, room))
            require(len(ways) <= MOST_WAYS, "too many ways")
        elif pieces[0].least == 0 and (room >= 0).all():
            shut.append(replace(pieces[0], most=0.0 if len(heavy) else pieces[0].most))
        else:
            require(pieces[0].least > 0 or (room < -1e-9).any(), "a row all but holds")
    require(0 < len(ways) + len(shut) <= MOST_WAYS, "no way to open, or too many")
    table, index = np.array(rooms or [np.full(len(reach), np.inf)]), rows.numbers[~linear]
    room = table.max(axis=0)
    limits = list(zip(index[room < np.inf].tolist(), room[room < np.inf].tolist(), strict=True))
    shut.sort(key=lambda way: np.abs(way.base[whole]).sum())
    closed, loosened = shut[0] if shut else None, index[table.min(axis=0) < room]
    return SiteWays(columns, closed, ways + shut[1:], limits, loosened)


def _settings(program: Program, columns: Ints, rows: OwnRows) -> Floats:
    """Those that the rows of nothing but integer variables allow."""
    whole = program.integer[columns]
    lower, upper = program.lower[columns[whole]], program.upper[columns[whole]]
    require(np.log2(upper - lower + 1).sum() <= np.log2(MOST_SETTINGS), "too many settings")
    ranges = [np.arange(low, high + 1) for low, high in zip(lower, upper, strict=True)]
    settings = np.array(list(itertools.product(*ranges)), np.float64)
    pure = (rows.rate == 0) & ~rows.own[:, ~whole].any(1)
    weights, limit = rows.own[pure][:, whole], rows.on_choices.limit[pure]
    slack = 1e-12 * (np.abs(weights).sum(1) + np.abs(limit))
    return np.asarray(settings[(settings @ weights.T <= limit + slack).all(1)])


def _pieces(
    rate: Floats, own: Floats, limit: Floats, lower: Floats, upper: Floats, cost: Floats
) -> list[Way]:
    """The cheapest solutions of rate·load + own·v ≤ limit, by rising load."""
    if (free := _narrow(rate, own, limit, lower, upper)) is None:
        return []
    base = np.where(free, 0.0, lower)
    room, gross = limit - own @ base, np.abs(limit) + np.abs(own) @ np.abs(base)
    count = np.count_nonzero(own[:, free], axis=1)
    require((count <= 1).all(), "continuous variables can trade a load between them")
    if (room < -1e-12 * gross)[(count == 0) & (rate == 0)].any():
        return []
    on_load = [(a, b) for a, b in zip(rate[count == 0], room[count == 0], strict=True) if a]
    followed = {}  # per free variable: lines (slope, intercept), and 1 if it takes the highest
    for k in np.flatnonzero(free).tolist():
        below, above = (
            [
                (-rate[r] / own[r, k], room[r] / own[r, k])
                for r in np.flatnonzero(side & (rate != 0))
            ]
            + [(0.0, bound)] * math.isfinite(bound)
            for side, bound in ((own[:, k] < 0, lower[k]), (own[:, k] > 0, upper[k]))
        )
        on_load += [(low[0] - high[0], high[1] - low[1]) for low in below for high in above]
        low = cost[k] > 0 or (cost[k] == 0 and bool(below))
        followed[k] = (below, 1) if low else (above, -1)
        require(followed[k][0], "a variable is unbounded")
    least = snapped(max([0.0, *(b / a for a, b in on_load if a < 0)]))
    most = min([math.inf, *(b / a for a, b in on_load if a > 0)])
    require(all(b >= 0 for a, b in on_load if a == 0), "parallel limits cross")
    if least > most + 1e-12 * abs(most):
        return []
    most = max(least, snapped(most) if most < math.inf else most)
    crossings = {
        (b[1] - a[1]) / (a[0] - b[0])
        for lines, _ in followed.values()
        for a, b in itertools.combinations(lines, 2)
        if a[0] != b[0]
    }
    inside = sorted(at for at in crossings if least * (1 + 1e-9) < at < most * (1 - 1e-9))
    pieces: list[Way] = []
    for start, end in itertools.pairwise([least, *inside, most]):
        load = (start + end) / 2 if end < math.inf else 2 * start + 1
        way = Way(start, end, base.copy(), np.zeros(len(base)))
        for k, (lines, sign) in followed.items():
            highest = np.argmax(sign * (np.array(lines) @ [load, 1]))
            way.slope[k], way.base[k] = lines[highest]
        if pieces and np.array_equal(pieces[-1].slope, way.slope):
            way = replace(pieces.pop(), most=end)
        pieces.append(way)
    return pieces


def _narrow(rate: Floats, own: Floats, limit: Floats, lower: Floats, upper: Floats) -> Bools | None:
    """Make bounds of the rows of one free variable. Says which stay free; None if bounds cross."""
    while True:
        free = lower < upper
        room = limit - own @ np.where(free, 0.0, lower)
        for row in np.flatnonzero((rate == 0) & (np.count_nonzero(own[:, free], axis=1) == 1)):
            [k] = np.flatnonzero(free & (own[row] != 0))
            if own[row, k] > 0:
                upper[k] = min(upper[k], room[row] / own[row, k])
            else:
                lower[k] = max(lower[k], room[row] / own[row, k])
        if (lower > upper + 1e-12 * np.abs(upper)).any():
            return None
        np.maximum(upper, lower, out=upper)
        if np.array_equal(free, lower < upper):
            return np.asarray(free)

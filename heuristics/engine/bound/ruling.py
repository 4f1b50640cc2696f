"""From a standard form to the relaxation's `Rules`."""

import numpy as np

from sscflp.model import TOLERANCE, Floats

from ...compile.ordering import HUGE
from ...problem.arrays import Problem
from ...problem.form import StandardForm
from ...problem.packing import whole_amounts
from ...problem.rows import Rows
from ...problem.terms import NO_TERMS
from .rules import Rules

GAIN = 10.0  # how much longer steps are in a row's price than in its customers' multipliers


def rules_of(form: StandardForm, problem: Problem, opened: int, listed: bool) -> Rules:
    """About so many sites open. The terms of the problem's pairs are made if they are `listed`."""
    rows, more, on_pairs = form.rows, len(problem.state) - len(form.state), NO_TERMS
    least = whole_amounts(form.demand, form.capacity, form.min_load, form.split).min_load
    room = np.pad(form.room * (1 + 4 * TOLERANCE), ((0, more), (0, 0)), constant_values=HUGE)
    on_sites = rows.on_sites._replace(start=np.pad(rows.on_sites.start, (0, more), "edge"))
    if listed and rows.paired:
        customer = np.repeat(np.arange(len(form.demand)), np.diff(problem.start))
        on_pairs = rows.terms(customer, problem.site)
    return Rules(
        np.pad(least, (0, more)) if least.any() else least[:0],
        form.use.shape[1],
        form.use.ravel().copy(),
        np.minimum(room, HUGE).ravel(),
        rows.limit + rows.leeway,
        GAIN / _curvature(rows, form.demand, max(2, opened)),
        on_sites,
        on_pairs,
    )


def _curvature(rows: Rows, demand: Floats, opened: int) -> Floats:
    """Per row: how far a unit of its price moves the multipliers, in the metric of their steps."""
    count, on_sites, heaviest = len(rows.limit), rows.on_sites, rows.heaviest
    share = 0.9 * demand / (demand.sum() or 1) + 0.1 / len(demand)
    by_pairs = np.bincount(heaviest.row, heaviest.amount**2 / share[heaviest.owner], count)
    members = np.bincount(on_sites.row, minlength=count)
    square = np.bincount(on_sites.row, on_sites.amount**2, count) / np.maximum(members, 1)
    in_use = np.minimum(members, np.clip(np.abs(rows.limit) / (square**0.5 + 1e-300), 1, opened))
    curvature = np.where(members > 0, opened * in_use * square, by_pairs)
    return np.where(curvature > 0, curvature, np.inf)

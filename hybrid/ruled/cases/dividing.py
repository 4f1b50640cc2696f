"""Divide a case whose plan breaks a short row, so that no plan that keeps the row is lost."""

import math
from collections.abc import Iterator

import numpy as np

from sscflp.model import TOLERANCE, UNSERVED, Evaluation, Floats, Formulation, Ints, rules

from .case import CLOSED, FREE, OPEN, Case

MOST_SITES, MOST_CUSTOMERS = 8, 3  # in a short row
MOST_PAIRS = 1_000_000  # beyond, the customers of a row take too long to find


class Divider:
    def __init__(self, f: Formulation) -> None:
        self._f, count = f, len(f.must_open)
        sites, ones = np.arange(count), np.ones(count)
        number = rules.SiteRow("", sites, ones, f.instance.min_open, f.max_open)
        self._site_rows = [  # weight · open ≤ limit
            (row.option, weight, limit + 2 * TOLERANCE * (np.abs(weight).sum() + abs(limit)))
            for row in (*f.rules.site_rows, number)
            for weight, limit in ((row.weight, row.upper), (-row.weight, -row.lower))
            if limit < math.inf
        ]

    def settle(self, case: Case) -> bool:
        """Decide the sites that the rows leave no choice. False if the case cannot keep them."""
        state = case.state
        while True:
            before = state.copy()
            for site, weight, limit in self._site_rows:
                free = state[site] == FREE
                room = limit - weight[state[site] == OPEN].sum() - weight[free].clip(None, 0).sum()
                if room < 0:
                    return False
                forced = free & (np.abs(weight) > room)
                state[site[forced]] = np.where(weight[forced] > 0, CLOSED, OPEN)
            if np.array_equal(before, state):
                return True

    def divided(self, case: Case, plan: Evaluation) -> list[Case] | None:
        """Something in the row must add less to it: each part names the first that does.

        None if the plan breaks no short row.
        """
        chosen = np.full(len(case.state), CLOSED)
        chosen[plan.open_sites] = OPEN
        for site, weight, limit in self._site_rows:
            if len(site) <= MOST_SITES and weight[chosen[site] == OPEN].sum() > limit:
                adding = site[(case.state[site] == FREE) & (chosen[site] * weight > 0)]
                parts = [case.part() for _ in adding]
                for k, part in enumerate(parts):
                    part.state[adding[: k + 1]] = chosen[adding[: k + 1]]
                    part.state[adding[k]] *= -1
                return [part for part in parts if self.settle(part)]
        for table in self._broken_tables(plan):
            if len(customers := np.flatnonzero(np.ptp(table, axis=1))) <= MOST_CUSTOMERS:
                return list(_by_customers(case, plan, customers, table))
        return None

    def _broken_tables(self, plan: Evaluation) -> Iterator[Floats]:
        """Per broken limit on pairs: [customer, site or none], whose total must fall."""
        known, (n, m) = self._f.rules, self._f.pairs.shape
        if n * m > MOST_PAIRS:
            return
        everyone, site = np.arange(n), plan.assignment
        served, grid = site != UNSERVED, (everyone[:, None], np.arange(m)[None])
        for row in known.pair_rows:
            idle = row.amounts.unserved(everyone)
            used = np.append(row.amounts.of(everyone[served], site[served]), idle[~served])
            slack = 2 * TOLERANCE * np.abs(used).sum()
            if sign := int(used.sum() > row.upper + slack) - int(used.sum() < row.lower - slack):
                yield sign * np.column_stack([np.broadcast_to(row.amounts.of(*grid), (n, m)), idle])
        for load in known.loads:
            held = np.bincount(site[served], load.amounts.of(everyone[served], site[served]), m)
            for j in np.flatnonzero(held > load.capacity * (1 + 4 * TOLERANCE))[:1]:
                table = np.zeros((n, m + 1))
                table[:, j] = load.amounts.of(everyone, np.full(n, j))
                yield table


def _by_customers(case: Case, plan: Evaluation, customers: Ints, table: Floats) -> Iterator[Case]:
    rest = case.part()
    for i in customers.tolist():
        allowed = rest.allowed.get(i, np.ones(table.shape[1], np.bool_))
        less = table[i] < table[i, plan.assignment[i]]
        if (allowed & less).any():
            part = rest.part()
            part.allowed[i], rest.allowed[i] = allowed & less, allowed & ~less
            yield part

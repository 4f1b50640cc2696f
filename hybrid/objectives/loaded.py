"""The covering model under capacities: a relaxation in which customers may be split.

It has no variable for a pair. Its columns are the sites, and then the share that is left out of
each kind of customer. Capacities come in as bottlenecks, once a solution has broken them.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sscflp.heuristics import CLOSED, OPEN, Budget, Run, StandardForm, covers
from sscflp.model import Floats, Ints, Shortlist

from ..mip.highs import run_highs
from ..mip.linear import Program
from ..mip.solving import MipSettings, Relay, loaded_highs, solve_program

ROUNDS, DRAWS = 25, 8  # of the search for bottlenecks: on the linear program, and on its roundings
PREVIEWS = 3  # runs on only the sites that the linear program has used, until one breaks nothing
BROKEN = 1e-6  # of the largest supply in a bottleneck
NODES_PER_SECOND = 50  # what stands for the clock where a run must be repeatable
NO_SEARCH = {"mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "feasibility_jump")
}


class Reduced(NamedTuple):
    """A site stands in for those that it beats in every way, and so may open several times."""

    sites: Ints
    copies: Floats  # per site: the most that are of any use
    reach: Any  # [kind of customer, site]
    demand: Floats  # per kind, as the next
    penalty: Floats  # of going unserved, beyond the cheapest pairs; inf if that is not allowed
    offset: float  # of those pairs; inf if somebody who must be served has none


def _reduced(form: StandardForm, pairs: Shortlist, reach: Any) -> Reduced:
    listed, least = np.diff(pairs.start) > 0, form.unserved.copy()
    least[listed] = np.minimum(pairs.cost[pairs.start[:-1][listed]], least[listed])
    penalty, demand = form.unserved[listed] - least[listed], form.demand[listed]
    reach, usable = reach[listed], form.state != CLOSED
    if standing_in := len(form.rows.limit) == form.rows.paired and form.fixed_cost.min() >= 0:
        columns = reach[covers.alike(reach)[0]].T.tocsr()
        beaten = covers.nested(columns, False, form.capacity, -form.fixed_cost)
        usable &= ~beaten | (form.state == OPEN)
    sites = np.flatnonzero(usable)
    rate = np.divide(penalty, demand, out=np.where(penalty < np.inf, -1, penalty), where=demand > 0)
    first, kind = covers.alike(reach := reach[:, sites], rate)
    demand, penalty = (np.bincount(kind, one).astype(np.float64) for one in (demand, penalty))
    needed = np.ceil(demand @ reach[first] / (form.capacity[sites] + 1e-100))
    copies = needed.clip(1, len(usable) if standing_in else 1)
    return Reduced(sites, copies, reach[first], demand, penalty, float(least.sum()))


def _without_bottlenecks(form: StandardForm, part: Reduced) -> Program:
    (n, m), rows, optional = part.reach.shape, form.rows, part.penalty < np.inf
    blocks = [[part.reach, sparse.eye_array(n)], [sparse.csr_array(np.ones((1, m))), None]]
    upper = np.r_[np.full(n, np.inf), form.max_open]
    if len(rows.limit) > rows.paired:
        terms = rows.on_sites.of(part.sites)
        on_sites = sparse.csr_array((terms.amount, (terms.row, terms.owner)), (len(rows.limit), m))
        blocks.append([on_sites[rows.paired :], None])
        upper = np.append(upper, (rows.limit + rows.leeway)[rows.paired :])
    return Program(
        cost=np.append(form.fixed_cost[part.sites], np.where(optional, part.penalty, 0)),
        offset=form.offset + part.offset,
        matrix=sparse.block_array(blocks, format="csr"),
        row_lower=np.r_[np.ones(n), np.full(len(upper) - n, -np.inf)],
        row_upper=upper,
        lower=np.r_[form.state[part.sites] == OPEN, np.zeros(n)],
        upper=np.r_[part.copies, optional],
        integer=np.arange(m + n) < m,
    )


class LoadedCover:
    def __init__(self, run: Run) -> None:
        self._run, form = run, run.incumbent.form
        pairs = form.costs.cheapest(None, form.state != CLOSED, run.budget.stopped)
        lanes = np.ones(len(pairs.site)), pairs.site, pairs.start
        self._real = sparse.csr_array(lanes, form.costs.shape)
        part = _reduced(form, pairs, self._real)
        self._sites, self._reach, self._demand = part.sites, part.reach, part.demand
        self._capacity, (n, m) = form.capacity[part.sites] * (1 + 1e-9), part.reach.shape
        self._program, some = _without_bottlenecks(form, part), part.demand > 0
        self._rate = float((part.penalty[some] / part.demand[some]).min(initial=1e100))
        self._seen: set[bytes] = set()
        self._previews = PREVIEWS * (run.incumbent.enough == math.inf)  # or a bound is wanted
        self._used = np.arange(m + n) >= m

    def solve(
        self, offer: Callable[[Ints], None], seconds: float, budget: Budget
    ) -> tuple[bool, bool]:
        """One run. Whether it raised the bound or the plan, and whether another is of no use."""
        best, m = self._run.incumbent, len(self._sites)
        if self._program.offset == math.inf or not self._reach.nnz:
            return False, True
        part, options, gains = self._previews > 0, dict[str, Any](), []
        if part:
            self._used[:m] |= self._relax(budget)[:m] > 1e-6
        program, known = self._program, len(self._seen)
        if part:
            program = program.replace(upper=program.upper * (self._used | (program.lower > 0)))
        else:
            options |= NO_SEARCH
        if budget.repeatable:
            options["mip_max_nodes"] = int(min(NODES_PER_SECOND * seconds + 1, 2**30))
        tight, cutoff = False, min(best.cutoff, best.enough)

        def take(point: Floats) -> None:
            nonlocal tight
            lack, before = self._separate(point), best.cost
            tight = lack == 0
            if program.value(point) + lack * self._rate < best.cutoff:
                offer(self._real_sites(point[:m]))
            gains.append(best.cost < before)

        def raise_bound(bound: float) -> None:
            if not part:
                gains.append(bound > best.bound)
                best.raise_bound(bound)

        settings = MipSettings(self._run.seed + len(self._seen), 1, options, cutoff)
        with budget.limited(seconds) as own:
            ending = solve_program(program, Relay(take, raise_bound), own, settings)[0]
        met = ending == "optimal" and (tight or len(self._seen) == known)
        self._previews = (self._previews - 1) * (part and ending == "optimal" and not met)
        return part or any(gains), not part and (met or ending in ("infeasible", "failed"))

    def _relax(self, budget: Budget) -> Floats:
        program, m = self._program, len(self._sites)
        linear = program.replace(integer=np.zeros_like(program.integer))
        highs = loaded_highs(
            linear.replace(cost=linear.cost / (linear.cost.max() or 1)), MipSettings()
        )
        point, rng = program.upper, np.random.default_rng(self._run.seed)
        for _ in range(ROUNDS):
            claim, rows = run_highs(highs, budget), len(self._program.row_lower)
            if claim.ending != "optimal" or claim.values is None:
                return point
            self._separate(point := claim.values)
            new, lower = self._program.matrix[rows:], self._program.row_lower[rows:]
            if not len(lower):
                break
            upper = np.full(len(lower), np.inf)
            highs.addRows(len(lower), lower, upper, new.nnz, new.indptr[:-1], new.indices, new.data)
        for _ in range(DRAWS):
            opened = np.floor(point[:m] + rng.random(m))
            self._separate(np.r_[opened, program.upper[m:] * (self._reach @ opened == 0)])
        return point

    def _separate(self, point: Floats) -> float:
        """Add the bottlenecks that a solution breaks. Returns the demand that finds no room."""
        (opened, out), program = np.split(point, [len(self._sites)]), self._program
        found = covers.bottlenecks(self._reach, self._demand, self._capacity, opened, 1 - out)
        found = [one for one in found if one.lack > BROKEN * one.supply.max()]
        rows, lower = [], []
        for customers, supply, _ in found:
            if customers.tobytes() not in self._seen:
                self._seen.add(customers.tobytes())
                asked = np.bincount(customers, self._demand[customers], len(out))
                rows.append(np.append(supply, asked) / (supply.max() or 1))
                lower.append(asked.sum() / (supply.max() or 1))
        if rows:
            self._program = program.replace(
                matrix=sparse.vstack([program.matrix, sparse.csr_array(np.array(rows))], "csr"),
                row_lower=np.append(program.row_lower, lower),
                row_upper=np.append(program.row_upper, np.full(len(rows), np.inf)),
            )
        return sum(one.lack for one in found)

    def _real_sites(self, opened: Floats) -> Ints:
        """Each further copy of a site is the closed one that shares the most demand with it."""
        form, chosen = self._run.incumbent.form, self._sites[opened > 0.5].tolist()
        for site in np.repeat(self._sites, (np.rint(opened) - 1).clip(0).astype(np.int64)):
            shared = (form.demand * self._real[:, [site]].toarray()[:, 0]) @ self._real
            shared[chosen] = -1
            chosen.append(int(shared.argmax()))
        return np.unique(np.array(chosen, np.int64))

"""Among plans of equal value, prefer the one that sends customers to near sites."""

from collections.abc import Callable

import numpy as np

from sscflp.heuristics import Incumbent, Run
from sscflp.model import (
    UNSERVED,
    Decisions,
    Evaluation,
    Floats,
    Flows,
    Formulation,
    Ints,
    Objective,
    PairCosts,
    assess,
    pair_distances,
    row_blocks,
    standings,
)

from .aside import aside

ROUNDS = 5


def tidy(incumbent: Incumbent) -> None:
    """Cheap enough to follow every search, even one that was interrupted."""
    f, plan = incumbent.formulation, incumbent.best
    if plan is None or plan.options is None:
        return
    if f.objective.name != "cost" and (distances := pair_distances(f.instance)) is not None:
        incumbent.offer(Decisions(_nearer(f, plan, distances), plan.options), or_equal=True)
    if (plan := incumbent.best) is not None:
        incumbent.offer(plan.flows, or_equal=True)  # without idle sites, and in the cheapest sizes


def _nearer(f: Formulation, plan: Evaluation, distances: PairCosts) -> Flows:
    """Move whole customers to nearer open sites, one by one, while every rule holds."""
    assert plan.options is not None
    known, sites, flows = f.rules, plan.open_sites, plan.flows
    demand, site = f.instance.demand, flows.site.copy()
    room, floor = np.zeros((2, len(plan.load)))
    room[sites] = known.options.capacity[plan.options]
    floor[sites] = known.options.min_load[plan.options]
    load, missing = plan.load.copy(), flows.missing(len(demand))
    used = [standings.resource_use(one, flows) for one in known.loads]
    totals = np.array(
        [standings.terms(row.amounts, flows, missing).sum() for row in known.pair_rows]
    )
    lower, upper = (
        np.array([getattr(r, side) for r in known.pair_rows]) for side in ("lower", "upper")
    )
    for _ in range(ROUNDS):
        moved = False
        for block in row_blocks(len(site), len(sites)):
            who = flows.customer[block]
            pairs = who[:, None], sites[None, :]
            gain = distances.of(who, site[block])[:, None] - np.minimum(distances.of(*pairs), 1e300)
            gain[(f.pairs.of(*pairs) == np.inf) | (flows.share[block, None] < 1)] = 0
            gain[demand[who, None] > (room - load)[sites]] = 0
            for k in np.flatnonzero(gain.max(1) > 0).tolist():
                i, here, there = who[k], site[block[k]], sites[gain[k].argmax()]
                both = np.array([i, i]), np.array([here, there])
                amounts = [one.amounts.of(*both) for one in known.loads]
                after = totals + [np.diff(row.amounts.of(*both))[0] for row in known.pair_rows]
                if (
                    load[there] + demand[i] > room[there]
                    or (floor[here] and load[here] - demand[i] < floor[here])
                    or (
                        (after < np.minimum(lower, totals)) | (after > np.maximum(upper, totals))
                    ).any()
                    or any(
                        use[there] + amount[1] > one.capacity[there]
                        for one, use, amount in zip(known.loads, used, amounts, strict=True)
                    )
                ):
                    continue
                site[block[k]], totals, moved = there, after, True
                load[both[1]] += -demand[i], demand[i]
                for use, amount in zip(used, amounts, strict=True):
                    use[both[1]] += amount * (-1, 1)
        if not moved:
            break
    return flows._replace(site=site)


def shorten(run: Run, seconds: float, solve: Callable[[Run], None]) -> None:
    """The least mean distance for the same sites, the same customers and the same reach."""
    f, plan = run.incumbent.formulation, run.incumbent.best
    if plan is None or plan.options is None or (distances := pair_distances(f.instance)) is None:
        return
    n, m = f.pairs.shape
    missing, opened = plan.flows.missing(n), np.isin(np.arange(m), plan.open_sites)
    reach = plan.value * (1 + 1e-12) if f.objective.name == "worst-distance" else np.inf
    ids, free = np.array(f.instance.site_ids, object), np.zeros_like(f.opening)
    instance = f.instance.replace(must_open=ids[opened].tolist(), must_close=ids[~opened].tolist())
    # Whoever is left out stays out. Whoever is served in part would gladly take more.
    longest = float(distances.of(plan.flows.customer, plan.flows.site).max(initial=0))
    if longest == np.inf:
        return
    unserved = np.where(
        missing == 1, 0, np.where(missing > 0, n * longest * instance.demand, np.inf)
    )
    objective = f.objective if f.objective.maximised else Objective("mean-distance")
    pairs = _Trips(f.pairs, distances, instance.demand, missing < 1, reach)
    shorter = Formulation(instance, objective, pairs, unserved, free, free)
    with aside(run, shorter, seconds) as part:
        part.incumbent.offer(plan)
        solve(part)
    if part.incumbent.best is not None:
        run.incumbent.offer(assess(f.instance, part.incumbent.best, f.objective), or_equal=True)


class _Trips(PairCosts):
    def __init__(
        self,
        allowed: PairCosts,
        distances: PairCosts,
        demand: Floats,
        served: np.ndarray,
        reach: float,
    ) -> None:
        self.shape, self.count = allowed.shape, allowed.count
        self._parts = allowed, distances, demand, served, reach

    def of(self, customer: Ints, site: Ints) -> Floats:
        allowed, distances, demand, served, reach = self._parts
        distance = distances.of(customer, site)
        kept = (allowed.of(customer, site) < np.inf) & served[customer] & (distance < np.inf)
        kept &= (distance <= reach) & (site != UNSERVED)
        return np.where(kept, demand[customer] * np.where(kept, distance, 0), np.inf)

"""Runs the compiled loops in slices, between which workers offer their plans and meet."""

import math
import time

import numpy as np

from sscflp.model import HaltedError, Ints

from ..compile import jit
from ..compile.rng import seeded
from ..problem.packing import unpack
from ..runtime.run import Run
from .loop import REPAIR_ROUNDS, advance, calibrate, mend
from .moves import load
from .params import METHODS, PaperParams, natural_loops
from .start import starting_point
from .state import SETTINGS, Settings, State, index_pairs, new_state

SLICE_SECONDS, LEAST_SLICES = 0.02, 50  # under a time limit
SLICE_SCANS = 400_000  # otherwise: a slice's loops look at about this many customers
FIRST_WORK, ENDLESS = 20_000, 2**60
OFFER_SHARE = 0.1  # of the time, at most, goes to the incumbent's re-checks
MERGES = 8  # times that tuned workers all continue from the one with the best plan
FIRST_REPAIR, REPAIRABLE = 300, 1000  # rounds, and the most customers for a repair alone
PARTNERS = 16  # customers of a site that a partial scan tries in swaps
OUTLIER = 20  # times the median cost of serving a customer
REGION_SITES = 6  # a region holds the customers of at least this many sites


def prepare() -> None:
    """Compile the kernels, or load them from the cache."""
    jit.prepare(__name__.rpartition(".")[0])


def search(run: Run, method: str, params: PaperParams) -> int:
    """Search until the budget stops. Returns the steps that this rank's threads made."""
    prepare()
    budget, known = run.budget, run.incumbent.best
    try:
        plan = known.assignment if known else None
        problem, start = starting_point(run.incumbent.form, plan, budget.stopped)
        if start is None:
            run.incumbent.prove_infeasible("A customer may use no site that can hold its demand.")
            return 0
        lookup = index_pairs(problem, budget.stopped)
    except HaltedError:
        return 0
    settings = settings_for(method, params, start, run.workers.count)
    loops = budget.iterations
    if loops is None and budget.seconds == math.inf:
        loops = natural_loops(params)
    workers: dict[int, _Worker] = {}

    def task(number: int) -> None:
        state = new_state(problem, lookup, settings, seeded(run.seed, number), budget.halt)
        workers[number] = _Worker(run, number, state, loops)
        workers[number].search(start)

    run.workers.run(task, budget)
    for number in sorted(workers):
        workers[number].offer()
    if not budget.stopped():
        budget.stop("iterations")
    if method == "sa-f" and run.incumbent.best is None and not budget.detail:
        budget.detail = "SA-F found no feasible start; try SA-N, or the default method"
    return sum(int(worker.tally["steps"]) for worker in workers.values())


def settings_for(method: str, params: PaperParams, start: Ints, workers: int) -> Settings:
    """The parameters as the kernels read them, sized to the instance and the workers."""
    customers, length, region = len(start), params.loop_length // workers, 0
    if params.region is not None:
        per_site = customers // np.count_nonzero(np.bincount(start))
        region = min(customers, max(params.region, REGION_SITES * int(per_site)))
        length = params.loop_length * region // params.region
    values = {
        "method": METHODS.index(method),
        "loop_length": max(1, length),
        "tenure": params.tenure,
        "scan": min(params.scan or customers, customers),
        "partners": customers if params.scan is None else PARTNERS,
        "region": region,
        "parallel": workers > 1,
        "first_heat": -1 / math.log(params.first_acceptance),
        "last_heat": -1 / math.log(params.last_acceptance),
        "first_site_heat": params.first_site_temperature,
        "last_site_heat": params.last_site_temperature,
        "perturbation_share": params.perturbation_share,
        "penalty": params.penalty,
        "penalty_growth": params.penalty_growth,
    }
    return np.array([tuple(values[name] for name in SETTINGS.names or ())], SETTINGS)


def set_scales(state: State) -> None:
    """Derive the first penalties from the solution's cost, less any few prohibitive pairs."""
    tally, paid, sites = state.tally[0], state.customers["paid"], state.sites
    serving = np.minimum(paid, OUTLIER * np.median(paid) or math.inf).sum()
    cost = float(serving + (sites["fixed_cost"] * sites["is_open"]).sum()) or 1.0
    tally["base_penalty"] = state.settings[0]["penalty"] * cost / max(1, tally["demand"])
    tally["count_penalty"] = tally["site_cost"] = cost / tally["opened"]
    sites["penalty"] = tally["base_penalty"]


class _Worker:
    def __init__(self, run: Run, number: int, state: State, loops: int | None) -> None:
        self.run, self.number, self.state = run, number, state
        self.tally, self.settings = state.tally[0], state.settings[0]
        self.loops = ENDLESS if loops is None else loops
        self.timed = run.budget.seconds < math.inf
        self.scratch = np.zeros(len(state.sites), np.int32)
        self.offered, self.next_offer, self.merges = math.inf, 0.0, 0

    def search(self, start: Ints) -> None:
        budget, state, tally = self.run.budget, self.state, self.tally
        load(state, start)
        set_scales(state)
        mend(state, 0)
        self._offer_in_time()
        if len(start) <= REPAIRABLE:  # slower than the greedy pass, but opens fewer sites
            load(state, start)
        mend(state, FIRST_REPAIR)
        self._offer_in_time()
        calibrate(state)
        if not self.settings["region"] and METHODS[self.settings["method"]] != "sa-f":
            load(state, start)  # the paper's SA-N and ITS set out from the start unrepaired
        scans = max(SLICE_SCANS, 10 * len(start))
        batch = max(1, scans // int(self.settings["loop_length"] * self.settings["scan"]))
        seconds, work = max(budget.remaining(), 1e-9), FIRST_WORK
        pace = min(max(SLICE_SECONDS, 2e-6 * len(start)), seconds / LEAST_SLICES)
        while tally["loops"] < self.loops and not budget.stopped():
            left, progress = int(self.loops - tally["loops"]), tally["loops"] / self.loops
            if self.timed:
                progress = max(progress, 1 - budget.remaining() / seconds)
                began, done = time.perf_counter(), tally["work"]
                advance(state, self.scratch, left, work, progress, 1 / self.loops)
                # Slices of equal time, so that no worker waits long at the meeting.
                rate = (tally["work"] - done) / max(time.perf_counter() - began, 1e-6)
                work = max(1, int(rate * pace))
            else:
                advance(state, self.scratch, min(left, batch), ENDLESS, progress, 1 / self.loops)
            current = self._harvest()
            self._offer_in_time()
            if not self._meet(current, progress):
                break

    def offer(self) -> None:
        if self.tally["best_cost"] < self.offered:
            self.offered = self.tally["best_cost"]
            if self.offered < self.run.incumbent.cost:
                plan = self.state.customers["best_site"]
                self.run.incumbent.offer(unpack(self.run.incumbent.form, plan))

    def _offer_in_time(self) -> None:
        """Offer the best plan, unless the race between workers could change a counted run."""
        began = time.perf_counter()
        if (began >= self.next_offer) if self.timed else self.number == 0:
            self.offer()
            self.next_offer = began + (time.perf_counter() - began) / OFFER_SHARE

    def _harvest(self) -> Ints:
        """Repair a promising pseudo-solution on the side, and return it as it was.

        With many open sites, the search alone is seldom free of overloads everywhere at once.
        """
        state, tally = self.state, self.tally
        current: Ints = state.customers["site"].copy()
        if self.settings["region"] and tally["overload"] and tally["cost"] < tally["best_cost"]:
            penalty = state.sites["penalty"].copy()
            mend(state, REPAIR_ROUNDS)
            state.sites["penalty"] = penalty
        return current

    def _meet(self, current: Ints, progress: float) -> bool:
        """Continue from the best worker's solution. False means that the others have left."""
        state, tally = self.state, self.tally
        score = load(state, current)  # which also clears the rounding errors in the totals
        if self.run.workers.count == 1:
            return True
        if self.settings["region"]:
            if int(progress * MERGES) <= self.merges:
                return True
            score, self.merges = tally["best_cost"], self.merges + 1
        mine = self.number, current.astype(np.int32), state.sites["penalty"].copy()
        best = self.run.workers.meet(self.number, float(score), mine)
        if best is None:
            return False
        if best[0] != self.number:
            state.sites["penalty"] = best[2]
            load(state, best[1].astype(np.int64))
        return True

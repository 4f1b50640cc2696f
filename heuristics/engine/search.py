"""The engine: one Lagrangian relaxation bounds the cost, finds sets of sites, and proves."""

import math
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

import numpy as np

from sscflp.model import HaltedError

from ..compile import jit
from ..runtime.budget import Budget
from ..runtime.run import Run
from ..runtime.workers import Workers
from .descent import Descent
from .jobs.root import Rooting
from .jobs.scheduler import Scheduler
from .leaves.leaf import Mip
from .opening import offer_greedy_plan, open_search
from .policy import shares
from .policy.params import EngineParams
from .policy.sizes import SIZES
from .sources import by_parts, scheduled


def kernels(rows: bool, customers: int, pairs: float, plants: bool, nearest: bool) -> list[str]:
    """The packages and modules that a search needs compiled."""
    engine, merged = __name__.rpartition(".")[0], customers > SIZES.merged_customers
    parts = ["bound.ascent", "bound.penalties", "bound.rules", "bound.supply"]
    parts += ["bound"] * (large := merged or pairs > min(SIZES.root_pairs, SIZES.listed_pairs))
    parts += ["leaves.plain", "locate", "tile", *["nearest"] * nearest, *["coarse"] * merged]
    parts += ["leaves.rows"] * (rows or plants or nearest)
    top = ["problem", *["transport"] * plants, *["covers.weighting"] * large]
    top = [f"{engine.rpartition('.')[0]}.{part}" for part in top]
    return [*top, *(f"{engine}.{part}" for part in parts)]


def prepare() -> None:
    jit.prepare(*kernels(True, SIZES.merged_customers + 1, math.inf, True, True))


def search(run: Run, params: EngineParams, mip: Mip | None = None) -> None:
    """Search until the gap is proved or the budget stops."""
    budget, workers = run.budget, run.workers
    rng = np.random.default_rng([run.seed, workers.rank])
    covering = None if workers.rank else mip
    descent = Descent(run, rng, params, covering)
    while not (descent.over or budget.stopped()):
        with budget.limited(math.inf) as stage:
            _work(workers, stage, descent.next_level)
        with budget.catching():
            descent.leave_level()
        if stage.stopped_by is None:  # its iterations are spent
            return

    def on_the_whole(budget: Budget) -> Scheduler:
        guess = descent.guess(None)
        shared = open_search(run.incumbent, budget, rng, params, workers.threads, guess)
        shared.mip, fall_back = mip, partial(offer_greedy_plan, shared, budget)
        form = shared.master.form
        if not (budget.repeatable or form.min_load.any() or form.use.size or form.rows.paired):
            budget.after(shares.GREEDY_SECONDS, fall_back)
            undoing.callback(budget.cancel, fall_back)
        root = Rooting(shared, guess and guess.cuts)
        return scheduled(
            shared, root, budget, workers, by_parts(shared, covering), shares_tree=True
        )

    with ExitStack() as undoing:
        _work(workers, budget, on_the_whole)


def _work(workers: Workers, budget: Budget, opening: Callable[[Budget], Scheduler | None]) -> None:
    """One thread opens a search, and then all work on it."""
    made: list[Scheduler | None] = []
    making = threading.Lock()

    def task(worker: int) -> None:
        with making, budget.catching(), suppress(HaltedError):
            if not made and not budget.stopped():
                made.append(opening(budget))
        for scheduler in filter(None, made):
            with suppress(HaltedError):
                scheduler.work(worker)

    workers.run(task, budget)

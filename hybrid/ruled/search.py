"""The search under any rules: a tree, helped by the engine where the problem is huge."""

import math
from contextlib import suppress

import numpy as np

from sscflp.heuristics import ruled
from sscflp.model import Bools, Formulation, HaltedError, all_choices, matrix_form

from . import engine
from .crew import Crew
from .job import Job
from .table import MOST_PAIRS, Table
from .tree import Tree

TINY = 300  # pairs; HiGHS proves so few before anything else has started
BEFORE_ENGINE = 0.3  # the share of the time that the tree has, before the engine gets its prices
ENGINE_SHARE = 0.2
ENGINE_SITES = 60  # where fewer open, the engine adds nothing to the tree


def solve_whole(job: Job, seconds: float = math.inf) -> None:
    f = job.formulation
    open_to = np.bincount(f.rules.options.site[f.usable], minlength=f.pairs.shape[1]) > 0
    job.run_highs(matrix_form(f, choices=all_choices(f, open_to)), None, seconds, whole=True)


def wants_engine(f: Formulation) -> bool:
    room = f.rules.options.capacity[f.usable].mean() if f.usable.any() else math.inf
    many = max(f.instance.min_open, min(f.max_open, f.instance.demand.sum() / (room or 1)))
    return f.pairs.count > MOST_PAIRS or (many >= ENGINE_SITES and not f.rules.splittable.all())


def search(job: Job) -> None:
    """Offer plans and bounds until there is a proof or the budget stops."""
    f = job.formulation
    ruled.prepare()
    hint = engine.run_relaxed(job, job.slice(ENGINE_SHARE)) if wants_engine(f) else None
    wanted = _candidates(job, hint) if f.pairs.count > MOST_PAIRS else None
    with suppress(HaltedError):
        if job.budget.stopped():
            return
        tree = Tree(job, Table(f, wanted, job.budget.stopped))
        job.ledger.whole |= tree.table.whole
        crew = Crew(job, tree)
        if hint is not None:
            tree.suggest(hint)
        if wants_engine(f) and tree.table.priced and not job.budget.repeatable:
            crew.work(job.slice(BEFORE_ENGINE))
            rows = tree.prices.point[f.pairs.shape[0] :]
            hint = engine.run_relaxed(job, job.slice(ENGINE_SHARE), tree.table, rows)
            if hint is not None:
                tree.suggest(hint)
        crew.work(math.inf)


def _candidates(job: Job, hint: np.ndarray | None) -> Bools | None:
    """Of very many sites: those of the engine's plan and of the best, and a sample of the rest."""
    f = job.formulation
    (n, m), wanted = f.pairs.shape, f.must_open.copy()
    if hint is not None:
        wanted[f.rules.options.site[hint]] = True
    if job.ledger.best is not None:
        wanted[job.ledger.best.open_sites] = True
    count = max(MOST_PAIRS // (2 * n), 4 * int(wanted.sum()))
    if hint is None or count >= m:
        return None
    wanted[np.random.default_rng(job.options.seed).permutation(m)[:count]] = True
    return wanted

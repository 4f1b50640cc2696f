"""A search on another formulation of the same instance, within a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sscflp.heuristics import Incumbent, Run, Workers
from sscflp.model import Evaluation, Formulation


@contextmanager
def aside(
    run: Run,
    f: Formulation,
    seconds: float,
    on_plan: Callable[[Evaluation], object] = lambda _: False,
) -> Iterator[Run]:
    """On this rank alone. A true value from `on_plan` ends it."""

    def heard(_: object) -> object:
        return best.best is not None and on_plan(best.best)

    with run.budget.limited(seconds) as budget:
        best = Incumbent(f.instance, budget, 0.0, [heard], f)
        seed = (run.seed + run.workers.rank) % 2**63
        yield Run(f.instance, best, budget, Workers(run.workers.threads), seed)

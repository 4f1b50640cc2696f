"""Look for the reason why there is no plan, once the search has had its chance to find one."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sscflp.heuristics import Run
from sscflp.model import diagnosis, pair_costs

PATIENCE = 0.25  # seconds without a plan before an instance is suspected,
PATIENCE_PER_PAIR = 1e-6  # and more for a large one, whose first plan comes later
LONGEST_WAIT = 10.0  # seconds for the reason, after a search that ends early without a plan


@contextmanager
def watching_for_infeasibility(run: Run) -> Iterator[None]:
    """The flow test runs beside the search, on a thread that the deadline does not wait for."""
    test = threading.Thread(target=_test_flow, args=(run,), daemon=True)

    def suspect() -> None:
        if _unexplained(run):
            with suppress(RuntimeError):  # it has been started before, or cannot be
                test.start()

    patience = PATIENCE + PATIENCE_PER_PAIR * pair_costs(run.instance).count
    run.budget.after(min(patience, run.budget.seconds / 2), suspect)
    yield
    run.budget.cancel(suspect)
    suspect()
    until = time.perf_counter() + LONGEST_WAIT
    while test.is_alive() and _unexplained(run) and time.perf_counter() < until:
        test.join(0.02)


def _test_flow(run: Run) -> None:
    try:
        if obstacle := diagnosis.flow_reason(run.instance, run.incumbent.objective):
            run.incumbent.prove_infeasible(obstacle)
    except Exception:  # the search goes on without it
        logging.getLogger("sscflp").debug("The flow test failed.", exc_info=True)


def _unexplained(run: Run) -> bool:
    if run.workers.rank != 0 or run.budget.interrupted or run.budget.remaining() == 0:
        return False
    return run.incumbent.best is None and not run.incumbent.obstacle

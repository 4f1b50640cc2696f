"""Look for the reason why there is no plan, once the search has had its chance to find one."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sscflp.heuristics import Run
from sscflp.model import diagnosis, pair_costs

PATIENCE = 0.25  # seconds without a plan before an instance is suspected,
PATIENCE_PER_PAIR = 1e-6  # and more for a large one, whose first plan comes later
LONGEST_WAIT = 10.0  # seconds for the reason, after a search that ends early without a plan


@contextmanager
def watching_for_obstacles(run: Run) -> Iterator[None]:
    """The flow test runs beside the search, on a thread that the deadline does not wait for."""
    if run.workers.rank != 0 or run.budget.stopped() or run.incumbent.best is not None:
        yield
        return
    ended = threading.Event()
    thread = threading.Thread(target=_watch, args=(run, ended), daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
    until = time.perf_counter() + min(run.budget.remaining(), LONGEST_WAIT)
    while thread.is_alive() and _unexplained(run) and time.perf_counter() < until:
        thread.join(0.02)


def _watch(run: Run, ended: threading.Event) -> None:
    patience = PATIENCE + PATIENCE_PER_PAIR * pair_costs(run.instance).count
    ended.wait(min(patience, run.budget.seconds / 2))
    try:
        if _unexplained(run) and (obstacle := diagnosis.flow_obstacle(run.instance)):
            run.incumbent.prove_infeasible(obstacle)
    except Exception:  # the search goes on without it
        logging.getLogger("sscflp").debug("The flow test failed.", exc_info=True)


def _unexplained(run: Run) -> bool:
    hurried = run.budget.interrupted or run.budget.remaining() == 0
    return run.incumbent.best is None and not run.incumbent.obstacle and not hurried

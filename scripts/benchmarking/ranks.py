"""Under MPI rank 0 reads, decides and writes, and the other ranks only join its solves."""

import signal
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar

from sscflp.hybrid import solve
from sscflp.model import Instance, Result

from ..signals import handling_signals

Solver: TypeAlias = Callable[[Instance, dict[str, Any]], Result]
T = TypeVar("T")


def led_by_rank_zero(comm: Any, work: Callable[[Solver], T]) -> T:
    """Give every rank what `work` returns, or raises, on rank 0."""
    if comm is None:
        return work(lambda instance, arguments: solve(instance, **arguments))
    outcome: T | BaseException
    if comm.Get_rank() > 0:
        outcome = _follow(comm)
    else:
        try:
            outcome = work(lambda instance, arguments: _lead(comm, instance, arguments))
        except (Exception, KeyboardInterrupt) as error:
            outcome = error
        _announce(comm, [outcome])
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome


def _lead(comm: Any, instance: Instance, arguments: dict[str, Any]) -> Result:
    try:
        _announce(comm, [])
        return solve(instance, comm=comm, **arguments)
    except KeyboardInterrupt:  # it fell outside the search, so the ranks are out of step
        comm.Abort(130)
        raise


def _follow(comm: Any) -> Any:
    """Rank 0 gets the same signals, and tells the others when to stop."""
    with handling_signals(signal.SIG_IGN):
        while not (outcome := _announce(comm, None)):
            with suppress(Exception):  # `solve` raises on all ranks or none; rank 0 records it
                solve(None, comm=comm)  # only rank 0's problem and arguments count
        return outcome[0]


def _announce(comm: Any, message: list[Any] | None) -> Any:
    """Send no outcome, which calls for a solve, or the last one.

    The wait sleeps: a blocking one would spin on the cores that HiGHS needs for a reference.
    """
    arrived = comm.Ibarrier()
    while not arrived.Test():
        time.sleep(0.001)
    return comm.bcast(message)

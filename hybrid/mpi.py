"""A solve on many MPI ranks: rank 0 leads, and the others follow.

Rank 0 goes through `solve` as a single process would. For each search that it starts, it sends the
instance and the options to the others, who join in. Last it sends its result or its exception, so
every rank ends in the same way.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sscflp.heuristics import Budget, Link, Ranks
from sscflp.model import InputError, Instance, Result

from .options import Options
from .signals import stopping_on_signals

Solver = Callable[[Any, Options], Result]


class Communicator:
    """The ranks of one call of `solve`. Inside that call it stands in for `Options.comm`."""

    def __init__(self, link: Link) -> None:
        Ranks.prepare()
        self.link = link
        self.signals = Budget(None)  # stopped by a signal that comes between two searches
        self.cores = link.cores_per_rank()
        self._instance: Instance | None = None  # the last that all ranks were given

    def join(self, instance: Instance, options: Options, budget: Budget, threads: int) -> Ranks:
        """The workers for one search. On rank 0, this calls the others to it."""
        if self.link.rank == 0:
            shared = replace(options, comm=None, start=None, callback=None, progress=False)
            self.link.broadcast("instance", (instance, shared))
        self._instance = instance
        self.signals.adopt(budget)
        return Ranks(self.link, threads)

    def check(self, arguments: dict[str, Any]) -> Options | InputError:
        """This rank's options, or on every rank the first complaint of any."""
        complaint = ""
        try:
            options = Options(**{**arguments, "comm": self})
        except InputError as error:
            complaint = str(error)
        [(all_good, rank)] = self.link.least([not complaint])
        if all_good:
            return options
        complaint = self.link.broadcast("complaint", complaint, rank)
        return InputError(f"On rank {rank}, {complaint}" if rank else complaint)

    def lead(self, problem: Any, options: Options, solver: Solver) -> Result | Exception:
        try:
            result = solver(problem, options)
        except Exception as error:
            # Not every exception survives pickling, so the others get its words.
            bad_input = isinstance(error, InputError)
            told = InputError(str(error)) if bad_input else RuntimeError(f"Rank 0 raised {error!r}")
            self.link.broadcast("result", told)
            return error
        known: Any = None  # stands for the instance, where the others have it already
        sent = replace(result, instance=known) if result.instance is self._instance else result
        self.link.broadcast("result", sent)
        return result

    def follow(self, solver: Solver) -> Result | Exception:
        while isinstance(message := self.link.broadcast("order", None), tuple):
            instance, options = message
            solver(instance, replace(options, comm=self))
        outcome: Result | Exception = message
        if isinstance(outcome, Result) and outcome.instance is None:
            return replace(outcome, instance=self._instance)
        return outcome


def solve_on_ranks(problem: Any, arguments: dict[str, Any], solver: Solver) -> Result:
    """Collective. Only rank 0's problem and arguments count, though all must be valid."""
    link = Link(arguments["comm"])
    outcome: Options | Result | Exception
    with link.aborting():
        comm = Communicator(link)
        with stopping_on_signals(comm.signals):
            outcome = comm.check(arguments)
            if isinstance(outcome, Options):
                leads = link.rank == 0
                outcome = comm.lead(problem, outcome, solver) if leads else comm.follow(solver)
        link.close()
    if isinstance(outcome, Exception):
        raise outcome
    return outcome

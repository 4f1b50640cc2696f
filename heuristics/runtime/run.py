"""What every method is handed."""

from dataclasses import dataclass

from sscflp.model import Instance

from .budget import Budget
from .incumbent import Incumbent
from .workers import Phase, Workers


@dataclass(frozen=True)
class Run:
    """A method offers plans and bounds to the incumbent until the budget stops."""

    instance: Instance
    incumbent: Incumbent
    budget: Budget
    workers: Workers
    seed: int

    def conduct(self, phase: Phase = None) -> None:
        """Carry out one phase of a solve. A failure stops the budget and is not raised.

        All ranks conduct the same phases, and end each with the same plan and bound.
        """
        self.workers.conduct(phase, self.incumbent, self.budget)

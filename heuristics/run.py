"""What every method is handed."""

from dataclasses import dataclass

from sscflp.model import Instance

from .budget import Budget
from .incumbent import Incumbent
from .workers import Workers


@dataclass(frozen=True)
class Run:
    """A method offers plans and bounds to the incumbent until the budget stops."""

    instance: Instance
    incumbent: Incumbent
    budget: Budget
    workers: Workers
    seed: int

"""What a solve returns."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from .arrays import Ints
from .errors import InputError
from .instance import Instance

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

    from .report import PlanReport

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unknown"]
StoppedBy: TypeAlias = Literal["proof", "time", "iterations", "callback", "interrupt", "error"]


class Improvement(NamedTuple):
    seconds: float
    cost: float | None
    bound: float | None


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    if cost is None or bound is None:
        return None
    if cost == bound:
        return 0.0
    return abs(cost - bound) / abs(cost) if cost else float("inf")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The best plan found, and what is proved about it."""

    instance: Instance
    status: Status
    stopped_by: StoppedBy | None  # None in a result that a callback gets during the search
    reason: str
    seconds: float
    cost: float | None = None
    bound: float | None = None
    assignment: Ints | None = None  # site index per customer, -1 if unserved
    open_sites: Ints | None = None
    history: tuple[Improvement, ...] = ()

    @property
    def gap(self) -> float | None:
        """(cost − bound) / cost."""
        return relative_gap(self.cost, self.bound)

    @cached_property
    def site_of(self) -> dict[str, str | None] | None:
        """Each customer's site by id; None for a customer left unserved."""
        if self.assignment is None:
            return None
        names = (*self.instance.site_ids, None)
        sites = (names[j] for j in self.assignment.tolist())
        return dict(zip(self.instance.customer_ids, sites, strict=True))

    @property
    def open_site_ids(self) -> list[str] | None:
        if self.open_sites is None:
            return None
        return [self.instance.site_ids[j] for j in self.open_sites]

    def tables(self) -> dict[str, "DataFrame"]:
        """DataFrames named "summary", "sites" (the open ones) and "assignments"."""
        return self._report().tables()

    def plot(
        self,
        kind: Literal["map", "utilisation", "convergence"] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw on matplotlib axes: by default the map, or without coordinates the utilisation."""
        return self._report().plot(kind, ax)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a .json, .csv, .xlsx or .html file, atomically."""
        self._report().write(path)

    def _report(self) -> "PlanReport":
        from .report import PlanReport  # which imports this module

        if self.instance is None:
            raise InputError(
                "No customers and sites were recognised in this Pyomo model, so there is nothing "
                "to report: read the values from the model's variables."
            )
        return PlanReport(self.instance, self)

    def __str__(self) -> str:
        return f"{self!r} {self.reason}" if self.instance is None else str(self._report())

    def _repr_html_(self) -> str | None:
        return None if self.instance is None else self._report()._repr_html_()

    def __repr__(self) -> str:
        return f"<Result: {self.status}, cost {self.cost}, bound {self.bound}>"

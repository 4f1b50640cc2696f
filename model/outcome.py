"""What a solve has found. `Result` adds the shortcuts to its reports."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from .arrays import Ints
from .instance import Instance, conditions
from .plans import Flows, Inbound

if TYPE_CHECKING:
    from .standings import Standing

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unknown"]
StoppedBy: TypeAlias = Literal["proof", "time", "iterations", "callback", "interrupt", "error"]


class Improvement(NamedTuple):
    seconds: float
    cost: float | None  # under another objective, its value
    bound: float | None


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    if cost is None or bound is None:
        return None
    if cost == bound:
        return 0.0
    return abs(cost - bound) / abs(cost) if cost else float("inf")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Outcome:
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
    objective: str = "cost"
    within: float | None = None
    score: float | None = None  # the value under any objective but the cost
    size_of: dict[str, str] | None = None  # by site id, for the open sites that have sizes
    shares: Flows | None = None  # None if nobody is split
    inbound: Inbound | None = None  # arrays plant, site, product and amount; None without supply
    obstacle: str = ""  # why there is no plan, where a plain test has told
    side_rows: tuple["Standing", ...] = ()  # of a Pyomo model: rows that the instance does not say

    def __post_init__(self) -> None:
        if self.size_of is None and self.assignment is not None:
            vars(self).update(size_of={})

    @property
    def value(self) -> float | None:
        """The plan's value under the objective. `bound` and `gap` are about this."""
        return self.cost if self.objective == "cost" else self.score

    @property
    def gap(self) -> float | None:
        """|value − bound| / value."""
        return relative_gap(self.value, self.bound)

    @property
    def flows(self) -> Flows | None:
        """Arrays `customer`, `site` and `share`. A customer that is not split has one share, 1."""
        if self.shares is None and self.assignment is not None:
            return Flows.of(self.assignment)
        return self.shares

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

    @property
    def open_plants(self) -> Ints | None:
        """Those that make something, and those that must open; None without supply."""
        if self.inbound is None or (plants := conditions(self.instance).plants) is None:
            return None
        return self.inbound.open_plants(plants.must_open)

    @property
    def open_plant_ids(self) -> list[str] | None:
        if (opened := self.open_plants) is None or (supply := self.instance.supply) is None:
            return None
        return [supply.plant_ids[p] for p in opened]

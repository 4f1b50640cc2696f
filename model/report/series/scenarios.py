"""What the reports on all kinds of series share."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypeVar

from ...evaluation import Evaluation, evaluate
from ...instance import Instance
from ...objectives import Objective
from ...outcome import Outcome
from .. import limits, page, pictures, terminal
from ..assumptions import assumptions
from ..base import Report
from ..breakdown import Breakdown, alike
from ..formats import finite, records
from ..plants import PRODUCTION
from ..terms import Terms
from ..words import (
    Columns,
    Figure,
    Name,
    amount,
    gap_percent,
    isolated,
    items,
    named,
    only,
    several,
    stacked,
)

if TYPE_CHECKING:
    from matplotlib import figure
    from matplotlib.axes import Axes

MAPPED = 60_000  # the most customers on a page's maps, but for the first

Key: TypeAlias = float | str  # the number of sites, the factor on demand, what is lost, or a name
Solved = TypeVar("Solved", bound=Outcome)


class Scenario(NamedTuple, Generic[Solved]):
    value: Key
    result: Solved


class Shown(NamedTuple):
    """A plan that has a map."""

    title: str
    note: str
    parts: Breakdown


def terms_of(result: Outcome) -> Terms:
    return Terms(result.instance, Objective(result.objective, result.within))


class Scenarios(Report, Generic[Solved]):
    """`results` maps each value tried to its `Result`. `baseline` is the plan they start from."""

    _listed = "scenarios"
    _maps = 6  # the most on a page
    baseline: Evaluation | None = None

    def __init__(self, varied: str, rows: Sequence[Scenario[Solved]], interrupted: bool) -> None:
        self._varied, self.results, self.interrupted = varied, dict(rows), interrupted
        results = self.results.values()
        self.terms = terms_of(rows[0].result) if rows else None
        self.notes = tuple(dict.fromkeys(note for r in results for note in r.instance.notes))
        self._is_cost = all(result.objective == "cost" for result in results)
        self._alike = len({result.objective for result in results}) == 1

    @abstractmethod
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The curve of a sweep, the harm of each loss, or each named scenario's value."""

    @abstractmethod
    def _headline(self) -> str: ...

    @abstractmethod
    def _name(self, key: Key) -> str: ...

    @property
    def has_plan(self) -> bool:
        return any(result.assignment is not None for result in self.results.values())

    @property
    def always_open(self) -> list[str]:
        """The sites that open in every scenario that has a plan."""
        opened = [r.open_site_ids for r in self.results.values() if r.open_site_ids is not None]
        common = set.intersection(*map(set, opened)) if opened else set()
        return [site for site in (opened[0] if opened else ()) if site in common]

    @cached_property
    def _plans(self) -> dict[Key, Breakdown]:
        solved = {key: r for key, r in self.results.items() if r.assignment is not None}
        plans = alike([(r.instance, evaluate(r.instance, r)) for r in solved.values()])
        return dict(zip(solved, plans, strict=True))

    def _of_results(self, *names: str) -> Columns:
        return {name: [getattr(r, name) for r in self.results.values()] for name in names}

    def _by_plan(
        self, figures: Callable[[Breakdown], Mapping[str, Any]], otherwise: float | None = None
    ) -> Columns:
        rows = {key: figures(parts) for key, parts in self._plans.items()}
        names = dict.fromkeys(name for row in rows.values() for name in row)
        return {
            name: [rows[key].get(name, otherwise) if key in rows else None for key in self.results]
            for name in names
        }

    def _stacked(self, table_of: Callable[[Breakdown], Columns]) -> Columns:
        label = "site_lost" if self._varied == "site" else self._varied
        return stacked(label, {key: table_of(parts) for key, parts in self._plans.items()})

    def _gathered(self) -> dict[str, Columns]:
        """For a page: tables of all plans, by title. A row is known by its first column."""
        found, plans = {}, self._compared()
        for title, table_of in (
            (PRODUCTION, Breakdown.production_view),
            ("Who is left out", attrgetter("short")),
        ):
            table = stacked("plan", {name: table_of(parts) for name, parts in plans.items()})
            found[title] = only(table, "customer", "plant") | table
        return found

    def _table(self) -> Columns:
        table: Columns = {self._varied: list(self.results)}
        table |= self._of_results("status", "cost", "bound", "gap")
        opened = (result.open_site_ids for result in self.results.values())
        return table | {"open_sites": [None if sites is None else len(sites) for sites in opened]}

    def _figures(self) -> Columns:
        """The table, with all that only files have room for."""
        table = self._table() | self._of_results("reason", "objective", "value")
        table |= self._by_plan(Breakdown.costs, 0.0) | self._by_plan(Breakdown.shortfall)
        return table | self._by_plan(lambda parts: parts.service)

    def _results_view(self) -> Columns:
        results = self.results.values()
        table = self._table() | {"status": list(map(status_words, results))}
        if self.terms is not None and not self._is_cost:
            title = self.terms.title if self._alike else "Value"
            worded: Columns = {Name(title): [_worded(r, r.value) for r in results]}
            worded["bound"] = [_worded(r, r.bound) for r in results]
            gone = "bound", "extra_cost", "cost" * (not self.terms.has_costs)
            rest = only(table, *(name for name in table if name not in gone))
            table = only(table, self._varied, "status") | worded | rest
        if any(parts.unserved_words() for parts in self._plans.values()):
            table |= self._by_plan(Breakdown.shortfall)
        return table

    def _views(self) -> dict[str, Columns]:
        """What a reader sees, by title."""
        views = {"Results": self._results_view()}
        if self.terms is not None and (service := self._by_plan(_service_in_words)):
            title = self.terms.say("Distances, weighted by demand")
            views[title] = only(views["Results"], self._varied) | service
        return views | self._binding()

    def _binding(self) -> dict[str, Columns]:
        counts = self._varied != "site_count"
        names = {key: limits.binding(parts, counts) for key, parts in self._plans.items()}
        if not any(names.values()):
            return {}
        rules = [several(own, 3) or "none" for own in names.values()]
        return {"Rules at their limit": {self._varied: list(names), "rules_that_bind": rules}}

    def _across(self, fixed: Columns, own: Mapping[str, list[Any]]) -> Columns:
        """These columns, and one for each plan."""
        return fixed | {Name(name + " " * (name in fixed)): own[name] for name in own}

    def _compared(self) -> dict[str, Breakdown]:
        """The plans that stand side by side in a table, by name."""
        return {self._name(key): parts for key, parts in self._plans.items()}

    def _loads(self, owner: str, in_words: bool = False) -> Columns:
        """Each site's or plant's load in each plan. Those that open most often come first."""
        rows = {
            name: {row[owner]: row for row in records(_opened(parts, owner))}
            for name, parts in self._compared().items()
        }
        known = {place: row for own in rows.values() for place, row in own.items()}
        solved = [rows[self._name(key)] for key in self._plans]
        count = {place: sum(place in own for own in solved) for place in known}
        places = sorted(known, key=lambda place: -count[place])
        fixed: Columns = {owner: places, "open_in": [count[place] for place in places]}
        if in_words:
            fixed["open_in"] = [Figure(f"{count[place]} of {len(solved)}") for place in places]
            words = {name: [_load(own.get(p)) for p in places] for name, own in rows.items()}
            return self._across(fixed, words)
        fixed["always_open"] = [count[place] == len(solved) for place in places]
        axes = [name for name in next(iter(known.values()), ()) if name.startswith(f"{owner}_")]
        fixed |= {name: [known[place].get(name) for place in places] for name in axes}
        loads = {name: [own.get(p, {}).get("load") for p in places] for name, own in rows.items()}
        return self._across(fixed, loads)

    def _findings(self) -> list[str]:
        """What to take from the series. Here: the sites that need no further thought."""
        if len(self._plans) < 2:
            return []
        every = "every scenario" + " that has a plan" * (len(self._plans) < len(self.results))
        if not (sites := self.always_open):
            return [f"No site opens in {every}."]
        return [f"Open in {every}: {named(sites)}."]

    def _remarks(self) -> list[str]:
        """On how to read it."""
        found = ["The series was interrupted, so it is not complete."] * self.interrupted
        if any(parts.unserved_words() for parts in self._plans.values()):
            found.append(
                "Some plans leave demand unserved, and their cost includes its penalty. "
                "A customer is short if it lacks any of its demand."
            )
        return found

    def _failures(self) -> dict[str, str]:
        """Why a scenario has no plan."""
        rows = self.results.items()
        return {isolated(self._name(key)): r.reason for key, r in rows if r.cost is None}

    def _lines(self) -> list[str]:
        lines = [self._headline()]
        if self.terms is not None:
            for k, (name, table) in enumerate(self._views().items()):
                gap, *rows = terminal.table(self.terms, table)
                lines += [gap, *[f"{name}:"] * (k > 0), *rows]
        failures = [f"{name}: {reason}" for name, reason in self._failures().items()]
        notes = [*self._findings(), *self._remarks(), *failures]
        return [*lines, *[""] * bool(notes), *notes]

    def _data(self) -> dict[str, Any]:
        rows = []
        for row, (key, result) in zip(records(self._figures()), self.results.items(), strict=True):
            parts = self._plans.get(key)
            row |= {"open_sites": result.open_site_ids, "sizes": result.size_of}
            row["rules"] = records(limits.table(parts)) if parts else []
            if parts and parts.plants:
                row |= {name: records(table) for name, table in parts.plants.tables().items()}
            rows.append(row)
        return {
            "baseline_cost": finite(self.baseline.cost) if self.baseline else None,
            "interrupted": self.interrupted,
            "scenarios": rows,
            "always_open": self.always_open,
            "notes": self.notes,
        }

    def _assumptions(self) -> dict[str, str]:
        """Those that all scenarios share."""
        given = [assumptions(terms_of(result)) for result in self.results.values()] or [{}]
        return {k: v for k, v in given[0].items() if all(own.get(k) == v for own in given)}

    def _own_tables(self) -> dict[str, Columns]:
        """The sheets that only this kind of series has."""
        return {}

    def _columns(self) -> dict[str, Columns]:
        tables = {
            "sites": self._loads("site"),
            "site_figures": self._stacked(lambda parts: parts.sites),
            "rules": self._stacked(limits.table),
            **self._own_tables(),
            "left_out": self._stacked(lambda parts: parts.short),
            "plants": self._loads("plant"),
            "production": self._stacked(lambda parts: parts.plant_table("production")),
            "inbound": self._stacked(lambda parts: parts.plant_table("inbound")),
            "assumptions": items(self._assumptions()),
            "notes": {"note": [*self._remarks(), *self.notes]},
        }
        return {"scenarios": self._figures()} | {k: t for k, t in tables.items() if any(t.values())}

    def _layers(self) -> list[tuple[str, Columns]]:
        return [(kind, self._stacked(partial(_opened, owner=kind))) for kind in ("site", "plant")]

    def _shown(self, key: Key) -> Shown:
        parts = self._plans[key]
        value = f"{parts.terms.title}: {parts.terms.value(parts.plan.value)}"
        return Shown(
            self._name(key), ", ".join(filter(None, [value, parts.unserved_words()])), parts
        )

    def _to_map(self, most: int) -> list[Shown]:
        return [self._shown(key) for key in list(self._plans)[:most]]

    def _mapped(self) -> list[Shown]:
        """The plans that have maps: a few, and all of the same places."""
        first = next((parts.instance for parts in self._plans.values()), None)
        if first is None or first.locations is None:
            return []
        plans = self._to_map(min(self._maps, MAPPED // len(first.demand) + 1))
        return [plan for plan in plans if same_places(plan.parts.instance, first)]

    def _page(self) -> str:
        mapped = self._mapped()
        frame = page.maps([plan.parts for plan in mapped])
        return page.render("scenarios.html", self, frame, mapped=mapped)

    def _picture(self) -> "figure.Figure":
        note, credit = " ".join(self._findings()), self.terms.credit if self.terms else ""
        return pictures.of_chart(self._headline(), note, self.plot, credit)


def same_places(one: Instance, other: Instance) -> bool:
    ids = [
        (own.site_ids, own.customer_ids, own.supply and own.supply.plant_ids, own.locations is None)
        for own in (one, other)
    ]
    return ids[0] == ids[1]


def status_words(result: Outcome) -> str:
    if result.value is None:
        return "no plan possible" if result.status == "infeasible" else "no plan found"
    gap = result.gap or 0
    return f"within {gap_percent(gap)}" if gap > 1e-9 else result.status


def _opened(parts: Breakdown, owner: str) -> Columns:
    return parts.sites if owner == "site" else parts.plant_table("plants")


def _service_in_words(parts: Breakdown) -> dict[str, Figure]:
    terms, noun = parts.terms, parts.terms.say(" distance")
    return {
        Name(terms.label(name).removesuffix(noun)): Figure(terms.figure(name, value))
        for name, value in parts.service.items()
    }


def _worded(result: Outcome, value: float | None) -> Figure:
    return Figure("" if value is None else terms_of(result).value(value))


def _load(row: dict[str, Any] | None) -> Figure:
    if row is None:
        return Figure("")
    size = row.get("size") and isolated(row["size"]) + ", assumed" * bool(row.get("size_assumed"))
    return Figure(amount(row["load"]) + f" ({size})" * bool(size))

"""The customers and the sites: from their own tables, from one for both, or from the lanes."""

from collections.abc import Mapping
from contextlib import nullcontext, suppress
from functools import cached_property
from typing import Any

from sscflp.model import InputError

from ..cures import FILE, flag
from ..limits import several
from .business import asks_for_moves, resources
from .cells import Roster, loose, text, unguarded
from .columns import AXES, REQUIRED, Wanted
from .finding import PLACES, Finder
from .headers import FIELDS
from .implied import describes, implied
from .names import LANES
from .places import Places
from .sheets import Sheet
from .sources import Source


class Gatherer:
    """`trusted` tables are our own, so none of their rows is taken for a total."""

    def __init__(self, finder: Finder, options: Mapping[str, Any], trusted: bool) -> None:
        self.finder, self.options, self.trusted = finder, options, trusted
        self.session, self.tables = finder.session, finder.tables
        self.lanes = next((name for name in LANES if name in self.tables), None)
        self.implied: list[str] = []

    def places(self) -> tuple[Places, Places]:
        names = PLACES[:1] if self.options.get("greenfield") else PLACES
        lanes = [self.tables[name] for name in LANES if name in self.tables]
        self.implied = [n for n in names if n not in self.tables or self.tables[n] in lanes]
        found: dict[str, Places] = {}
        for name in (name for name in names if name not in self.implied):
            with self.session.collecting():
                found[name] = self._read(name, self.tables[name].readings)
        are_sound = len(found) + len(self.implied) == len(names)
        for name in self.implied:
            with self.session.collecting():
                if self.lanes is None and not self.finder.in_doubt:
                    raise self._lacks(name, found)
                if self.lanes and are_sound:
                    other = next((places.roster for places in found.values()), None)
                    found[name] = self._read(name, [self._implied(name, other)])
                    self.session.note(f"the {name} are those that {self.lanes} names")
        if len(found) < len(names):
            for places in found.values():  # so that one message has all that is missing
                self._complete(places, None)
                self.require(places, ("demand",) if self.options.get("per_unit", True) else ())
            self.session.raise_faults()
        if "sites" not in found:
            found["sites"] = found["customers"].as_sites(self._wanted("sites"))
        customers, sites = found["customers"], found["sites"]
        self._complete(customers, sites.roster)
        self._complete(sites, customers.roster)
        self._locate(customers, sites)
        return customers, sites

    def _lacks(self, name: str, found: Mapping[str, Places]) -> InputError:
        if name != "sites":
            return self.finder.lacks(name)
        is_located = "customers" in found and any(found["customers"].has(*axes) for axes in AXES)
        alone = ", or make the customers the sites with --greenfield"
        return self.finder.lacks(name, alone, ["--greenfield"] * is_located)

    def require(self, places: Places, also: tuple[str, ...] = ()) -> None:
        """Record the missing columns. Whether the demand is needed, only the caller knows."""
        name, options = places.table.name, self.options
        has_costs = options.get("objective", "cost") == "cost"
        needed = list(also)
        if "sizes" not in self.tables and not options.get("greenfield"):
            needed += ["capacity"] * has_costs + ["fixed_cost"] * (has_costs or "budget" in options)
        for field in needed:
            if field not in FIELDS[name] or field in options or places.has(field):
                continue
            if name in self.implied and name not in self.tables:
                cure = f", or one {field.replace('_', ' ')} for all with {flag(field)}"
                places.lack(field, str(self.finder.lacks(name, cure)))
            else:
                places.lack(field)

    def _wanted(self, name: str) -> Wanted:
        options = self.options
        skipped = {*options, *(() if asks_for_moves(options) else ["current_site"])}
        skipped |= {"splittable"} if "split" in options else set()
        mentions = (
            ("must_open", "must_close", "rules") if name == "sites" else ("splittable", "rules")
        )
        joined = self.lanes is not None or any(option in options for option in mentions)
        if name == "sites":
            joined = joined or "sizes" in self.tables or asks_for_moves(options)
        else:
            joined = joined or several(options.get("split", "all")) != ["all"]
        optional = {*skipped, *(REQUIRED[1:] if "sizes" in self.tables else ())}
        return Wanted(skipped, optional, resources(options), joined, self._mentioned)

    @cached_property
    def _mentioned(self) -> set[str]:
        if self.lanes is None:
            return set()
        with suppress(InputError):
            head = self.tables[self.lanes].readings[0].head
            cells = [cell for k, row in enumerate(head) for cell in row[: 300 if k < 10 else 10]]
            return {loose(text(unguarded(cell))) for cell in cells} - {""}
        return set()

    def _read(self, name: str, sheets: list[Sheet]) -> Places:
        return Places(name, sheets, self._wanted(name), self.trusted, self.session)

    def _implied(self, name: str, other: Roster | None, field: str = "") -> Sheet:
        assert self.lanes is not None
        errors = []
        for sheet in self.tables[self.lanes].readings:
            try:
                return implied(name, self.lanes, sheet, other, self.session)
            except InputError as error:
                errors.append(error)
        if name not in self.tables and not field and not hasattr(errors[0], "cures"):
            self.session.fault(str(self.finder.lacks(name)), cures=[(flag(name), FILE)])
        raise errors[0]

    def _complete(self, places: Places, other: Roster | None) -> None:
        """Take a missing column from a table of its own, or from the lanes that repeat it."""
        name, wanted = places.table.name, self._wanted(places.table.name)
        for field in REQUIRED:
            if field not in FIELDS[name] or field in wanted.optional or places.has(field):
                continue
            if field in places.table.in_doubt:
                continue
            only = Wanted({*FIELDS[name]} - {"id", field}, ())
            if source := self.finder.named(field, beside=True):
                with self.session.collecting():
                    annex = Places(name, source.readings, only, self.trusted, self.session, field)
                    places.annex(annex, field)
            elif (
                self.lanes and other and name not in self.implied and self._lanes_hold(name, field)
            ):
                with suppress(InputError):
                    sheets = [self._implied(name, other, field)]
                    annex = Places(name, sheets, only, True, self.session)
                    if annex.has(field):
                        places.annex(annex, field)

    def _locate(self, *both: Places) -> None:
        """Take missing coordinates from a table of locations, which may list other places too."""
        for places in both:
            if any(places.has(*axes) for axes in AXES):
                continue
            name = places.table.name
            only = Wanted({*FIELDS[name]} - {"id", *AXES[0], *AXES[1]}, REQUIRED)
            # Beside lanes it is only for the map, which is no reason to stop.
            tolerance = self.session.forgiving() if self.lanes else nullcontext(list[str]())
            with tolerance as faults, self.session.collecting():
                if source := self._locations:
                    annex = Places(name, source.readings, only, True, self.session)
                    for axes in (axes for axes in AXES if annex.has(*axes) and not faults):
                        places.annex(annex, *axes)

    @cached_property
    def _locations(self) -> Source | None:
        return self.finder.named("locations", beside=True)

    def _lanes_hold(self, name: str, field: str) -> bool:
        """A quick look, as the lanes may be many."""
        assert self.lanes is not None
        head = self.tables[self.lanes].readings[0].head
        cells = [*(c for row in head[:5] for c in row[-50:]), *(row[0] for row in head if len(row))]
        titles = [cell for cell in cells if isinstance(cell, str)]
        return any(describes(name, title, self.session, field) for title in titles)

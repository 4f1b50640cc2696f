"""The customers and the sites: from their own tables, from one for both, or from the lanes."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from sscflp.model import InputError

from ...cures import FILE, CurableError, flag
from ...limits import several
from ..fields.columns import claim_fields, lack, place_table
from ..fields.implied import describes, implied
from ..fields.places import join, read_places
from ..fields.records import REQUIRED, Records
from ..files.sheets import Sheet
from ..layout.finding import Finder
from ..layout.table import Table
from ..words.cells import loose, texts, unguarded
from ..words.headers import AXES, COORDINATES, ENDS, FIELDS, means
from ..words.ids import Roster
from ..words.names import LANES, PLACES

_NO_AMOUNTS = (".*(id|name|code)", *sum((*COORDINATES.values(), *ENDS.values()), ()))
_NO_AMOUNTS += FIELDS["customers"]["id"] + FIELDS["sites"]["id"]


class Gatherer:
    def __init__(self, finder: Finder) -> None:
        self.finder, self.tables, self.session = finder, finder.tables, finder.session
        self.options = self.session.options
        self.lanes = next((name for name in (*LANES, "allowed") if name in self.tables), "")
        self.has_plants = bool(self.tables.keys() & {"plants", "inbound"})
        self.read: list[Records] = []  # all that were read, for the checks
        if "customers" not in self.tables and "demand" in self.tables:
            self.tables["customers"] = self.tables.pop("demand")

    def places(self) -> tuple[Records, Records]:
        session, lanes = self.session, self.tables.get(self.lanes)
        names = PLACES[:1] if self.options.get("greenfield") else PLACES
        own = [name for name in names if self.tables.get(name, lanes) != lanes]
        found: dict[str, Records] = {}
        for name, (source, *_) in self.tables.items():  # one table may show another's decimal mark
            with suppress(InputError):
                table = Table.best(name, source.sheet, session)
                amounts = [k for k in table.spare[:30] if not means(table.titles[k], _NO_AMOUNTS)]
                table.observe(list(filter(table.holds_numbers, amounts)))
        for name in own:
            with session.collecting():
                found[name] = self.listed(name, [source.sheet for source in self.tables[name]])
        for name in [n for n in names if n not in own and found.keys() >= {*own}]:
            with session.collecting():
                if lanes:
                    found[name] = self.listed(name, [self._implied(name, found)])
                    session.notes.append(f"The {name} are those that {lanes[0].sheet.origin} names")
                elif not self.finder.in_doubt:
                    is_placed = "customers" in found and any(
                        found["customers"].has(*a) for a in AXES
                    )
                    alone = ", or make the customers the sites with --greenfield" * (
                        name == "sites"
                    )
                    raise self.finder.lacks(name, alone, ["--greenfield"] * is_placed)
        if len(found) == len(names) == 1:
            found["sites"] = self._as_sites(found["customers"])
        for name, places in found.items():
            with session.collecting():
                self._complete(places, found if name in own and len(found) == 2 else {})
        if len(found) < 2:
            for places in found.values():  # so that one message has all that is missing
                self.require(places, self.options.get("per_unit", True))
            session.raise_faults()
        return found["customers"], found["sites"]

    def listed(self, name: str, sheets: list[Sheet], only: Collection[str] = ()) -> Records:
        """A table that is `only` for one field may have it under any header."""
        skipped = FIELDS[name].keys() - {"id", *only} if only else self._skipped(name)
        used = self._used_ids(name) if not only and name != "demand" else set()
        tables = [place_table(name, sheet, self.session, skipped, used) for sheet in sheets]
        for field in [f for f in (*only, name) if f in REQUIRED]:
            if field not in (table := tables[0]).columns:
                if len(numeric := [k for k in table.spare if table.holds_numbers(k)]) != 1:
                    raise table.lacks(field)
                table.columns[field] = numeric[0]
        adds_up = self.options.get("sum_demand", False) or "product" in tables[0].columns
        places = read_places(tables, used is not None, adds_up and name in ("customers", "demand"))
        self.read += [] if only else [places]
        return places

    def require(self, places: Records, needs_demand: bool = False) -> None:
        """Record the missing columns."""
        name, options, needed = places.table.name, self.options, ["demand"] * needs_demand
        if name == "sites":
            has_costs = options.get("objective", "cost") == "cost"
            needed = ["capacity"] * has_costs + ["fixed_cost"] * (has_costs or "budget" in options)
            needed *= "sizes" not in self.tables and not options.get("greenfield")
        for field in (f for f in needed if f not in self._skipped(name) and not places.has(f)):
            if name not in self.tables:
                self.session.fault(str(self.finder.lacks(name)))
            leftovers = self.finder.leftovers() if field == "demand" else []
            held = [t for t in leftovers if self.finder.kinds(t).keys() & {"demand", "customers"}]
            lack(places.table, field, [("--demand", table.label) for table in held[:1]])

    def _skipped(self, name: str) -> set[str]:
        """The fields that an option supplies, or that nothing uses."""
        options = self.options
        skipped = set(options) - {"handling_cost"} if name in PLACES else set()
        skipped -= {"demand"} if "demand" in self.tables else set()
        skipped |= {"splittable"} if "split" in options else set()
        skipped |= set() if self.has_plants or name == "demand" else {"product"}
        return skipped | (set() if {"max_moved", "move_cost"} & set(options) else {"current_site"})

    def _used_ids(self, name: str) -> set[str] | None:
        """Some cells of the lanes; None if no table or option refers to these places."""
        if lanes := self.tables.get("inbound" if name == "plants" else self.lanes):
            with suppress(InputError):
                head = lanes[0].sheet.head
                cells = [*head[:10, :300].ravel(), *head[:, :10].ravel()]
                return set(map(loose, texts(list(map(unguarded, cells))))) - {""}
        referring = {"must_open", "must_close", "sizes", "max_moved", "move_cost", "inbound"}
        if name != "sites":
            is_named = several(self.options.get("split", "all")) != ["all"]
            referring = {"splittable", "demand", "production", *["split"] * is_named}
        given = {*self.tables, *self.options.keys() - {"demand"}}
        return set() if lanes or given & {*referring, "rules", "roads"} else None

    def _implied(self, name: str, found: dict[str, Records]) -> Sheet:
        known = {other: found[other].roster for other in found.keys() - {name}}
        one, other = known.get("customers", Roster("customer")), known.get("sites", Roster("site"))
        try:
            return implied(
                name, self.lanes, self.tables[self.lanes][0].sheet, (one, other), self.session
            )
        except InputError as error:
            if name not in self.tables and not isinstance(error, CurableError):
                self.session.fault(str(self.finder.lacks(name)), (flag(name), FILE))
            raise

    def _as_sites(self, customers: Records) -> Records:
        """The same rows, as the candidates of a greenfield study."""
        tables = [Table("sites", own.sheet, own.top, self.session) for own in customers.tables]
        for table, own in zip(tables, customers.tables, strict=True):
            table.body = own.body
            table.settled |= {*own.settled, *own.columns.values()}
            claim_fields(table, {*self._skipped("sites"), "id", *COORDINATES})
            own.settled = table.settled = table.settled | set(table.columns.values())
        sites = Records(tables)
        shared = customers.frame.filter(["id", *AXES[0], *AXES[1]])
        sites.frame, sites.misplaced = shared.join(sites.frame), customers.misplaced
        sites.roster = Roster("site", customers.roster.ids)
        self.read.append(sites)
        return sites

    def _complete(self, places: Records, found: dict[str, Records]) -> None:
        """Take what is missing from a table of its own, or from the lanes that repeat it."""
        name, finder = places.table.name, self.finder
        if name == "customers":
            self._order_lines(places)
        settled = {*places.frame, *self._skipped(name), *places.table.in_doubt}
        own = ["demand"] if name == "customers" else REQUIRED[1:] * ("sizes" not in self.tables)
        for field in (field for field in own if field not in settled):
            if source := finder.named(field.replace("demand", "volume")):
                join(places, self.listed(name, [source.sheet], [field]), [field])
            elif self.lanes and found and self._lanes_hold(name, field):
                join(places, self.listed(name, [self._implied(name, found)], [field]), [field])
        self.locate(places)

    def locate(self, places: Records) -> None:
        """Missing coordinates may stand in a table of locations, whose faults count if used."""
        if any(places.has(*axes) for axes in AXES):
            return
        if source := [*self.tables.get("locations", ()), self.finder.named("locations")][0]:
            self.tables["locations"] = [source]
            with self.session.forgiving() as places.misplaced[""]:
                atlas = self.listed(places.table.name, [source.sheet], COORDINATES)
                for axes in (axes for axes in AXES if atlas.has(*axes)):
                    join(places, atlas, axes)

    def _order_lines(self, customers: Records) -> None:
        """The demand, and that of each product, from a table of its own or from --products."""
        session, own = self.session, customers.amounts("demand", 0.0)
        has_own, source = customers.has("demand"), None
        if "demand" in self.tables:
            source = self.tables["demand"][0]
            with session.forgiving() as faults:
                lines = self.listed("demand", [source.sheet])
                fields = [field for field in lines.frame if field.startswith("demand")]
                is_summed = lines.has("product") or self.options.get("sum_demand")
                join(customers, lines, fields, 0.0 if is_summed else None)
            if has_own and faults and not self.has_plants:
                customers.frame["demand"] = np.inf
            else:
                session.faults |= faults
        elif products := [field for field in customers.frame if field.startswith("demand of ")]:
            total = sum(customers.amounts(field, 0.0) for field in products)
            customers.frame["demand"] = [float(f"{one:.15g}") for one in np.ravel(total)]
            customers.holders.setdefault("demand", customers.table)
        if has_own and (source or "products" in self.options) and not session.faults:
            other = source.sheet.origin if source else "the products"
            for k in np.flatnonzero(~np.isclose(own, customers.frame["demand"], 1e-9, 0))[
                :1
            ].tolist():
                session.fault(
                    f"{customers.place(k)}: the demand is {own[k]:g}, unlike in {other}: leave out "
                    "the column with --column customers.demand=, or a table with --ignore.",
                    ("--ignore", source.label) if source else ("--column", "customers.demand="),
                )
            customers.frame["demand"] = own

    def _lanes_hold(self, name: str, field: str) -> bool:
        """A quick look, as the lanes may be many."""
        head = self.tables[self.lanes][0].sheet.head
        titles = texts([*head[:5, -50:].ravel(), *head[:, 0]])
        return any(describes(name, title, self.session, field) for title in titles)

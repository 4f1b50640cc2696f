"""Which source is which table: as the caller says, by its name, or else by its columns."""

import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sscflp.model import InputError, listing, report

from ..cures import FILE, CurableError, Cure, flag
from ..options import TABLES
from .cells import loose, text
from .headers import FIELDS, words
from .kinds import Kinds, has_coordinates, kinds
from .names import LANES, SETTINGS_TABLE, matching
from .parting import by_role, tables_in
from .session import Session
from .sources import Source, Sources
from .table import Table

PLACES = ("customers", "sites")
_MAY_BE_LANES = re.compile("cost|dist|lane|matrix|rates|freight", re.IGNORECASE)
# Titles that a user would expect to be read: their words, what they hold, and the tables that do.
_MAY_MATTER = (
    (
        "times?|travel|durations?|minutes|km|miles|od|routes?|arcs|skims?",
        "lanes: give it with --distances, --unit-costs or --costs",
        LANES,
    ),
    (
        "(existing|current)(?!.*(plan|assign))",
        "sites that exist: add them to the sites, with a column existing",
        (),
    ),
    ("sizes?|options|tiers|levels", "sizes: give it with --sizes", ("sizes",)),
    (
        "settings|parameters|params|constraints",
        f"settings: give them as flags, or in a table {SETTINGS_TABLE}",
        (SETTINGS_TABLE,),
    ),
)


class Finder:
    def __init__(self, path: Path | None, session: Session) -> None:
        self.path, self.session, self.tables = path, session, dict[str, Source]()
        self._sources = Sources(session)
        self._spare = [] if path is None else self._sources.within(path)
        self._holds_several = path is not None and (path.is_dir() or len(self._spare) > 1)
        self._beside: list[Source] = []  # the other sheets of the files that were given
        self._used: set[Source] = set()
        self._split: dict[Source, list[Source]] = {}
        self._unreadable: dict[Source, str] = {}
        self.in_doubt = False  # whether some table may hold the lanes, which is a fault already

    def find(self, options: Mapping[str, Any]) -> None:
        given = [name for name in TABLES if name in options]
        for name in given:
            with self.session.collecting():
                self.tables[name] = self.given(name, options[name])
        skipped = [*given, *(LANES if set(given) & set(LANES) else ())]
        skipped += ["sites"] if options.get("greenfield") else []
        for name in TABLES:
            if name not in skipped and (source := self.named(name)):
                self.tables[name] = source
        unnamed = [name for name in PLACES if name not in (*self.tables, *skipped)]
        self.session.raise_faults()
        for name in unnamed:
            self._by_columns(name, alone=bool(options.get("greenfield")))
        if unnamed and "sizes" not in self.tables:
            self._by_columns("sizes", alone=False)
        if not options.get("greenfield"):
            self._part_by_role()
        if not any(name in self.tables for name in LANES):
            self._lanes_by_columns(everywhere=bool(unnamed) or not self._are_located())

    def _part_by_role(self) -> None:
        sources = {self.tables[name] for name in PLACES if name in self.tables}
        if len(sources) != 1 or sources & {self.tables.get(name) for name in LANES}:
            return
        if parts := by_role(source := sources.pop(), self.session):
            self.tables |= dict(zip(PLACES, parts, strict=True))
            self.session.note(f"each row of {source.readings[0].origin} is a customer or a site")

    def given(self, name: str, given: Any) -> Source:
        source = self._sources.given(name, given)
        self._beside += [part for part in source.parts if part not in self._beside]
        return self._picked(name, source)

    def named(self, name: str, beside: bool = False) -> Source | None:
        """The file or sheet that bears this name, which no other table can then be."""
        sources = self._unused([*self._spare, *self._beside]) if beside else self._spare
        found = [sources[k] for k in matching(name, [source.title for source in sources])]
        if len(found) > 1:
            raise CurableError(
                f"{listing(repr(s.title) for s in found)} in {self.path} could each be the {name} "
                f"table: keep one{f', or give it with {flag(name)}' * (name in TABLES)}.",
                [(flag(name), found[0].label)] * (name in TABLES),
            )
        if not found:
            return None
        self._spare = [other for other in self._spare if other is not found[0]]
        return self._picked(name, found[0])

    def lacks(self, name: str, otherwise: str = "", cure: Cure = ()) -> CurableError:
        place = "" if self.path is None else f" in {self.path}"
        how = f"name a file or sheet {name!r}, or give it" if self._holds_several else "give it"
        message = f"There is no {name} table{place}: {how} with --{name}{otherwise}."
        return CurableError(
            " ".join([message, *self._unreadable.values()]), [cure or (flag(name), FILE)]
        )

    def note_the_rest(self) -> None:
        rest = [s.title for s in self._unused(self._spare) if not self._is_used(s)]
        if rest:
            self.session.note(f"left aside {listing(map(repr, rest))}")
        for (pattern, what, others), title in itertools.product(_MAY_MATTER, rest):
            is_there = any(name in self.tables for name in others)
            if not is_there and re.search(rf"\b({pattern})\b", " ".join(words(title))):
                self.session.warn(f"{title!r} is not used. It may hold the {what}.")

    def _is_used(self, source: Source) -> bool:
        return any(part in self._used for part in vars(source).get("parts", ()))

    def _unused(self, sources: Sequence[Source]) -> list[Source]:
        return [source for source in dict.fromkeys(sources) if source not in self._used]

    def _picked(self, name: str, source: Source) -> Source:
        """The one table for this role among a source's sheets, and among those in one sheet."""
        parts = list(source.parts)
        if len(parts) > 1:
            parts = [parts[k] for k in matching(name, [part.title for part in parts])] or parts
            parts = [p for p in parts if any(len(r) > 1 for r in p.readings[0].head)] or parts[:1]
        tables = [table for part in parts for table in self._tables_in(part)]
        if len(tables) > 1 and name in TABLES:
            found = self._likeliest(name, tables)
            found = found or (self._likeliest("lanes", tables) if name in LANES else [])
            tables = found or tables
        if len(tables) > 1:
            raise self._several(name, tables)
        if len(parts) > 1 or len(self._tables_in(parts[0])) > 1:
            self.session.note(f"took {tables[0].readings[0].origin} for {name}")
        return self._take(tables[0])

    def _take(self, table: Source) -> Source:
        whole = next(part for part, tables in self._split.items() if table in tables)
        self._used |= {table, whole}
        self._beside += [other for other in self._split[whole] if other is not table]
        return table

    def _tables_in(self, part: Source) -> list[Source]:
        if part not in self._split:
            self._split[part] = tables_in(part, self.session)
        return self._split[part]

    def _several(self, name: str, tables: list[Source]) -> InputError:
        origins = " and ".join(table.readings[0].origin for table in tables[:8])
        if len({table.label for table in tables}) == 1:
            return InputError(f"{origins} could each be the {name} table: give it a sheet alone.")
        if name not in TABLES:
            return InputError(f"{origins} could each be the {name} table: name one {name!r}.")
        return CurableError(
            f"{origins} could each be the {name} table: name one {name!r}, or give it as in "
            f"{flag(name)} {tables[0].label!r}.",
            [(flag(name), tables[0].label)],
        )

    def _kinds(self, table: Source) -> Kinds:
        heads = [self.tables[name].readings[0].head for name in PLACES if name in self.tables]
        ids = {loose(text(cell)) for head in heads for row in head for cell in row[:50]} - {""}
        return kinds(table, self.session, ids)

    def _likeliest(self, name: str, tables: list[Source]) -> list[Source]:
        strengths = [self._kinds(table).get(name, 0) for table in tables]
        most = max(strengths, default=0)
        return [t for t, strength in zip(tables, strengths, strict=True) if 0 < strength == most]

    def _leftovers(self, sources: Sequence[Source]) -> list[Source]:
        """Their tables, without those in use, our own reports, and what cannot be read."""
        tables: list[Source] = []
        for source in sources:
            try:
                if not report.is_our_file(Path(source.label)):
                    tables += [table for part in source.parts for table in self._tables_in(part)]
            except InputError as error:
                self._unreadable[source] = str(error)
        beside = [table for table in self._beside if not table.title]
        return self._unused([*tables, *(beside if self.path else ())])

    def _by_columns(self, name: str, alone: bool) -> None:
        tables = self._leftovers(self._spare)
        found = self._likeliest(name, tables)
        if not found and len(tables) == 1 and name == "customers":
            found = tables if alone or "lanes" not in self._kinds(tables[0]) else []
            found = [] if "sites" in self._kinds(tables[0]) and not alone else found
        if len(found) > 1:
            raise self._several(name, found)
        if found:
            self._found(name, found[0])

    def _found(self, name: str, table: Source) -> None:
        self.tables[name] = self._take(table)
        self.session.note(f"took {table.readings[0].origin} for {name}")

    def _are_located(self) -> bool:
        return all(
            has_coordinates(Table.best(name, source.readings[0], FIELDS[name], self.session))
            for name in PLACES
            if (source := self.tables.get(name))
        )

    def _lanes_by_columns(self, everywhere: bool) -> None:
        """Falling back on straight lines would quietly solve another problem than the user's."""
        annexes = matching("fixed_cost", [source.title for source in self._spare])
        spare = [source for k, source in enumerate(self._spare) if k not in annexes]
        doubts = [s for s in self._unused(spare) if _MAY_BE_LANES.search(s.title)]
        tables = self._leftovers(spare if everywhere else doubts)
        found = self._likeliest("lanes", tables)
        said = [[k for k in self._kinds(table) if k in (*LANES, "some costs")] for table in found]
        names = [name for meanings in said for name in meanings]
        if found and len(set(names) & set(LANES)) == len(names) == len(found) and all(said):
            for name, table in zip(names, found, strict=True):
                self._found(name, table)
            return
        doubts = [source for source in doubts if not self._is_used(source)]
        if suspects := found or doubts:
            origin = suspects[0].readings[0].origin if found else repr(suspects[0].title)
            guess = "costs" if "some costs" in names else (names or ["distances"])[0]
            guess = "unit_costs" if found and "tableau" in self._kinds(found[0]) else guess
            origin += f" in {self.path}" if not found else ""
            self.session.fault(
                f"{origin} may hold the lanes, but its name does not say what its "
                "numbers mean: name it costs (for a customer's whole demand), unit_costs or "
                "distances, give it with --costs, --unit-costs or --distances, or move it away.",
                cures=[(flag(guess), suspects[0].label)],
            )
            self.in_doubt = True

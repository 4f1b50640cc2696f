"""Which source is which table: as the caller says, by its name, or else by its columns."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from sscflp.model import InputError, listing, report

from ...cures import FILE, CurableError, Cure, flag
from ...options import TABLES, is_table, listed_tables
from ..files.sheets import Sheet
from ..files.sources import Source, Sources, table_files
from ..session import Session
from ..words.cells import loose, texts
from ..words.names import LANES, PLACES, matching, stem
from .kinds import Kinds, kinds
from .parting import by_role, tables_in


class Finder:
    def __init__(self, path: Path | None, session: Session) -> None:
        self.path, self.session = path, session
        self.tables: dict[str, list[Source]] = {}  # customers and sites may have several
        self.in_doubt = False  # whether some table may hold the lanes, which is a fault already
        self.unreadable: dict[str, str] = {}  # why, by title
        self._sources = Sources(session)
        self._split: dict[Source, list[Source]] = {}
        self._used: set[Source] = set()
        self._beside: list[Source] = []  # the other sheets of the files that were given
        self._ids: dict[Source, set[str]] = {}
        is_folder = path is not None and path.is_dir()
        files = [path / title for title in table_files(path)] if path and is_folder else []
        self._files = {Source(f.name, str(f), partial(self._first_sheet, f)): f for f in files}
        self._spare = list(self._files)  # a folder's files, or a workbook's sheets
        if path is not None and not is_folder:
            self._spare = self._sources.given("the study", path)

    def find(self) -> None:
        options, session, tables = self.session.options, self.session, self.tables
        given = [name for name in TABLES if is_table(name, options.get(name))]
        for name in given:
            with session.collecting():
                tables[name] = [self.given(name, one) for one in listed_tables(name, options[name])]
        replaced = {*given, *(LANES if set(given) & set(LANES) else ())}
        replaced |= {"sites"} if options.get("greenfield") else set()
        replaced |= {"distances"} if "roads" in options else set()
        replaced |= {"demand"} if "demand" in options or "products" in options else set()
        for name in TABLES:
            # Tables of these names hold the customers and the sites, if no others do.
            if name == "plants" and not {"sites", "inbound", "inbound_rate"} & {*tables, *options}:
                name = name if options.get("greenfield") or self._titled("inbound") else "sites"
                self._keep(name, self.named("plants", name))
            elif name in replaced:
                self._used |= set(self._titled(name))
            else:
                self._keep(name, self.named(name))
        session.raise_faults()
        unnamed = [name for name in PLACES if name not in (*tables, *replaced)]
        for name in [*unnamed, *["sizes"] * (bool(unnamed) and "sizes" not in tables)]:
            self._by_columns(name)
        sources = {source for name in PLACES for source in tables.get(name, ())}
        is_lanes = sources & {tables[name][0] for name in LANES if name in tables}
        if len(sources) == 1 and not is_lanes and not options.get("greenfield"):
            for name, part in zip(
                PLACES, by_role((one := sources.pop()).sheet, session), strict=False
            ):
                tables[name] = [_part(one, part)]
        if not tables.keys() & LANES and "roads" not in options:
            self._lanes_by_columns()

    def given(self, name: str, given: Any) -> Source:
        self._beside += (parts := self._sources.given(name, given))
        return self._picked(name, parts)

    def named(self, name: str, role: str = "") -> Source | None:
        """The file or sheet that bears this name, which no other table can then be."""
        if not (found := self._titled(name)):
            return None
        self._used.add(found[0])
        if len(found) > 1:
            raise self._several(role or name, found)
        if found[0].is_invisible:
            self.session.fault(
                f"The sheet {found[0].title!r} of {self.path} is so hidden that a spreadsheet does "
                f"not list it: leave it out with --ignore, or give it as {found[0].label!r}.",
                ("--ignore", found[0].title),
            )
        return self._picked(role or name, self._parts(found[0]))

    def lacks(self, name: str, otherwise: str = "", cure: Cure = ()) -> CurableError:
        place = "" if self.path is None else f" in {self.path}"
        how = f"name a file or sheet {name!r}, or " * (len(self._spare) > 1 or bool(self._files))
        message = f"There is no {name} table{place}: {how}give it with {flag(name)}{otherwise}."
        message = " ".join([message, *self.unreadable.values()])
        return CurableError(message, [cure or (flag(name), FILE)])

    def unused(self, wholly: bool = True) -> list[Source]:
        """The files and sheets that are not read. Our own reports are no tables."""
        return [
            source
            for source in self._free(self._spare, self._used)
            if not (source in self._files and report.is_our_file(self._files[source]))
            if not any(matching(name, [source.title]) for name in ("scenarios", "plan"))
            if not (wholly and self._used & set(self._parts(source, or_nothing=True)))
        ]

    def leftovers(self) -> list[Source]:
        """The tables in those, and the ones that share a file or sheet with a table in use."""
        tables: list[Source] = []
        for source in self.unused(wholly=False):
            try:
                tables += [t for part in self._parts(source) for t in self._tables_in(part)]
            except InputError as error:
                self.unreadable[source.title] = str(error)
        beside = [t for whole in self._used & {*self._split} for t in self._split[whole]]
        tables += sorted(beside, key=lambda table: table.sheet.origin) if self.path else []
        return [table for table in self._free(tables, self._used) if not table.is_invisible]

    def kinds(self, table: Source) -> Kinds:
        sides = [self.tables[name] for name in PLACES if name in self.tables]
        for source in {source for side in sides for source in side} - self._ids.keys():
            cells = source.sheet.rows().iloc[:, :20].to_numpy(object).ravel()
            self._ids[source] = set(map(loose, set(texts(cells))))
        ids = [set[str]().union(*map(self._ids.__getitem__, side)) for side in sides]
        with suppress(InputError):
            return kinds(table.sheet, stem(table.title), self.session, ids)
        return {}

    def _first_sheet(self, file: Path) -> Sheet:
        return self._sources.given("", file)[0].sheet

    def _keep(self, name: str, source: Source | None) -> None:
        self.tables |= {name: [source]} if source else {}

    def _free(self, sources: Sequence[Source], used: set[Source]) -> list[Source]:
        free = (source for source in sources if source not in used)
        names = {s: (s.title or s.sheet.origin, stem(s.title), s.label) for s in free}
        return [s for s, own in names.items() if not any(map(self.session.ignores, own))]

    def _titled(self, name: str) -> list[Source]:
        """Only a table that completes another may stand beside that in a file that was given."""
        completes = name in ("demand", "volume", "capacity", "fixed_cost", "locations")
        places = {source for own in PLACES for source in self.tables.get(own, ())}
        used = self._used - places if name in LANES else self._used  # lanes may list the places
        sources = self._free([*self._spare, *self._beside * completes], used)
        found = [sources[k] for k in matching(name, [source.title for source in sources])]
        return [s for s in found if not used & set(self._parts(s, or_nothing=True))]

    def _parts(self, source: Source, or_nothing: bool = False) -> list[Source]:
        """A file's sheets."""
        if source not in self._files:
            return [source]
        with suppress(*[InputError] * or_nothing):
            return self._sources.given("", self._files[source])
        return []

    def _tables_in(self, part: Source) -> list[Source]:
        if part not in self._split:
            sheets = tables_in(part.sheet, self.session)
            self._split[part] = [_part(part, s) for s in sheets] if sheets[1:] else [part]
        return self._split[part]

    def _picked(self, name: str, parts: list[Source]) -> Source:
        """The one table for this role among a file's sheets, and among those in one sheet."""
        if len(parts) > 1:
            parts = [part for part in parts if not part.is_invisible]
            parts = [parts[k] for k in matching(name, [part.title for part in parts])] or parts
            parts = [part for part in parts if part.sheet.head.shape[1] > 1] or parts[:1]
        tables = [table for part in parts for table in self._tables_in(part)]
        if len(tables) > 1:
            kind = "lanes" if name in (*LANES, "allowed") else name
            tables = self._likeliest(name, tables) or self._likeliest(kind, tables) or tables
        return self._only(name, tables)

    def _only(self, name: str, tables: list[Source]) -> Source:
        if len(tables) > 1:
            raise self._several(name, tables)
        self._used |= {whole for whole, own in self._split.items() if tables[0] in own} | {*tables}
        return tables[0]

    def _several(self, name: str, tables: list[Source]) -> InputError:
        titles = listing(repr(table.title or table.sheet.origin) for table in tables)
        story = f"{titles} could each be the {name}"
        if name not in TABLES or len({table.label for table in tables}) == 1:
            return InputError(f"{story} table: give one that name, and a sheet to itself.")
        more = ", which may be repeated" * (name in PLACES)
        cure = (flag(name), tables[0].label)
        return CurableError(f"{story} table: choose with {flag(name)}{more}.", [cure])

    def _likeliest(self, name: str, tables: list[Source]) -> list[Source]:
        strengths = [self.kinds(table).get(name, 0) for table in tables]
        return [t for t, own in zip(tables, strengths, strict=True) if 0 < own == max(strengths)]

    def _by_columns(self, name: str) -> None:
        found = self._likeliest(name, tables := self.leftovers())
        if not found and len(tables) == 1 and name == "customers":
            is_other = self.kinds(tables[0]).keys() & {"lanes", "sites"}
            found = [] if is_other and not self.session.options.get("greenfield") else tables
        self._keep(name, self._only(name, found) if found else None)

    def _lanes_by_columns(self) -> None:
        """Falling back on straight lines would quietly solve another problem than the user's."""
        found = self._likeliest("lanes", self.leftovers())
        said = [[kind for kind in self.kinds(table) if kind != "lanes"] for table in found]
        names = [name for meanings in said for name in meanings]
        if len(set(names) & set(LANES)) == len(names) == len(found) and all(said):
            for name, table in zip(names, found, strict=True):
                self._keep(name, self._only(name, [table]))
            return
        guess = [*said[0], "distances"][0].replace("some ", "")
        meaning = "who may serve whom" if guess == "allowed" else "the lanes"
        self.session.fault(
            f"{found[0].sheet.origin} may hold {meaning}, but its name does not say what its "
            "numbers mean: give it with --costs (for a customer's whole demand), --unit-costs, "
            "--distances or --allowed, or leave it out with --ignore.",
            (flag(guess), found[0].label),
        )
        self._used |= {*found, *(s for s in self._spare if s.label == found[0].label)}
        self.in_doubt = True


def _part(whole: Source, sheet: Sheet) -> Source:
    return Source("", whole.label, lambda: sheet)

"""Tables and columns that look like part of the study, but are not used."""

import re
from collections.abc import Sequence

from sscflp.model import listing

from ...cures import Cure, flag
from ..fields.records import REQUIRED, Records
from ..files.sources import Source
from ..layout.finding import Finder
from ..layout.kinds import AMOUNTS, any_table, has
from ..layout.table import Table
from ..study.settings import setting_name
from ..words.cells import quoted, texts
from ..words.headers import COORDINATES, DENIES, FIELDS, hinted, means, words
from ..words.names import LANES, SETTINGS_TABLE, stem

# What a table may hold, by the words of its title.
_TITLES = {
    "roads": "^(roads|edges)$",
    "lanes": "times?|travel|durations?|minutes|km|miles|od|routes?|arcs|skims?|distances?|dist"
    "|lanes?|matrix|rates|freight|costs?",
    "sites": "(existing|current)(?!.*(plan|assign|size|result|cost))",
    "sizes": "sizes?|options|tiers|levels",
    "settings": "settings|parameters|params|constraints|rules|limits",
}
_HOW = {
    "lanes": "give it with --costs, --unit-costs or --distances",
    "settings": f"give them as flags, or name the table {SETTINGS_TABLE}",
    "further columns": "move them to the customers or sites",
}
_REACH = r"\b((max|maximum) (\w+ )?(distance|dist|time|km|miles|minutes|customers)|radius)\b"
_OPTIONAL = ("handling_cost", "min_load", "closing_cost", "unserved_penalty", "pinned", "status")

Suspicion = tuple[str, list[Cure]]  # what a table seems to hold, and the flags that would read it


def check_columns(read: Sequence[Records]) -> None:
    tables = [table for records in read for table in records.tables]
    titles = [table.titles[k] for table in tables for k in table.spare]
    used, held = ({_resource(t) for t in titles if side in words(t)} for side in REQUIRED[:2])
    for table in tables:
        for k in table.spare:
            if (name := _resource(table.titles[k])) and name in used & held:
                _ask(table, k, f"a further capacity: give --resource {name}", ("--resource", name))
            else:
                _check_column(table, k)
        if spare := listing((quoted(table.titles[k]) for k in table.spare), 8):
            table.session.notes.append(f"Not used in {table.sheet.origin}: {spare}")


def check_lane_columns(table: Table) -> None:
    """Of a list of distances that gives the costs. What it repeats about its sites is no doubt."""
    theirs = FIELDS["sites"]["fixed_cost"][:1] + FIELDS["sites"]["closing_cost"]
    for k in () if "value" in table.named else filter(table.holds_numbers, table.spare):
        is_cost = {"cost", "costs", "toll", "tolls", "freight"} & set(words(table.titles[k]))
        if is_cost and not means(table.titles[k], theirs):
            _ask(table, k, "the lanes' cost: give the table with --costs or --unit-costs too")


def _resource(title: str) -> str:
    """As cold, of demand_cold."""
    rest = [word for word in words(title) if word not in REQUIRED]
    return "_".join(rest) if rest != words(title) else ""


def _ask(table: Table, column: int, story: str, *cures: Cure) -> None:
    name = f"{table.name}.{' '.join(table.titles[column].split())}"
    story = f"{table}: {quoted(table.titles[column])} is not used, but may be {story}"
    table.session.fault(f"{story}, or leave it out with --ignore.", *cures or [("--ignore", name)])


def _check_column(table: Table, column: int) -> None:
    title, name, options = table.titles[column], table.name, table.session.options
    may_pin = name == "customers" and "pinned" not in (*table.named, *table.columns)
    if may_pin and means(title, FIELDS["costs"]["site"][:2]):
        _ask(table, column, "binding: pin the customers with --column customers.pinned=HEADER")
    if not table.holds_numbers(column):
        return
    if re.search(_REACH, " ".join(words(title))):
        return _ask(table, column, "a limit: give --max-distance, or the pairs in a table allowed")
    field, flags = hinted(title, name), options.keys() - table.columns.keys()
    has_costs = options.get("objective", "cost") == "cost" or "budget" in options
    if field in ("", *COORDINATES, *table.named, *table.in_doubt, *flags):
        return
    if field.endswith("_cost") and not has_costs:
        return
    what, naming = field.replace("_", " "), f"--column {name}.{field}=HEADER"
    if field in table.columns:
        how = "give --resource" if field in REQUIRED[:2] else f"add it to {table.title(field)!r}"
        _ask(table, column, f"another {what}: {how}, take it instead with {naming}")
    elif field != "handling_cost" and field in DENIES and DENIES[field](title):
        _ask(table, column, f"the {what} in other terms: convert it")
    else:
        _ask(table, column, f"the {what}: name it with {naming}", table.naming(field, column))


def check_tables(finder: Finder, both: tuple[Records, Records]) -> None:
    session, doubted = finder.session, []

    def ask(source: Source, name: str, kind: str, cures: list[Cure]) -> None:
        how, why = _HOW.get(kind, f"give it with {flag(kind)}"), finder.unreadable.get(source.title)
        message = f"{name} is not used, but may hold {kind}: {how}, or leave it out with --ignore."
        cures = cures or [("--ignore", source.title or name)]
        session.fault(f"{message} {why}" if why else message, *cures)

    for table in finder.leftovers():
        if found := _by_content(finder, table) or _as_places(finder, table, both):
            doubted.append(table.label)
            ask(table, table.sheet.origin, *found)
    has_lanes = finder.tables.keys() & LANES or finder.in_doubt or "roads" in session.options
    idle = {"lanes", "roads"} if has_lanes else set()
    idle |= finder.tables.keys() & {"sizes"}
    for source in (unused := finder.unused()):
        title = " ".join(words(stem(source.title)))
        kinds = [k for k, p in _TITLES.items() if k not in idle and re.search(rf"\b({p})\b", title)]
        if kinds and not source.is_invisible and not any(source.label in own for own in doubted):
            cures: list[Cure] = [("--roads", source.label)] if kinds[0] == "roads" else []
            ask(source, repr(source.title), kinds[0], cures)
    if unused:
        session.notes.append(f"Left aside: {listing(repr(source.title) for source in unused)}")


def _by_content(finder: Finder, source: Source) -> Suspicion | None:
    kinds, tables = finder.kinds(source), finder.tables.keys()
    is_chosen = "distances" in finder.session.options or not source.title
    wanted = {"inbound", "allowed", "sizes", *["demand"] * bool(tables & {"plants", "inbound"})}
    for kind in wanted & kinds.keys() - tables:
        return kind, [(flag(kind), source.label)]
    if kinds.keys() & {*LANES[:2], "some costs"} and not tables & LANES[:2] and not is_chosen:
        return "lanes", []
    rows = ([*filter(None, texts(row))] for row in source.sheet.head[:50, :10])
    if not kinds and any(row[1:] and "_" in row[0] and setting_name(row[0]) for row in rows):
        return "settings", []
    return None


def _as_places(finder: Finder, source: Source, both: tuple[Records, Records]) -> Suspicion | None:
    """Further customers or sites, or further columns for ours. Another version of them is none."""
    kinds, options = finder.kinds(source), finder.session.options
    for places in (places for places in both if places.table.name in kinds):
        table, name = any_table(source.sheet, finder.session), places.table.name
        ids = table.listed("id", FIELDS[name]["id"])
        cells = table.sample([*ids, *table.filled, 0][0])
        if 2 * places.roster.count(cells) > len(cells):
            lacking = (FIELDS[name].keys() & _OPTIONAL) - {*places.frame, *options}
            if any(has(table, name, field, 1) for field in lacking):
                return "further columns", []
            continue
        # Any table of places may have a population, and one of vehicles a capacity.
        is_alike = ids if name == "sites" else table.headed(places.table.title("demand"))
        if is_alike and kinds[name] >= AMOUNTS and name in finder.tables.keys() - options.keys():
            return name, [(flag(name), own.label) for own in (*finder.tables[name], source)]
    return None

"""Tables and columns that look like part of the study, but are not used."""

import re
from collections.abc import Sequence

from sscflp.model import listing

from ...cures import Cure, flag
from ..fields.records import REQUIRED, Records
from ..files.sources import Source
from ..layout.finding import Finder
from ..layout.kinds import AMOUNTS, any_table
from ..layout.table import Table
from ..study.settings import setting_name
from ..words.cells import quoted, texts
from ..words.headers import COORDINATES, DENIES, FIELDS, hinted, means, words
from ..words.names import LANES, SETTINGS_TABLE, matching, stem

# Words in a title, what they promise, and the tables that make the promise idle.
_TITLES = (
    ("times?|travel|durations?|minutes|km|miles|od|routes?|arcs|skims?", "lanes", LANES),
    ("distances?|dist|lanes?|matrix|rates|freight|costs?", "lanes", LANES),
    ("(existing|current)(?!.*(plan|assign|size|result|cost))", "sites", ()),
    ("sizes?|options|tiers|levels", "sizes", ("sizes",)),
    ("settings|parameters|params|constraints|rules|limits", "settings", ()),
)
_REACH = r"\b((max|maximum) (\w+ )?(distance|dist|time|km|miles|minutes|customers)|radius)\b"
_OPTIONAL = ("handling_cost", "min_load", "closing_cost", "unserved_penalty", "pinned", "status")


def check_columns(read: Sequence[Records]) -> None:
    tables = [table for records in read for table in records.tables]
    suffixes = [
        {_resource(t.titles[k], side) for t in tables for k in t.spare} for side in REQUIRED[:2]
    ]
    for table in tables:
        for k in table.spare:
            title = table.titles[k]
            if name := [
                *(
                    {_resource(title, side) for side in REQUIRED[:2]}
                    & suffixes[0]
                    & suffixes[1] - {""}
                ),
                "",
            ][0]:
                _ask(
                    table,
                    k,
                    f"a further capacity: make it one with --resource {name}",
                    ("--resource", name),
                )
            else:
                _check_column(table, k)
        if spare := listing((quoted(table.titles[k]) for k in table.spare), 8):
            table.session.notes.append(f"Not used in {table.sheet.origin}: {spare}")


def _resource(title: str, amount: str) -> str:
    """As cold, of demand_cold."""
    return "_".join(word for word in words(title) if word != amount) * (amount in words(title))


def _ask(table: Table, column: int, story: str, *cures: Cure) -> None:
    name = f"{table.name}.{' '.join(table.titles[column].split())}"
    message = f"{table}: {quoted(table.titles[column])} is not used, but may be {story}"
    table.session.fault(
        f"{message}, or leave it out with --ignore {name!r}.", *(cures or [("--ignore", name)])
    )


def _check_column(table: Table, column: int) -> None:
    title, name, options = table.titles[column], table.name, table.session.options
    may_pin = name == "customers" and "pinned" not in (*table.named, *table.columns)
    if may_pin and means(title, FIELDS["costs"]["site"][:2]):
        _ask(table, column, "binding: pin the customers with --column customers.pinned=HEADER")
    if not table.holds_numbers(column):
        return
    if re.search(_REACH, " ".join(words(title))):
        return _ask(table, column, "a limit: give --max-distance, or the pairs in a table allowed")
    field = hinted(title, name)
    is_idle = (
        field.endswith("_cost")
        and options.get("objective", "cost") != "cost"
        and "budget" not in options
    )
    is_settled = field in ("", *COORDINATES, *table.named, *table.in_doubt) or (
        field in options and field != "demand"
    )
    if (
        is_idle
        or is_settled
        or (field == "demand" and not table.columns.keys() & {"demand"} and "demand" in options)
    ):
        return
    what, naming = field.replace("_", " "), f"--column {name}.{field}=HEADER"
    if field in table.columns:
        how = (
            "give --resource, " * (field in REQUIRED[:2] and name != "demand")
            or f"add it to {quoted(table.title(field))}, "
        )
        _ask(table, column, f"another {what}: {how}take it instead with {naming}")
    elif field != "handling_cost" and field in DENIES and DENIES[field](title):
        _ask(table, column, f"the {what} in other terms: convert it")
    else:
        _ask(table, column, f"the {what}: name it with {naming}", table.naming(field, column))


def check_tables(finder: Finder, both: tuple[Records, Records]) -> None:
    session, doubted = finder.session, set()
    for table in finder.leftovers():
        if found := _by_content(finder, table, both):
            doubted.add(table.label)
            _doubt(finder, table, table.sheet.origin, *found)
    for source in finder.unused():
        said = " ".join(words(stem(source.title)))
        kinds = [
            k
            for p, k, idle in _TITLES
            if re.search(rf"\b({p})\b", said) and not finder.tables.keys() & idle
        ]
        kinds = [
            k for k in kinds if k != "lanes" or not (finder.in_doubt or "roads" in session.options)
        ]
        kinds += [
            name
            for name in ("roads",)
            if matching(name, [source.title]) and not finder.tables.keys() & LANES
        ]
        if source.is_invisible or any(label.startswith(source.label) for label in doubted):
            continue
        if kinds and not (kinds == ["roads"] and "roads" in session.options):
            _doubt(
                finder,
                source,
                repr(source.title),
                kinds[0],
                [(flag(k), source.label) for k in {"roads"} & {*kinds}],
            )
    if rest := listing(repr(source.title) for source in finder.unused()):
        session.notes.append(f"Left aside: {rest}")


def _doubt(finder: Finder, source: Source, name: str, kind: str, cures: list[Cure]) -> None:
    how = {
        "lanes": "give it with --costs, --unit-costs or --distances",
        "settings": f"give them as flags, or name the table {SETTINGS_TABLE}",
        "columns": "move them into that table",
    }.get(
        kind.rpartition(" ")[2],
        f"give it with {flag(kind)}" + ", which may be repeated" * (kind in ("customers", "sites")),
    )
    why = finder.unreadable.get(source.title, "")
    message = (
        f"{name} is not used, but may hold {kind}: {how}, or leave it out with --ignore. {why}"
    )
    finder.session.fault(message.strip(), *(cures or [("--ignore", source.title or source.label)]))


def _by_content(
    finder: Finder, source: Source, both: tuple[Records, Records]
) -> tuple[str, list[Cure]] | None:
    """What it seems to hold, with the flags that would read it."""
    kinds, tables, sheet = finder.kinds(source), finder.tables, source.sheet
    if (
        not source.title
        and (source.label not in {s.label for s in finder.unused()})
        and "lanes" in kinds
    ):
        return None  # it stands beside the table that was chosen from its sheet
    for kind in {"inbound", "allowed", "sizes", "demand"} & kinds.keys() - tables.keys():
        if kind != "demand" or "plants" in tables or "inbound" in tables:
            return kind, [(flag(kind), source.label)]
    if kinds.keys() & {"costs", "unit_costs", "some costs"} and not tables.keys() & LANES[:2]:
        return None if "distances" in finder.session.options else ("lanes", [])
    rows = [[*filter(None, texts(row)), "", ""] for row in sheet.head[:50, :10]]
    if any(
        setting_name(name) and "_" in name and value
        for name, value, *_ in rows[: len(rows) * (not kinds)]
    ):
        return "settings", []
    for places in both:
        if kinds.get(name := places.table.name, 0) < AMOUNTS and not kinds.get(name):
            continue
        table = any_table(sheet, finder.session)
        ids = table.listed("id", FIELDS[name]["id"]) or table.filled[:1]
        cells = table.sample(ids[0]) if ids else []
        if 2 * places.roster.count(cells) > len(cells):
            fields = [
                f for f in _OPTIONAL if f in FIELDS[name] and table.listed(f, FIELDS[name][f][:1])
            ]
            if fields := [
                f for f in fields if not places.has(f) and f not in finder.session.options
            ]:
                return f"the {name}' {listing(fields)} columns", []
        elif kinds[name] >= AMOUNTS and name not in finder.session.options and name in tables:
            return name, [(flag(name), own.label) for own in (*tables[name], source)]
    return None

"""Which column of a table of places holds which field."""

import re
from collections.abc import Collection, Sequence

from ...cures import Cure, flag
from ...limits import per_group, resources, several
from ..files.sheets import HEAD, Sheet
from ..layout.kinds import has
from ..layout.table import Table
from ..session import Session
from ..words.cells import loose, quoted, text, texts
from ..words.headers import AXES, FIELDS, POINTS, hinted, means, words
from ..words.measures import says_ratio
from ..words.numerals import halves, numeral
from .records import REQUIRED

_NEUTRAL = {"demand": "1", "capacity": "inf", "fixed_cost": "0"}


def resource_field(table: str, resource: str) -> str:
    amount = "demand" if table == "customers" else "capacity"
    return f"{amount}_{re.sub('[- ]', '_', resource.lower())}"


def place_table(
    name: str,
    sheet: Sheet,
    session: Session,
    skipped: Collection[str],
    used: Collection[str] | None,
) -> Table:
    """`used` are some cells of the tables that refer to its ids; None if nothing does."""
    table = Table.best(name, sheet, session)
    if table.is_headless and any(re.fullmatch(r"#\d+", title) for title in table.named.values()):
        rows = [[f"#{k + 1}" for k in range(len(table.titles))], *sheet.rows().to_numpy()]
        table = Table(
            name, Sheet.of(sheet.origin, sheet.dialect, rows, range(len(rows))), 0, session
        )
    table.columns |= {f: k for f, k in sheet.fields.items() if f == "id" or f not in table.named}
    if name == "customers" and "move_cost" not in skipped:
        has_moves = table.named.get("current_site") or has(table, name, "move_cost")
        skipped = {*skipped} - {"current_site"} if has_moves else skipped
    claim_fields(table, skipped)
    is_placed = any({*axes} <= {*table.columns} for axes in AXES) or name == "demand"
    if not is_placed or POINTS.keys() & table.named:
        _claim_point(table)
    if "id" not in (*table.named, *sheet.fields):
        _claim_ids(table, used)
    numeric = [k for f, k in table.columns.items() if f in (*REQUIRED, *AXES[0], *AXES[1])]
    table.refuse_data_above(
        lambda row: numeric[1:] and all(numeral(cell).kind == "number" for cell in row[numeric])
    )
    return table


def claim_fields(table: Table, skipped: Collection[str]) -> None:
    """The columns of a field that an option replaces are set aside."""
    options, fields = table.session.options, FIELDS[table.name]
    for resource in resources(options) if table.name in ("customers", "sites", "sizes") else ():
        field, own = resource_field(table.name, resource), set(words(resource))
        found = [k for k in table.spare if re.sub("[- ]", "_", loose(table.titles[k])) == field]
        for k in () if found else table.spare:  # as in "Cold demand (t)"
            said = words(table.titles[k])
            rest = " ".join(word for word in said if word not in own)
            found += [k] * (own <= set(said) and means(rest, fields[field.partition("_")[0]]))
        table.columns |= {field: found[0]} if len(found) == 1 else {}
        table.claim({field: ()})
    for product in several(options.get("products", ())) if table.name == "customers" else ():
        _claim_headed(table, f"demand of {product}", str(product), "products")
    table.claim({f: r for f, r in fields.items() if f not in (*skipped, *table.columns, *POINTS)})
    for field in {*skipped} & {*fields} - {"current_site"}:
        table.settled |= set(table.fits(field, fields[field]))
    for option in ("min_open_per", "max_open_per") if table.name == "sites" else ():
        for header, _ in per_group(option, options.get(option, ())):
            _claim_headed(table, f"group {header}", header, option)
    is_alone = table.name == "sites" and not {*table.columns, *skipped} & {"capacity"}
    if is_alone and re.search(r"(?i)\(min\)", table.title("min_load")) and not table.confirmed:
        table.ask(
            "capacity",
            f"{table}: {quoted(table.title('min_load'))} may be a minimum load, or a capacity in "
            "minutes: name it with --column sites.min_load=HEADER or sites.capacity=HEADER.",
            table.naming("capacity", table.columns["min_load"]),
        )


def _claim_headed(table: Table, field: str, header: str, option: str) -> None:
    if len(found := table.headed(header)) == 1:
        table.columns[field] = found[0]
        return
    titles = ", ".join(quoted(title) for title in table.titles[:30] if title)
    table.session.fault(
        f"{table} has {'several columns' if found else 'no column'} {header!r} for "
        f"{flag(option)}; its headers are {titles}: name one of them."
    )


def _claim_point(table: Table) -> None:
    """Both coordinates in one cell. Under a header such as GPS, the latitude comes first."""
    if named := {field: FIELDS[table.name][field] for field in POINTS if field in table.named}:
        table.claim(named)
    for k in [] if named else [k for k in table.filled[:100] if k not in table.settled]:
        cells, title = texts(table.sample(k)[:20]), table.titles[k]
        if any(re.match(r"(?i)(SRID=\d+;)?(MULTI)?(POINT|POLYGON) ?Z?M? ?\(", c) for c in cells):
            table.columns.setdefault("wkt", k)
        elif 2 * sum(map(bool, map(halves, cells))) > len(cells) and not table.holds_numbers(k):
            said = [f for f in POINTS if means(title, FIELDS[table.name][f][:1])]
            is_fine = all(re.match(r"(?!\[).*(\d[.,]\d\d|°).*(\d[.,]\d\d|°)", c) for c in cells)
            if not said and is_fine and means(title, FIELDS["sites"]["lat_lon"]):
                said = ["lat_lon"]
                table.session.notes.append(
                    f"{quoted(title)} in {table} is latitude, then longitude"
                )
            table.columns |= dict.fromkeys(said[:1], k)


def _claim_ids(table: Table, used: Collection[str] | None) -> None:
    """Ids only label and join, so the column that the lanes use will do, or the first of words."""
    own, firsts = table.columns.get("id"), table.filled[: 1 + (table.sheet.dialect == "frame")]

    def is_used(k: int) -> bool:
        names = map(loose, texts(table.sample(k)))
        return any(name in (used or ()) or name.lstrip("0") in (used or ()) for name in names)

    distinct = [k for k in table.spare[:100] if table.sample(k) and table.is_distinct(k)]
    wordy = [k for k in distinct if not table.holds_numbers(k)]
    if used and len(table.sheet.head) < HEAD and (own is None or not is_used(own)):
        other = FIELDS["plan"]["site"] if table.name == "customers" else FIELDS["costs"]["customer"]
        found = [k for k in wordy if is_used(k) and not means(table.titles[k], other)]
        own = found[0] if len(found) == 1 else own
    free = [k for k in firsts if k not in table.columns.values()]
    found = [k for k in free if not table.holds_numbers(k) and (used is not None or k in wordy)]
    found += [k for k in free if k == firsts[0] and not table.titles[k]]
    keyed = [k for k in distinct if {"id", "name", "code"} & set(words(table.titles[k]))]
    whole = [k for k in distinct if all(text(cell).isdigit() for cell in table.sample(k))]
    if own is not None and used is None and table.is_all_zeros(own):
        own = None
        del table.columns["id"]
    if found := [own] if own is not None else found + keyed * (len(keyed) == 1):
        table.columns["id"] = found[0]
    elif used is not None and (others := wordy + whole):
        otherwise = f", or number the rows with --column {table.name}.id="
        raise table.lacks("id", "", otherwise, table.naming("id", others[0]))


def lack(table: Table, field: str, cures: Sequence[Cure] = ()) -> None:
    """Record that a column is missing, with the likeliest cure. Each column is offered once."""
    if field in table.in_doubt:
        return
    spare = [k for k in table.spare if table.holds_numbers(k)]
    hints = {k: hinted(table.titles[k], table.name) for k in spare}
    nameless = [k for k in spare if not hints[k] and not says_ratio(table.titles[k])]
    likely = [k for k in spare if hints[k] == field] or nameless
    cure = table.naming(field, *likely[: len(likely) == 1])
    is_flag = field in _NEUTRAL and table.name in ("customers", "sites")
    if is_flag and not likely:
        cure = (flag(field), _NEUTRAL[field])
    table.settled |= set(likely) if len(likely) == 1 or hints.get([*likely, -1][0]) else set()
    otherwise = f", or give one value for all with {flag(field)}" * is_flag
    table.ask(field, str(table.lacks(field, "", otherwise)), *(cures or [cure]))


def likely_axes(table: Table) -> list[Cure]:
    """The flags for columns that seem to hold coordinates."""
    hints = {hinted(table.titles[k], table.name): k for k in table.spare if table.holds_numbers(k)}
    for axes in (axes for axes in AXES if {*axes} <= {*hints, *table.columns}):
        return [table.naming(axis, hints[axis]) for axis in axes if axis in hints]
    pairs = [k for k in table.spare if not table.holds_numbers(k) and table.sample(k)]
    pairs = [k for k in pairs if all(map(halves, table.sample(k)[:5]))]
    is_fine = pairs and re.search(r"^[^\[].*\.\d\d\d", text(table.sample(pairs[0])[0]))
    return [table.naming("lat_lon" if is_fine else "x_y", k) for k in pairs[:1]]

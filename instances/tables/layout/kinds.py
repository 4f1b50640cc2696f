"""What a table is, going by its listed headers and by the ids that it holds."""

import re
from collections.abc import Collection, Sequence

from ..files.sheets import Sheet
from ..session import Session
from ..words.cells import loose, mentions_total, texts, yes_or_no
from ..words.headers import COORDINATES, ENDS, FIELDS, REMARKS, means, words
from ..words.measures import says_per_unit
from ..words.names import LANES, PLACES
from .table import Table

Kinds = dict[str, int]  # how strongly a table seems to be each kind; "lanes" is any of LANES

NAMED, AMOUNTS, IDS = 3, 2, 1  # it has the columns that the user named, the numbers, or the ids
PLACE_WORDS = {
    "sites": "(site|warehouse|depot|dc|plant|hub|candidate|clinic|school|hospital)s?|facilit.*",
    "customers": "(customer|client|store|shop|town|demand|pupil|student|patient)s?|cities",
}
_ALL = {f"{name}.{f}": ranks for name in (*PLACES, *LANES) for f, ranks in FIELDS[name].items()}
_SEEN = 200_000  # rows in which the ends of lanes must repeat


def any_table(sheet: Sheet, session: Session) -> Table:
    return Table.best("any", sheet, session, _ALL | ENDS)


def has(table: Table, name: str, field: str, ranks: int | None = None) -> bool:
    return bool(table.listed(field, FIELDS[name][field][:ranks]))


def is_margin(label: str) -> bool:
    """Whether a matrix's row or column holds no lanes, but demands, capacities or fixed costs."""
    sites = FIELDS["sites"]
    return means(label, FIELDS["customers"]["demand"] + sites["capacity"] + sites["fixed_cost"])


def kinds(sheet: Sheet, title: str, session: Session, ids: Sequence[Collection[str]] = ()) -> Kinds:
    """`ids` are the cells of the customers and of the sites, in `loose` form, as far as known."""
    if not sheet.filled.any():
        return {}
    table, named = any_table(sheet, session), Kinds()
    title = title or " ".join(texts(sheet.head[: table.top].ravel()))
    for name, columns in session.columns.items():
        if headers := [header for field, header in columns.items() if header and field != "rows"]:
            own = Table.best(name, sheet, session)
            named |= {name: NAMED} if all(len(own.headed(h)) == 1 for h in headers) else {}
    is_lines = has(table, "demand", "product") and has(table, "demand", "demand")
    if is_lines and not all(map(table.is_distinct, table.listed("id", FIELDS["demand"]["id"]))):
        return {"demand": AMOUNTS}
    if lanes := _lanes(table, title, ids, is_long=True):
        return lanes | {name: NAMED + AMOUNTS for name in named if name in LANES}
    if _lists_sizes(table) and not named.keys() & PLACES:
        return {"sizes": AMOUNTS}
    found = _places(table, title)
    below = texts(table.sample(table.filled[0])[-3:]) if table.filled else []
    is_tableau = any(map(is_margin, table.titles)) and any(map(is_margin, below))
    if not named.keys() & PLACES and (is_tableau or max(found.values(), default=0) < AMOUNTS):
        found = _lanes(table, title, () if is_tableau else ids, is_long=False) or found
    return found | {name: NAMED + found.get(name, 0) for name in named}


def _places(table: Table, title: str) -> Kinds:
    said = [
        word for owner in (title, next(filter(None, table.titles), "")) for word in words(owner)
    ]
    weak = {n: IDS for n, p in PLACE_WORDS.items() if any(re.fullmatch(p, word) for word in said)}
    is_sites = has(table, "sites", "capacity") or has(table, "sites", "fixed_cost", 1)
    is_customers = has(table, "customers", "demand", 1 if is_sites else None)
    return {
        n: AMOUNTS for n, fits in zip(PLACES, (is_customers, is_sites), strict=True) if fits
    } or weak


def _lists_sizes(table: Table) -> bool:
    """Sites may have a size too, but they stand once each, and have ids."""
    size = table.listed("size", (FIELDS["sizes"]["size"][0], "option|level|tier"))
    if len(size) != 1 or _is_located(table) or not has(table, "sites", "capacity"):
        return False
    keys = table.listed("id", FIELDS["sites"]["id"]) or [k for k in _wordy(table) if k not in size]
    return not (table.is_distinct(keys[0]) if keys else table.holds_numbers(size[0]))


def _is_located(table: Table) -> bool:
    return any(table.listed(field, ranks[:1]) for field, ranks in COORDINATES.items())


def _wordy(table: Table) -> list[int]:
    spare = [k for k in table.spare[:100] if not means(table.titles[k], REMARKS)]
    return [k for k in spare if table.sample(k) and not table.holds_numbers(k)]


def lane_ends(table: Table) -> list[int]:
    """The two columns of ids in a list of lanes. Both repeat, unlike in a plan."""
    named = {**ENDS, **{end: FIELDS["costs"][end] for end in ("customer", "site")}}
    ends = [found[0] for end, ranks in named.items() if (found := table.listed(end, ranks))][:2]
    if not (is_named := len(ends) == 2):
        ends = sorted({*ends, *_wordy(table)})
        others = [k for k in table.spare if k not in ends and not is_margin(table.titles[k])]
        if len(ends) != 2 or len(others) > 1:
            return []
    pairs = lane_cells(table, ends)
    repeat = all(len(set(side)) < len(side) for side in zip(*pairs, strict=True))
    return ends if pairs and repeat and (is_named or len(set(pairs)) == len(pairs)) else []


def lane_cells(table: Table, columns: list[int]) -> list[tuple[str, ...]]:
    """Of the rows that have all these cells. Sorted lanes repeat one end only far down."""
    rows = table.sheet.rows(_SEEN).iloc[table.top + 1 :]
    return list(filter(all, zip(*(texts(rows[k]) for k in columns), strict=True)))


def _lanes(table: Table, title: str, ids: Sequence[Collection[str]], is_long: bool) -> Kinds:
    ends = lane_ends(table) if is_long else table.filled[:1]
    values = [k for k in table.spare[:100] if k not in ends and table.holds_numbers(k)]
    sides, titles = [texts(table.sample(k)) for k in ends], [table.titles[k] for k in ends]
    if is_long:
        titles = [table.titles[k] for k in values]
        titles = [own for own in titles if not is_margin(own) or loose(own) in ("cost", "costs")]
    else:
        values = [k for k in values if not any(means(table.titles[k], r) for r in _ALL.values())]
        sides.append([table.titles[k] for k in values])
    if len(sides) < 2 or len(values) < 2 - is_long or (not is_long and _is_located(table)):
        return {}
    for known in ids:
        if not any(3 * sum(loose(cell) in known for cell in side) > len(side) for side in sides):
            return {}
    if is_long and any(means(table.titles[k], ("factory|supplier",)) for k in ends):
        return {"inbound": AMOUNTS}
    if all(yes_or_no(cell) is not None for k in values for cell in table.sample(k)):
        return dict.fromkeys(["lanes", "allowed"], AMOUNTS)
    return dict.fromkeys(["lanes", *filter(None, map(_meaning, [*titles, title]))], AMOUNTS)


def _meaning(title: str) -> str:
    """What the numbers of lanes are said to be. A plain "cost" may be per unit, or not."""
    if says_per_unit(title):
        return "unit_costs"
    if (said := set(words(title))) & {"cost", "costs", "price", "rate", "rates"}:
        return "costs" if mentions_total(title.replace("_", " ")) else "some costs"
    lengths = {"distance", "distances", "km", "kilometers", "kilometres", "miles", "minutes"}
    return "distances" if said & lengths else ""

"""Both coordinates in one cell: as a web map gives them, or as a GIS writes a point."""

import re
from typing import Any

import numpy as np

from .cells import quoted, text
from .headers import POINTS, means, words
from .numerals import numeral, signed_degrees
from .table import Table

_ORDERS = {
    "lat_lon": ("latitude", "longitude"),
    "lon_lat": ("longitude", "latitude"),
    "x_y": ("x", "y"),
}
_POSITION = (
    "(geo|gps|map)?(location|position|point|coord(inate)?s?|geom(etry)?|centroid)|gps|wkt",
)
_WKT = re.compile(r"(?:SRID=\d+;)?POINT ?Z?M? ?\( ?(\S+) ([^\s)]+)[^)]*\)", re.IGNORECASE)
_BETWEEN = [re.compile(mark) for mark in (r"(?<=[NS]),? +", " ?[;/|] ?", ", +", " +", ",")]
_FINE = re.compile(r"[.,]\d\d|°").search  # as degrees must be, to place anything


def halves(cell: Any) -> list[str]:
    """The two numbers in a cell, or nothing."""
    written = " ".join(text(cell).split())
    if point := _WKT.fullmatch(written):
        return list(point.groups())
    for between in _BETWEEN:
        parts = between.split(written.strip("()[] "))
        if len(parts) == 2 and not np.isnan(list(map(_size, parts))).any():
            return parts
    return []


def _size(half: str) -> float:
    value = numeral(signed_degrees(signed_degrees(half, "N", "S"), "E", "W"))
    return abs(value.value("," if "," in half else "."))


def claim_point(table: Table) -> None:
    """Claim the column as one of POINTS, or as "point" if its order cannot be told."""
    if named := {field: () for field in POINTS if field in table.named}:
        table.claim(named)
        return
    found = []
    for k, title in enumerate(table.titles[:100]):
        if k in table.columns.values() and k != table.columns.get("id"):
            continue
        cells = table.sample(k)
        if not any(map(halves, cells[:3])) or table.holds_numbers(k):
            continue
        pairs = list(filter(None, map(halves, cells)))
        said = [
            f for f, ranks in POINTS.items() if re.search(ranks[0] + "$", "".join(words(title)))
        ]
        is_fine = 2 * sum(all(map(_FINE, pair)) for pair in pairs) > len(cells)
        if any(_WKT.fullmatch(text(cell)) for cell in cells):
            found.append((said[0] if said and said[0] != "lat_lon" else "x_y", k))
        elif said:
            found.append((said[0], k))
        elif is_fine or means(title, _POSITION):
            fits = all(_size(a) <= 90 and _size(b) <= 180 for a, b in pairs)
            is_listed = text(cells[0]).startswith("[")  # as in GeoJSON, which has longitude first
            found.append(("lat_lon?" if is_fine and fits and not is_listed else "point", k))
    if len(found) == 1:
        table.columns[found[0][0]] = found[0][1]


def split_point(table: Table) -> None:
    """Give the body two more columns, for the coordinates in the cell."""
    field = next((f for f in (*POINTS, "lat_lon?") if f in table.columns), None)
    if field is None:
        return
    column = table.columns.pop(field)
    cells = table.texts(column)
    pairs = [halves(cell) or [cell, cell] for cell in cells]
    for side, axis in enumerate(_ORDERS[field.removesuffix("?")]):
        table.add(axis, table.titles[column], [pair[side] for pair in pairs])
    table.settled.add(column)
    if field.endswith("?") and not any(re.search("[NS]", cell) for cell in cells[:5]):
        table.session.warn(
            f"{quoted(table.titles[column])} in {table} is taken as latitude, then longitude. "
            f"If it is not, name it with --column {table.name}.lon_lat=HEADER or .x_y=HEADER."
        )

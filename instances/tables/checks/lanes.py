"""Lanes that are something else, and numbers that stand for "no route"."""

import re

import numpy as np

from sscflp.model import Bools, Distances, Floats, Locations, PointCosts

from ...cures import Cure
from ..fields.lanes import Lanes
from ..layout.shapes import Sides
from ..layout.table import Table
from ..words.cells import quoted, text

_CODE = re.compile(
    r"9{3,}(\.9+)?|10{4,}|1e\+\d+|32767|65535|214748364[78]|4294967295|.*e\+[1-9]\d+"
)


def is_true_zero(lanes: Lanes, sides: Sides, placed: Locations | None, demand: Floats) -> Bools:
    """Where 0 is to be expected: a customer has no demand, or stands at the site."""
    found = lanes.value == 0
    place, site = lanes.place[found], lanes.site[found]
    is_there = (demand[place] == 0) | (sides[1].find_all(sides[0].ids)[place] == site)
    if placed is not None and len(place):
        ruler = PointCosts(Distances(locations=placed), demand, len(sides[1]))
        usual = np.median(ruler.distance(lanes.place[:10_000], lanes.site[:10_000]))
        is_there |= ruler.distance(place, site) <= usual / 4
    found[found] = is_there
    return np.asarray(found)


def check_lanes(
    lanes: Lanes, table: Table, sides: Sides, placed: Locations | None, demand: Floats
) -> None:
    value, session, (own, sites) = lanes.value, table.session, sides

    def doubt(story: str, advice: str, *cures: Cure) -> None:
        session.doubt("lanes", f"{table} {story}", advice, *cures)

    def coded(k: int, why: str) -> None:
        place, site = quoted(own.ids[lanes.place[k]]), quoted(sites.ids[lanes.site[k]])
        pair = f"{own.kind} {place} at site {site}"
        advice = f"if that means no route, give --no-route {text(value[k])}"
        doubt(f"has {text(value[k])} for {pair}, {why}", advice, ("--no-route", text(value[k])))

    if not len(value) or not (most := value.max()):
        return
    if most == 1 and len(value) > 5 and np.isin(value, (0, 1)).all() and not value.all():
        return doubt("holds only 0 and 1", "if they say who may serve whom, give it with --allowed")
    # A cost that happens to be round is not repeated, or not that far off.
    if _CODE.fullmatch(text(most)):
        others = value[value < most].max(initial=0)
        if others and most > others * (5 if (value == most).sum() > 1 else 100):
            coded(int(value.argmax()), "far above all others")
    is_distance = table.name == "distances"
    if not value.all():
        is_odd = (value == 0) & ~is_true_zero(lanes, sides, placed, demand)
        # A site cannot stand at many customers, nor a customer at many sites.
        if not (placed and is_distance):
            ends = (lanes.site, lanes.place)[: 1 + is_distance]
            least = [np.maximum(3, np.bincount(end) / (3 if is_distance else 2)) for end in ends]
            many = [(np.bincount(e, is_odd) >= n)[e] for e, n in zip(ends, least, strict=True)]
            is_odd &= np.any(many, axis=0)
        for k in np.flatnonzero(is_odd)[:1].tolist():
            coded(k, "which lie apart" if placed and is_distance else "and for many like it")
    if is_distance and own.ids == sites.ids and not (lanes.place == lanes.site).any():
        doubt("has no lane from a place to itself, so no site may serve its own", "add those lanes")
    is_plan = len(value) == len(own) > len(sites) and (placed or "demand" in table.titles)
    if is_plan and len(sites) > 1 and table.name not in session.options:
        name = table.name if table.sheet.dialect == "workbook" else table.sheet.origin
        story = "gives each customer just one site, as a plan does"
        doubt(story, "leave it out with --ignore", ("--ignore", name))

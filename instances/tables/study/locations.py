"""The coordinates of two kinds of places, in one system."""

import numpy as np

from sscflp.model import Floats, InputError, Locations

from ...cures import FILE, CurableError
from ..fields.columns import likely_axes
from ..fields.places import coordinates
from ..fields.records import Records
from ..words.headers import AXES

_DEGREES, _PLANE = AXES


def locations(both: tuple[Records, Records], measured: bool) -> Locations | None:
    """Unless distances are `measured` on them, faulty coordinates only cost the map."""
    session, metric = both[0].session, both[0].session.options.get("metric")
    own = [[axes for axes in AXES if places.has(*axes)] for places in both]
    shared = [axes for axes in own[0] if axes in own[1]]
    is_flat = metric in ("euclidean", "manhattan")
    if is_flat and shared == [_DEGREES]:
        raise InputError(f"--metric {metric} needs x and y, not latitude and longitude: drop it.")
    found = None
    with session.forgiving() as faults:
        for places in both:
            session.faults |= places.misplaced.get("", {})
        if not shared and not (all(own) and metric == "haversine"):
            raise _unlocated(both, own)
        chosen = [shared[-1 if is_flat else 0]] * 2 if shared else [axes[0] for axes in own]
        here, there = map(coordinates, both, chosen)
        found = Locations(here, there, _DEGREES in chosen or metric == "haversine")
        for places, points, axes in zip(both, (here, there), chosen, strict=True):
            _suggest_other_axes(both, places, axes, np.abs(points) * found.geographic)
    if measured:
        session.faults |= faults
    elif faults and all(own):
        session.notes.append(f"There is no map, because of {next(iter(faults)).splitlines()[0]}")
    return None if faults else found


def _suggest_other_axes(
    both: tuple[Records, Records], places: Records, axes: tuple[str, str], sizes: Floats
) -> None:
    """The other side's x and y, or its cell that holds both, will share the slip."""
    table, (east, north) = places.holders.get(axes[0], places.table), sizes.T
    is_swapped = (east <= 90).all() and (north <= 180).all()
    meant = dict(zip(axes, _DEGREES[::-1] if is_swapped else _PLANE, strict=True))
    meant |= {"lat_lon": "lon_lat" if is_swapped else "x_y"}
    tables = [table] if "latitude" in table.columns else [own.table for own in both]
    cures = [t.naming(meant[f], k) for t in tables for f, k in t.columns.items() if f in meant]
    if cures and (north > 90).mean() >= 0.2:
        doubt = "swapped" if is_swapped else "flat coordinates"
        places.session.fault(f"{table}: if these are {doubt}, name them with --column.", *cures)


def _unlocated(both: tuple[Records, Records], own: list[list[tuple[str, str]]]) -> CurableError:
    if all(own):
        return CurableError(
            f"{both[own[1] == [_PLANE]].table} has x and y, but the other table latitude and "
            "longitude: give both the same kind or, if x is the longitude, --metric haversine.",
            [("--metric", "haversine")],
        )
    lacking = [places.table for places, axes in zip(both, own, strict=True) if not axes]
    cures = [cure for table in lacking for cure in likely_axes(table)]
    cures = cures or [lacking[0].naming(axis) for axes in own for axis in [*axes, ()][0]]
    if both[1].roster.count(both[0].table.titles) > 1:  # its columns are named after sites
        cures = [("--distances", FILE)]
    return CurableError(
        "Distances are needed, for the costs, --max-distance, a service level or the objective: "
        "add a table named costs, unit_costs or distances, give --roads, or give "
        f"{' and '.join(map(str, lacking))} the columns x and y, or latitude and longitude "
        f"(--column {lacking[0].name}.x=HEADER names one, and .lat_lon= or .x_y= one with both).",
        cures or [("--distances", FILE)],
    )

"""The coordinates in the tables: for costs, for distances, or just for the map."""

from collections.abc import Iterator

import numpy as np

from sscflp.model import InputError, Locations

from ..cures import CurableError
from .cells import quoted
from .columns import AXES
from .places import Places

_PLANE, _DEGREES = AXES


def find_locations(
    customers: Places, sites: Places, metric: str | None, measured: bool
) -> Locations | None:
    """Unless distances are `measured` on them, faulty coordinates only cost the map."""
    session, both = customers.table.session, (customers, sites)
    own = [[axes for axes in (_DEGREES, _PLANE) if places.has(*axes)] for places in both]
    shared = [axes for axes in own[0] if axes in own[1]]
    is_flat = metric in ("euclidean", "manhattan")
    if is_flat and shared == [_DEGREES]:
        raise InputError(f"--metric {metric} needs x and y, not latitude and longitude: drop it.")
    if shared:
        chosen = [shared[-1 if is_flat else 0]] * 2
    elif all(own) and metric == "haversine":
        chosen = [axes[0] for axes in own]
    elif measured:
        with session.collecting():
            raise _unlocated(both, own)
        return None
    elif metric is not None:
        raise InputError("--metric is for coordinates, but a table gives the lanes: drop it.")
    else:
        return None
    geographic = _DEGREES in chosen or metric == "haversine"

    def read() -> Locations:
        here, there = (
            places.coordinates(axes, geographic, other.table)
            for places, other, axes in zip(both, both[::-1], chosen, strict=True)
        )
        return Locations(here, there, geographic)

    if measured:
        return read()
    with session.forgiving() as faults:
        locations = read()
    if faults:
        session.note(f"there is no map, because of {faults[0].rstrip('.')}")
    return None if faults else locations


def _unlocated(both: tuple[Places, Places], own: list[list[tuple[str, str]]]) -> CurableError:
    if all(own):
        flat = both[own[1] == [_PLANE]].table
        return CurableError(
            f"{flat} has x and y, but the other table latitude and longitude: give both the same "
            "kind or, if x is the longitude and y the latitude, give --metric haversine.",
            [("--metric", "haversine")],
        )
    if unclear := [places.table for places in both if "point" in places.table.columns]:
        return CurableError(
            "\n".join(
                f"{table}: {quoted(table.title('point'))} holds two numbers, but does not say "
                f"which: name it with --column {table.name}.lat_lon=HEADER, .lon_lat= or .x_y="
                for table in unclear
            ),
            [table.naming("x_y", table.columns["point"]) for table in unclear],
        )
    if sum(both[1].roster.find(title) >= 0 for title in both[0].table.titles) > 1:
        return CurableError(
            f"{both[0].table} has columns that are named after sites: if they hold the lanes, "
            "give that table with --distances, --unit-costs or --costs too.",
            [("--distances", "FILE")],
        )
    lacking = [places.table for places, axes in zip(both, own, strict=True) if not axes]
    axes = next((axes[0] for axes in own if axes), None)
    return CurableError(
        "Distances are needed, for the costs, --max-distance, a service level or the objective: "
        "add a table named costs, unit_costs or distances, or give "
        f"{' and '.join(map(str, lacking))} the columns x and y, or latitude and longitude "
        f"(--column {lacking[0].name}.x=HEADER names one).",
        [lacking[0].naming(axis) for axis in axes] if axes else [("--distances", "FILE")],
    )


def doubts(locations: Locations, customers: Places, sites: Places) -> Iterator[str]:
    """The usual slips in degrees, which put some places far from all the others."""
    if not locations.geographic:
        return
    both = (locations.customers, locations.sites)
    here, there = (np.median(points, axis=0) for points in both)
    spread = max(np.ptp(points, axis=0).max() for points in both)
    apart = np.abs((here - there + 180) % 360 - 180).max()
    for slip, meant in (("are swapped", there[::-1]), ("lack a minus sign", np.abs(there))):
        usual = here if slip == "are swapped" else np.abs(here)
        if apart > max(5, 2 * spread, 5 * np.abs(usual - meant).max()):
            yield f"The sites lie far from the customers, as if one table's coordinates {slip}."
            break
    for places, points in zip((customers, sites), both, strict=True):
        is_null = ~points.any(axis=1)
        if is_null.any() and np.abs(points[~is_null]).max(axis=1, initial=0).min(initial=99) > 3:
            yield (
                f"{places.place(int(is_null.argmax()))} is at latitude 0 and longitude 0, in the "
                "Atlantic: give its real coordinates, if they are missing."
            )
            break


def look_like_degrees(locations: Locations) -> bool:
    """Whether flat coordinates fit the globe, have fractions, and start from no corner."""
    points = np.vstack([locations.customers, locations.sites])
    low, high, reach = points.min(0), points.max(0), np.abs(points).max(0)
    if locations.geographic or reach.max() > 180 or reach.min() > 90 or reach.max() <= 1:
        return False
    has_fractions = (np.abs(10 * points - np.round(10 * points)) > 1e-6).mean() > 0.5
    from_corner = (low >= 0).all() and (low < 0.2 * (high - low)).all()
    return bool(has_fractions and not from_corner)

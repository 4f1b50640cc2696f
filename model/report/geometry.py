"""A plan laid flat and coloured, for any map of it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..points import EARTH_RADIUS
from .breakdown import Breakdown

PALETTE = (
    "#2b6cb0", "#dd7a1f", "#1f9178", "#b8457e", "#7459c2",
    "#7f9a26", "#1a9fc4", "#a3683d", "#d4a514", "#53687e",
)  # fmt: skip
ALERT = "#c62f2f"


class Layout(NamedTuple):
    customers: Floats
    sites: Floats
    unit: str  # of both axes


def layout(parts: Breakdown) -> Layout:
    """Longitude and latitude become kilometres east and north, true at the middle latitude."""
    places = parts.instance.locations
    if places is None:
        raise InputError("A map needs coordinates: give the instance locations.")
    if not places.geographic:
        return Layout(places.customers, places.sites, "")
    longitude, latitude = np.concatenate([places.customers, places.sites]).T
    # Cut the globe at the widest gap, so that a network across the date line stays whole.
    around = np.sort(longitude % 360)
    west = around[(np.argmax(np.diff(around, append=around[0] + 360)) + 1) % len(around)]
    middle = np.radians(latitude.min() + latitude.max()) / 2
    flat = np.column_stack([(longitude % 360 - west) % 360 * np.cos(middle), latitude])
    flat = np.radians(flat - flat.min(0)) * EARTH_RADIUS
    return Layout(flat[: len(places.customers)], flat[len(places.customers) :], "km")


def colours(parts: Breakdown) -> list[str]:
    """Per open site, the colour whose nearest use so far is furthest away."""
    if parts.instance.locations is None:
        return [PALETTE[0]] * len(parts.open_sites)
    sites = layout(parts).sites[parts.open_sites]
    nearest, chosen = np.full((len(PALETTE), len(sites)), np.inf), []
    for k, site in enumerate(sites):
        colour = int(nearest[:, k].argmax())
        np.minimum(nearest[colour], np.hypot(*(sites - site).T), out=nearest[colour])
        chosen.append(PALETTE[colour])
    return chosen


def members(parts: Breakdown) -> list[Ints]:
    """The customers of each open site."""
    order = np.argsort(parts.assignment, kind="stable")
    first, last = (
        np.searchsorted(parts.assignment[order], parts.open_sites + step) for step in (0, 1)
    )
    return [order[a:b] for a, b in zip(first, last, strict=True)]

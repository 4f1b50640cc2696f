"""The coordinates in the tables: for costs, for a distance limit, or just for the map."""

import numpy as np

from sscflp.model import Distances, Floats, InputError, Instance, Ints, Locations, pair_costs

from .places import Places

_DEGREES, _PLANE = ("longitude", "latitude"), ("x", "y")


def find_locations(
    customers: Places, sites: Places, metric: str | None, measured: bool
) -> Locations | None:
    """Unless distances are `measured` on them, faulty coordinates only cost the map."""
    session = customers.table.session
    shared = [axes for axes in (_DEGREES, _PLANE) if customers.has(*axes) and sites.has(*axes)]
    if metric is not None and not measured:
        raise InputError("--metric is for coordinates, but a table gives the lanes: drop it.")
    if metric in ("euclidean", "manhattan") and shared == [_DEGREES]:
        raise InputError(f"--metric {metric} needs x and y, not latitude and longitude: drop it.")
    if not shared:
        if measured:
            session.fault(
                "Distances are needed, for the costs or for --max-distance: add a table named "
                "costs, unit_costs or distances, or give both customers and sites the columns x "
                "and y, or latitude and longitude (--column customers.x=HEADER names one)."
            )
        return None
    axes = shared[-1] if metric in ("euclidean", "manhattan") else shared[0]
    geographic = axes == _DEGREES or metric == "haversine"

    def read() -> Locations:
        here, there = (places.coordinates(axes, geographic) for places in (customers, sites))
        return Locations(here, there, geographic)

    if measured:
        return read()
    with session.forgiving() as faults:
        locations = read()
    if faults:
        session.note(f"there is no map, because of {faults[0].rstrip('.')}")
    return None if faults else locations


def distances(locations: Locations, metric: str | None, customer: Ints, site: Ints) -> Floats:
    rule = Distances(
        locations=locations, metric="manhattan" if metric == "manhattan" else "euclidean"
    )
    demand, capacity = np.ones(len(locations.customers)), np.zeros(len(locations.sites))
    ruler = Instance(demand=demand, capacity=capacity, fixed_cost=0, cost=rule)
    return pair_costs(ruler).of(customer, site)

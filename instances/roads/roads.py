"""`Roads`: one face for every source of roads."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sscflp.model import Floats, InputError, listing

from ..coordinates import coordinate_rows
from ..options import check_amount
from .routes import Block, Limit, Router, Stops
from .vehicles import VEHICLES

DIRECTIONS = ("from-site", "to-site")


class Roads:
    """Travel times and distances by road.

    `source` is an OpenStreetMap extract, a table of edges, a layer of lines or a GraphML file; a
    DataFrame, GeoDataFrame or networkx graph; or a server, as "osrm:http://localhost:5000" or
    "valhalla:http://localhost:8002". `vehicle` is "car" (the default), "truck", "bicycle" or
    "foot". Trips run "from-site" unless `direction` is "to-site". A place may lie `max_snap`
    kilometres from its road, by default 5. The source is read when it is first needed, and once.
    """

    def __init__(
        self,
        source: Any,
        *,
        vehicle: str | None = None,
        direction: str | None = None,
        max_snap: float | None = None,
    ) -> None:
        self.source, self.max_snap = source, max_snap
        self.vehicle = chosen("vehicle", vehicle, tuple(VEHICLES))
        self.direction = chosen("direction", direction, DIRECTIONS) or DIRECTIONS[0]
        self._reading: Mapping[str, Any] = {}
        if max_snap is not None:
            check_amount("max_snap", max_snap)

    def between(
        self, customers: ArrayLike, sites: ArrayLike, *, direction: str | None = None
    ) -> tuple[Floats, Floats]:
        """Minutes and kilometres of the fastest routes, as [customer, site]; inf without a route.

        Places are rows of (latitude, longitude), or for a table of edges the ids of its nodes.
        What the source cannot tell, as minutes where it has no speeds, is NaN.
        """
        ends = stops_of("customer", customers), stops_of("site", sites)
        minutes, km = np.full((2, len(ends[0].ids), len(ends[1].ids)), np.inf)
        for block in trips(self, *ends, Limit(), direction):
            cells = np.ix_(block.origins, block.destinations)
            known = block.km if block.minutes is None else block.minutes
            for table, values in ((minutes, block.minutes), (km, block.km)):
                table[cells] = (
                    np.where(known == np.inf, np.inf, np.nan) if values is None else values
                )
        return minutes, km

    @cached_property
    def _router(self) -> Router:
        from .sources import router

        return router(self.source, self.vehicle, self.max_snap, self._reading)


def router_of(roads: Roads, reading: Mapping[str, Any] | None = None) -> Router:
    """`reading` has the flags that settle an ambiguous table, if it has not been read yet."""
    roads._reading = reading or roads._reading
    return roads._router


def trips(
    roads: Roads, customers: Stops, sites: Stops, limit: Limit, direction: str | None
) -> Iterator[Block]:
    """Blocks of [customer, site], whichever way the trips run."""
    if (chosen("direction", direction, DIRECTIONS) or roads.direction) == "to-site":
        return router_of(roads).routes(customers, sites, limit)
    return map(Block.transposed, router_of(roads).routes(sites, customers, limit))


def chosen(name: str, value: Any, choices: tuple[str, ...]) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str) or (word := value.strip().lower()) not in choices:
        raise InputError(f"{name} is {value!r}: choose one of {listing(choices)}.")
    return word


def stops_of(kind: str, places: Any, ids: Sequence[str] | None = None) -> Stops:
    """From rows of (latitude, longitude), which go by `ids` or their index; or from nodes' ids."""
    with suppress(ValueError):
        flat = np.array(places, object)
        if flat.ndim == 1 and len(flat) and all(isinstance(id_, str | Integral) for id_ in flat):
            return Stops(kind, [str(id_) for id_ in flat], None)
    points = coordinate_rows(f"{kind}s", places, geographic=True)
    if len(bad := np.flatnonzero(~(np.abs(points) <= 360).all(1))):
        raise InputError(
            f"{kind}s[{bad[0]}] is {points[bad[0], ::-1].tolist()}: give it in degrees."
        )
    if ids is not None and len(ids) != len(points):
        raise InputError(f"{kind}_ids has {len(ids)} ids for {len(points)} {kind}s: give one each.")
    points[:, 0] -= 360 * np.round(points[:, 0] / 360)
    return Stops(kind, range(len(points)) if ids is None else [str(id_) for id_ in ids], points)

"""networkx graphs and GraphML files, as OSMnx makes them."""

import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from sscflp.model import Floats, InputError

from .attributes import Travelling, plain
from .edges import EdgeRouter, edge_router
from .layers import in_degrees
from .network import Lines, built
from .routes import Block, Limit, Stops
from .snapping import MapRouter
from .vehicles import VEHICLES, Passage


def read_graphml(path: Path) -> Any:
    import networkx as nx

    try:
        return nx.read_graphml(path, force_multigraph=True)
    except (OSError, ParseError, nx.NetworkXError, LookupError, ValueError) as error:
        raise InputError(f"{path} is no readable GraphML ({error}): save it again.") from None


class GraphRouter:
    """Places are snapped to the graph if both have coordinates. Otherwise they are its nodes."""

    def __init__(
        self, graph: Any, origin: str, vehicle: str | None, max_snap: float | None
    ) -> None:
        self._graph, self._origin, self._max_snap = graph, origin, max_snap
        self._off_road = VEHICLES[vehicle or "car"].off_road
        edges = [
            (u, v, {plain(k): x for k, x in row.items()}) for u, v, row in graph.edges(data=True)
        ]
        columns = {name for *_, row in edges for name in row}
        # OSMnx has already kept the roads of one kind of vehicle, and does not say of which.
        travel = Travelling(origin, columns, osmnx=True, vehicle=vehicle, by_class=False)
        oneway = "yes" if graph.is_directed() else "no"
        self._edges = [
            (u, v, row.get("geometry"), way)
            for u, v, row in edges
            if (way := travel.passage(row, oneway, f"{origin}, edge {u!r} to {v!r}"))
        ]
        if graph.is_directed():
            self._edges = [(u, v, g, way._replace(backward=0)) for u, v, g, way in self._edges]
        self._is_placed = all("x" in row and "y" in row for _, row in graph.nodes(data=True))
        is_measured = self._is_placed or travel.has_lengths or not travel.facts.timed
        self.facts = travel.facts if is_measured else travel.facts._replace(unit=None)

    def routes(self, origins: Stops, destinations: Stops, limit: Limit) -> Iterator[Block]:
        by_map = self._is_placed and origins.points is not None
        return (self._map if by_map else self._by_id).routes(origins, destinations, limit)

    def main_roads(self, points: Floats) -> tuple[Floats, ...]:
        return self._map.main_roads(points) if self._is_placed else ()

    @cached_property
    def _by_id(self) -> EdgeRouter:
        ends = [str(edge[0]) for edge in self._edges], [str(edge[1]) for edge in self._edges]
        ways = np.array([way for *_, way in self._edges]).reshape(-1, len(Passage._fields))
        way = dict(zip(Passage._fields, ways.T, strict=True))
        km = way["km"]
        minutes = np.where(np.isnan(way["minutes"]), 60 * km / way["forward"], way["minutes"])
        if np.isnan(minutes if self.facts.unit is None else km).any():
            raise InputError(f"{self._origin} has no lengths: give each edge km, or minutes.")
        known = minutes if self.facts.timed else None, km if self.facts.unit else None
        return edge_router(ends, *known, way["backward"] == 0, self.facts)

    @cached_property
    def _map(self) -> MapRouter:
        """A two-way street's arcs become one link, so that a place on it may go either way."""
        number = {node: k for k, node in enumerate(self._graph)}
        shapes: list[Floats] = []
        ends = []
        passages: list[Passage] = []
        unpaired: dict[Any, int] = {}
        for u, v, geometry, way in self._edges:
            shape, length = self._shape(u, v, geometry), f"{way.km:.6f}"
            if (twin := unpaired.pop((v, u, length, shape[::-1].tobytes()), None)) is not None:
                passages[twin] = passages[twin]._replace(
                    backward=way.forward, minutes_back=way.minutes
                )
                continue
            if not way.backward:
                unpaired[u, v, length, shape.tobytes()] = len(shapes)
            shapes.append(shape)
            passages.append(way)
            ends.append((number[u], number[v]))
        points = in_degrees(shapes, self._graph.graph.get("crs"), self._origin)
        count = np.array([len(shape) for shape in shapes])
        node = len(number) + np.arange(len(points))
        node[np.cumsum(count) - count], node[np.cumsum(count) - 1] = np.array(ends).T
        network = built(Lines(count, np.array(passages), node, points), self._origin)
        return MapRouter(network, self.facts, self._off_road, self._max_snap)

    def _shape(self, u: Any, v: Any, geometry: Any) -> Floats:
        """From u to v."""
        try:
            ends = np.array([[self._graph.nodes[n][axis] for axis in "xy"] for n in (u, v)], float)
            if geometry is None:
                return ends
            if isinstance(geometry, str):
                geometry = [point.split() for point in re.findall(r"[^(),]+", geometry)[1:]]
            shape = np.array(getattr(geometry, "coords", geometry), np.float64)[:, :2]
            onward, back = (np.abs(shape[[0, -1]] - way).sum() for way in (ends, ends[::-1]))
        except (TypeError, ValueError, IndexError, NotImplementedError) as error:
            raise InputError(
                f"{self._origin}, edge {u!r} to {v!r}: x, y or geometry is unreadable ({error})."
            ) from None
        return shape if onward <= back else shape[::-1]

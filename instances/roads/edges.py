"""Roads whose nodes are the places themselves, by id."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sscflp.model import KILOMETRES, Bools, Floats, InputError, Ints, listing

from .paths import Arcs, fastest
from .routes import Block, Facts, Limit, Stops, named

DECIMALS = 9  # enough for any table, and 0.1 + 0.2 keeps a limit of 0.3


@dataclass(frozen=True)
class EdgeRouter:
    nodes: Mapping[str, int]
    arcs: Arcs
    facts: Facts

    def routes(self, origins: Stops, destinations: Stops, limit: Limit) -> Iterator[Block]:
        if isinstance(origins.ids, range) or isinstance(destinations.ids, range):
            raise InputError("These roads are no map: give the places as the ids of their nodes.")
        node = self._found([*origins.ids, *destinations.ids])
        if (node < 0).any():
            raise InputError(
                f"No road starts or ends at {named((origins, destinations), node < 0)}. The "
                f"roads' nodes are {listing(map(repr, self.nodes), 5)}: use the same ids for both."
            )
        count = len(origins.ids)
        for block in fastest(self.arcs, node[:count], node[count:], limit):
            minutes, km = (
                None if values is None else values.round(DECIMALS) for values in block[2:]
            )
            yield block._replace(minutes=minutes, km=km)

    def main_roads(self, points: Floats) -> tuple[Floats, ...]:
        return ()

    def _found(self, ids: Sequence[str]) -> Ints:
        """Another case or spacing will do, if only one node fits."""
        alike: dict[str, list[str]] = {}
        for name in self.nodes:
            alike.setdefault(_loose(name), []).append(name)
        own = set(ids)
        for names in alike.values():
            if len(names) > 1 and not own.issuperset(names):
                raise InputError(
                    f"The roads have the nodes {listing(map(repr, names))}: spell them alike if "
                    "they are one, or rename one."
                )
        fitting = ([name] if name in self.nodes else alike.get(_loose(name), []) for name in ids)
        return np.array([self.nodes[names[0]] if len(names) == 1 else -1 for names in fitting])


def _loose(name: str) -> str:
    return " ".join(name.casefold().split())


def edge_router(
    ends: tuple[Sequence[str], Sequence[str]],
    minutes: Floats | None,
    km: Floats | None,
    one_way: Bools,
    facts: Facts,
) -> EdgeRouter:
    nodes: dict[str, int] = {}
    tail, head = (
        np.array([nodes.setdefault(n, len(nodes)) for n in end], np.int64) for end in ends
    )
    both = ~one_way
    minutes, km = (None if v is None else np.append(v, v[both]) for v in (minutes, km))
    arcs = Arcs(np.append(tail, head[both]), np.append(head, tail[both]), minutes, km)
    return EdgeRouter(nodes, arcs, facts)


def table_router(source: Any, reading: Mapping[str, Any]) -> EdgeRouter:
    from ..tables import read_edges

    edges = read_edges(source, reading)
    km = None if edges.length is None else edges.length * KILOMETRES[edges.unit or "km"]
    facts = Facts(edges.minutes is not None, None if km is None else edges.unit or "")
    return edge_router((edges.tail, edges.head), edges.minutes, km, edges.one_way, facts)

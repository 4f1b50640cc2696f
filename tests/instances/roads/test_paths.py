"""The contracted search against networkx."""

import networkx as nx
import numpy as np
import pytest

from sscflp.instances.roads import paths
from sscflp.instances.roads.routes import Limit


def tables(arcs, origins, destinations, limit):
    found = np.full((2, len(origins), len(destinations)), np.inf)
    for block in paths.fastest(arcs, origins, destinations, limit):
        for table, values in zip(found, block[2:], strict=True):
            if values is not None:
                table[np.ix_(block.origins, block.destinations)] = values
    return found


@pytest.mark.parametrize("seed", range(12))
def test_routes_are_the_fastest_and_of_those_the_shortest(seed, monkeypatch):
    """With loops, parallel arcs, arcs of no length, ties and nodes that repeat."""
    monkeypatch.setattr(paths, "ROUND", 0 if seed % 3 else 99)
    monkeypatch.setattr(paths, "BATCH", 3)
    rng = np.random.default_rng(seed)
    tail = rng.integers(60, size=200)
    head = (tail + rng.integers(-4, 5, 200)) % 60
    minutes, km = rng.integers(0, 6, (2, 200)).astype(float)
    origins, destinations = (rng.choice(tail, rng.integers(1, 12)) for _ in range(2))
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(zip(tail, head, 1000 * minutes + km, strict=True))
    true = np.full((2, len(origins), len(destinations)), np.inf)
    for i, origin in enumerate(origins):
        reached = nx.single_source_dijkstra_path_length(graph, origin)
        for j in np.flatnonzero(np.isin(destinations, list(reached))):
            true[:, i, j] = divmod(reached[destinations[j]], 1000)

    arcs = paths.Arcs(tail, head, minutes, km)
    for limit in (Limit(), Limit(minutes=8), Limit(km=12)):
        found = tables(arcs, origins, destinations, limit).round(9)
        wanted = (true[0] <= limit.minutes) & (true[1] <= limit.km)
        given = wanted | (found[0] < np.inf)
        assert np.array_equal(found[:, given], true[:, given])
    lengths = tables(arcs._replace(minutes=None, km=minutes), origins, destinations, Limit(km=8))
    assert np.array_equal(lengths[1], np.where(true[0] <= 8, true[0], np.inf))


def test_a_limit_keeps_the_search_near(monkeypatch):
    sizes, dijkstra = [], paths.dijkstra

    def watched(graph, **options):
        sizes.extend([] if options.get("min_only") else [graph.shape[0]])
        return dijkstra(graph, **options)

    monkeypatch.setattr(paths, "dijkstra", watched)
    nodes, ones = np.arange(5000), np.ones(4999)
    arcs = paths.Arcs(nodes[:-1], nodes[1:], ones, ones)
    (block,) = paths.fastest(arcs, np.array([7]), nodes, Limit(km=3))
    assert block.destinations.tolist() == [7, 8, 9, 10]
    assert max(sizes) == 4

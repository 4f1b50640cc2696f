"""How fast roads are read and routed on, and how near to a routing server's answers.

python -m sscflp.scripts.measure.roads graph [FILE.npz]     # beside SciPy's plain dijkstra
python -m sscflp.scripts.measure.roads extract [FILE.pbf] --nodes 10000000
python -m sscflp.scripts.measure.roads server MAP.pbf --server osrm:URL

FILE.npz has the arrays tail, head and metres of two-way roads; without it, a grid is generated.
FILE.pbf keeps the generated extract for the next run.
"""

import argparse
import math
import os
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import sscflp
from sscflp.instances.roads import extracts  # type: ignore[import-not-found]
from sscflp.model import Ints

from .processes import apart, peak_megabytes

BLOCK = 0.004  # degrees between two junctions
BENDS = 5  # points between them
KEPT = 0.7  # of the grid's streets, which leaves 2.8 at a junction, as on real maps
RUN = 3  # streets in one way


def _grid(side: int) -> tuple[Ints, Ints]:
    """Streets east, then streets north, each line by line. Every tenth line is whole."""
    rng, node = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    tail, head = (np.stack([node[:, cut], node.T[:, cut]]) for cut in (np.s_[:-1], np.s_[1:]))
    kept = rng.random(tail.shape) < (KEPT - 0.1) / 0.9
    kept[:, ::10] = True
    return tail[kept], head[kept]


def on_graph(path: Path | None, customers: int, sites: int, plain: bool) -> tuple[float, ...]:
    """Seconds, megabytes, and the sum of the kilometres."""
    import pandas as pd

    rng = np.random.default_rng(0)
    if path is None:
        tail, head = _grid(math.isqrt(5 * customers))
        km = rng.uniform(1, 20, len(tail))
    else:
        with np.load(path) as stored:
            tail, head, km = stored["tail"], stored["head"], np.maximum(stored["metres"], 1) / 1000
    edges = pd.DataFrame({"from": tail, "to": head, "km": km})
    edges = edges.groupby(["from", "to"], as_index=False).min()
    places = rng.choice(np.union1d(tail, head), customers, replace=False)
    began = time.perf_counter()
    if plain:
        size = max(tail.max(), head.max()) + 1
        graph = csr_array((edges["km"], (edges["from"], edges["to"])), (size, size))
        found = dijkstra(graph, directed=False, indices=places[:sites])[:, places]
    else:
        found = sscflp.Roads(edges).between(places, places[:sites])[1]
    return time.perf_counter() - began, peak_megabytes(), found.sum(where=found < np.inf)


def _side(nodes: int) -> int:
    return math.isqrt(int(nodes / (1 + 2 * KEPT * BENDS))) + 2


def write_extract(path: Path, side: int) -> None:
    """A grid of winding streets, some of them one-way."""
    import osmium
    from osmium.osm.mutable import Node, Way

    rng = np.random.default_rng(1)
    tail, head = _grid(side)
    corners = BLOCK * np.column_stack(np.divmod(np.arange(side * side), side)[::-1])
    steps = np.linspace(0, 1, BENDS + 2)[1:-1, None]
    bends = (corners[tail, None] * (1 - steps) + corners[head, None] * steps).reshape(-1, 2)
    points = np.vstack([corners, bends + rng.normal(0, BLOCK / 40, bends.shape)])
    inner = side * side + np.arange(len(bends)).reshape(-1, BENDS)
    refs = 1 + np.column_stack([inner, head])
    opens = np.flatnonzero((tail != np.roll(head, 1)) | (np.arange(len(tail)) % RUN == 0))
    line = np.where(head - tail == 1, tail // side, tail % side)
    with osmium.SimpleWriter(path) as writer:
        for k, (x, y) in enumerate(points, 1):
            writer.add_node(Node(id=k, location=(x, y)))
        for k, (first, end) in enumerate(zip(opens, [*opens[1:], len(tail)], strict=True), 1):
            tags = {"highway": "residential", "oneway": "yes" if k % 10 == 0 else "no"}
            if line[first] % 10 == 0:
                tags = {"highway": "secondary" if line[first] % 100 else "trunk", "maxspeed": "80"}
            way = [int(tail[first]) + 1, *refs[first:end].ravel().tolist()]
            writer.add_way(Way(id=k, nodes=way, tags=tags | {"name": f"Street {k}"}))


def on_extract(
    path: Path, cache: str, width: float, customers: int, sites: int, options: dict[str, Any]
) -> tuple[float, float]:
    os.environ["SSCFLP_CACHE"] = cache
    places, began = np.random.default_rng(0).uniform(0, width, (customers, 2)), time.perf_counter()
    sscflp.from_points(
        customers=places,
        sites=places[:sites],
        demand=1,
        capacity=np.inf,
        fixed_cost=0,
        roads=path,
        **options,
    )
    return time.perf_counter() - began, peak_megabytes()


def beside_server(path: Path, server: str, customers: int, sites: int) -> str:
    """For a car, between random junctions."""
    network, rng = extracts.extract(path, "car"), np.random.default_rng(0)
    junctions = network.degrees(network.first[network.joined & ~network.ferry])[:, ::-1]
    ends = rng.choice(junctions, customers), rng.choice(junctions, sites)
    ours, theirs = (np.array(sscflp.Roads(source).between(*ends)) for source in (path, server))
    both = np.isfinite(ours[0] + theirs[0]) & (theirs > 0).all(0)
    errors = np.quantile(np.abs(ours[:, both] / theirs[:, both] - 1), [0.5, 0.9], axis=1).T
    return "\n".join(
        f"{unit}: half are within {half:.1%}, and nine in ten within {most:.1%}"
        for unit, (half, most) in zip(("Minutes", "Kilometres"), errors, strict=True)
    )


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["graph", "extract", "server"])
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--server", help="one that was built from the same map")
    parser.add_argument("--nodes", type=int, default=10_000_000)
    parser.add_argument("--customers", type=int, default=20_000)
    parser.add_argument("--sites", type=int, default=1000)
    args = parser.parse_args(argv)
    n, m = args.customers, args.sites
    if args.kind == "server":
        if not (args.file and args.server):
            parser.error("give a map, and --server")
        print(beside_server(args.file, args.server, n, m))
        return
    if args.kind == "graph":
        print("| | Time | Peak memory | Sum of the km |\n| --- | ---: | ---: | ---: |")
        for name, plain in (("`Roads.between`", False), ("SciPy's `dijkstra`", True)):
            seconds, megabytes, total = apart(on_graph, args.file, n, m, plain)
            print(f"| {name} | {seconds:.1f} s | {megabytes:.0f} MB | {total:.9g} |", flush=True)
        return
    with tempfile.TemporaryDirectory() as folder:
        path, side = args.file or Path(folder, "grid.osm.pbf"), _side(args.nodes)
        if not path.exists():
            apart(write_extract, path, side)
        print(f"| {path.stat().st_size / 1e6:.0f} MB | Time | Peak memory |\n| --- | ---: | ---: |")
        for name, *job in (
            ("The first reading, and one route", 1, 1, {}),
            (f"{n:,} × {m} within 45 minutes", n, m, {"travel": "time", "max_distance": 45}),
            (f"All {n:,} × {m}", n, m, {}),
        ):
            seconds, megabytes = apart(on_extract, path, folder, BLOCK * (side - 1), *job)
            print(f"| {name} | {seconds:.1f} s | {megabytes:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()

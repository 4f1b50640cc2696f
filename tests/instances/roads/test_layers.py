"""Layers of lines, and graphs."""

import json

import networkx as nx
import numpy as np
import pytest
from road_maps import at

import sscflp
from sscflp import InputError, Roads

ENDS = at((2, 0), (0, 0)), at((0, 0), (2, 0))  # the diagonal is there, and back


def close(values):
    return pytest.approx(np.array(values, float), abs=2e-3, nan_ok=True)


def layer(path, direct, around):
    """The direct road, 2 km, meets the other, 6 km from there, at an inner point."""
    shapes = [(0, 0), (2, 0)], [(-1, 0), (0, 0), (0, 2), (2, 2), (2, 0)]
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "LineString", "coordinates": at(*shape)[:, ::-1].tolist()},
        }
        for shape, properties in zip(shapes, (direct, around), strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.parametrize(
    ("direct", "around", "minutes", "km"),
    [
        ({}, {}, (np.nan, np.nan), (2, 2)),
        ({"One Way": True}, {"One Way": None}, (np.nan, np.nan), (2, 6)),
        ({"oneway": "TF"}, {"oneway": ""}, (np.nan, np.nan), (6, 2)),
        ({"Speed (km/h)": 10}, {"Speed (km/h)": "60"}, (6, 6), (6, 6)),
        ({"minutes": 9, "km": 1}, {"minutes": 7, "km": 14}, (6, 6), (12, 12)),
        ({"highway": "footway"}, {"highway": "primary"}, (6, 6), (6, 6)),
        (
            {"fclass": "primary", "oneway": "T", "maxspeed": 0},
            {"fclass": "primary", "oneway": "B", "maxspeed": 50},
            (9, 2),
            (6, 2),
        ),
    ],
)
def test_a_layers_columns(tmp_path, direct, around, minutes, km):
    found = Roads(layer(tmp_path / "roads.geojson", direct, around)).between(*ENDS)
    assert [table.diagonal() for table in found] == [close(minutes), close(km)]


@pytest.mark.parametrize(
    ("direct", "options", "message"),
    [
        ({"oneway": "T"}, {}, "row 1: oneway is 'T'"),
        ({"Direction": 1}, {}, "rename it oneway"),
        ({"minutes": 3}, {}, "row 2: minutes is missing"),
        ({"speed": 0}, {}, "row 1: speed is 0"),
        ({"km": -1}, {}, "row 1: km is '-1'"),
        ({}, {"vehicle": "foot"}, "--vehicle has no effect"),
        ({}, {"travel": "time"}, "no minutes and no speeds"),
    ],
)
def test_a_layers_faults(tmp_path, direct, options, message):
    study = {"customers": ENDS[0], "sites": ENDS[1], "demand": 1, "capacity": 2}
    roads = layer(tmp_path / "roads.geojson", direct, {})
    with pytest.raises(InputError, match=message):
        sscflp.from_points(**study, fixed_cost=[0, 0], roads=roads, **options)


def test_a_loose_end_joins_the_line_that_it_touches_but_a_crossing_does_not(tmp_path):
    shapes = [(0, 0), (4, 0)], [(3, 0.0003), (3, 1)], [(1, 1), (1, 0)], [(2, -1), (2, 1), (3, 1)]
    lines = {"type": "MultiLineString", "coordinates": [at(*s)[:, ::-1].tolist() for s in shapes]}
    (tmp_path / "roads.json").write_text(json.dumps({"features": [{"geometry": lines}]}))
    km = Roads(tmp_path / "roads.json").between(at((1, 1), (2, -1)), at((0, 0)))[1]
    assert km == close([[2], [7]])


def test_projected_layers(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    path = layer(tmp_path / "roads.geojson", {"oneway": "yes"}, {"oneway": "no"})
    frame = geopandas.read_file(path).to_crs(32631)
    frame.to_file(tmp_path / "roads.shp")
    frame.to_file(tmp_path / "map.gpkg", layer="Roads")
    frame.centroid.to_file(tmp_path / "map.gpkg", layer="Towns")
    for source in (frame, tmp_path / "roads.shp", tmp_path / "map.gpkg"):
        assert Roads(source).between(*ENDS)[1].diagonal() == close([2, 6])
    (tmp_path / "roads.prj").unlink()
    (tmp_path / "other.gpkg").write_text("<OGRVRTDataSource/>")
    for name, message in [
        ("map.gpkg:towns", "row 1: the geometry is no line"),
        ("roads.shp", "declares no coordinate system"),
        ("other.gpkg", "of another kind"),
    ]:
        with pytest.raises(InputError, match=message):
            Roads(tmp_path / name).between(*ENDS)


def osmnx_graph():
    """One-way from 1 to 2, and a bend that is slower from 1 than from 2."""
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for node, (y, x) in enumerate(at((0, 0), (2, 0)).tolist(), 1):
        graph.add_node(node, x=x, y=y)
    bend = [f"{x} {y}" for y, x in at((0, 0), (0, 2), (2, 2), (2, 0)).tolist()]
    graph.add_edge(1, 2, osmid=7, length="2000.0", travel_time="120", highway="primary")
    for u, v, points, seconds in ((1, 2, bend, 720), (2, 1, bend[::-1], 360)):
        shape, kind = f"LINESTRING ({', '.join(points)})", "['residential', 'service']"
        graph.add_edge(u, v, length=6000, travel_time=seconds, geometry=shape, highway=kind)
    return graph


def test_graphs_as_osmnx_makes_them(tmp_path):
    nx.write_graphml(graph := osmnx_graph(), tmp_path / "town.graphml")
    for source in (graph, tmp_path / "town.graphml"):
        minutes, km = Roads(source).between(at((0, 1), (2, 0)), at((0, 0), (0, 1.5)))
        assert km == close([[1, 0.5], [2, 3.5]])
        assert minutes == close([[2, 0.5], [2, 3.5]])
        assert Roads(source).between([1, 2], [1, 2])[0] == close([[0, 6], [2, 0]])
    for *_, row in graph.edges(data=True):
        del row["travel_time"]
    assert np.isnan(Roads(graph).between(*ENDS)[0]).all()
    assert Roads(graph, vehicle="car").between(*ENDS)[0].diagonal() == close([2, 14.4])
    (tmp_path / "town.graphml").write_text("<graphml")
    with pytest.raises(InputError, match="no readable GraphML"):
        Roads(tmp_path / "town.graphml").between(*ENDS)


def test_a_graph_without_coordinates_goes_by_ids():
    graph = nx.Graph([("A", "J", {"km": 0.1}), ("J", "B", {"km": 0.2}), ("C", "D", {"km": 1})])
    study = {"sites": ["b", "D"], "demand": 2, "capacity": 9, "fixed_cost": [0, 0], "roads": graph}
    instance = sscflp.from_points(customers=["A", "C"], max_distance=0.3, **study)
    assert instance.customer_ids == ("A", "C")
    assert (instance.cost.customer.tolist(), instance.cost.cost.tolist()) == ([0], [0.6])
    with pytest.raises(InputError, match="No road starts or ends at customer 'Z'"):
        sscflp.from_points(customers=["A", "Z"], **study)
    with pytest.raises(InputError, match="ids of their nodes"):
        Roads(graph).between(*ENDS)
    timed = Roads(nx.DiGraph([("A", "B", {"minutes": 7})])).between(["A", "B"], ["A"])
    assert np.hstack(timed) == close([[0, np.nan], [7, np.nan]])
    graph.add_edge("j", "C", km=1)
    with pytest.raises(InputError, match="nodes 'J', 'j'"):
        sscflp.from_points(customers=["A"], **study)

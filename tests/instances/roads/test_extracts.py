"""OpenStreetMap's tags, snapping and the cache, on maps of a few roads."""

import numpy as np
import pytest
from road_maps import AROUND, KM, SQUARE, at, osm

import sscflp
from sscflp import InputError, Roads
from sscflp.instances.roads import extracts

pytest.importorskip("osmium")
ROAD = {"highway": "primary"}


def close(values):
    return pytest.approx(np.array(values, float), abs=2e-3)


@pytest.fixture
def square(tmp_path):
    """The direct road from 1 to 2 has these tags, and its middle node those."""

    def made(tags, middle=None, **options):
        ways = [AROUND, ([1, 5, 2], tags)]
        path = osm(tmp_path / "map.osm", SQUARE | {5: (1, 0)}, ways, {5: middle or {}})
        return Roads(path, **options)

    return made


def there_and_back(roads):
    minutes, km = roads.between(at((2, 0), (0, 0)), at((0, 0), (2, 0)))
    return minutes.diagonal(), km.diagonal()


@pytest.mark.parametrize(
    ("vehicle", "tags", "km"),
    [
        ("car", {}, (2, 2)),
        ("car", {"oneway": "yes"}, (2, 6)),
        ("car", {"oneway": "-1"}, (6, 2)),
        ("car", {"oneway": "reversible"}, (6, 6)),
        ("car", {"junction": "roundabout"}, (2, 6)),
        ("car", {"highway": "motorway"}, (2, 6)),
        ("car", {"highway": "motorway", "oneway": "no"}, (2, 2)),
        ("car", {"highway": "footway"}, (6, 6)),
        ("car", {"highway": "construction"}, (6, 6)),
        ("car", {"highway": "track"}, (6, 6)),
        ("car", {"highway": "track", "motor_vehicle": "yes"}, (2, 2)),
        ("car", {"access": "private"}, (6, 6)),
        ("car", {"access": "no", "motorcar": "yes"}, (2, 2)),
        ("car", {"access": "destination"}, (6, 6)),
        ("car", {"hgv": "no", "maxheight": "3", "maxweight": "7.5"}, (2, 2)),
        ("truck", {"hgv": "no"}, (6, 6)),
        ("truck", {"maxheight": "11'6\""}, (6, 6)),
        ("truck", {"maxheight": "14'"}, (2, 2)),
        ("truck", {"maxweight": "7,5 t"}, (6, 6)),
        ("bicycle", {"oneway": "yes"}, (2, 6)),
        ("bicycle", {"oneway": "yes", "oneway:bicycle": "no"}, (2, 2)),
        ("bicycle", {"highway": "motorway"}, (6, 6)),
        ("foot", {"oneway": "yes", "vehicle": "no"}, (2, 2)),
        ("foot", {"motorroad": "yes"}, (6, 6)),
    ],
)
def test_who_may_go_which_way(square, vehicle, tags, km):
    assert there_and_back(square(ROAD | tags, vehicle=vehicle))[1] == close(km)


@pytest.mark.parametrize(
    ("vehicle", "tags", "minutes"),
    [
        ("car", ROAD, (2, 2)),
        ("car", ROAD | {"maxspeed": "30"}, (5, 5)),
        ("car", ROAD | {"maxspeed": "30 mph"}, (3.107, 3.107)),
        ("car", ROAD | {"maxspeed": "DE:urban", "maxspeed:backward": "100"}, (3, 1.5)),
        ("car", ROAD | {"maxspeed": "signals", "surface": "gravel"}, (4, 4)),
        ("truck", ROAD | {"maxspeed": "130"}, (1.5, 1.5)),
        ("foot", ROAD | {"maxspeed": "130"}, (24, 24)),
        ("car", {"route": "ferry", "duration": "00:11"}, (11, 11)),
        ("car", {"route": "ferry", "duration": "PT1H"}, (14.4, 14.4)),
        ("car", {"route": "ferry"}, (8, 8)),
        ("car", {"route": "ferry", "motor_vehicle": "no"}, (14.4, 14.4)),
    ],
)
def test_how_long_it_takes(square, vehicle, tags, minutes):
    assert there_and_back(square(tags, vehicle=vehicle))[0] == close(minutes)


@pytest.mark.parametrize(
    ("vehicle", "node", "minutes"),
    [
        ("car", {"barrier": "bollard"}, 14.4),
        ("car", {"barrier": "gate"}, 2),
        ("car", {"barrier": "gate", "access": "private"}, 14.4),
        ("car", {"highway": "traffic_signals"}, 2 + 8 / 60),
        ("bicycle", {"barrier": "bollard"}, 8),
    ],
)
def test_barriers_and_lights(square, vehicle, node, minutes):
    assert there_and_back(square(ROAD, node, vehicle=vehicle))[0] == close([minutes] * 2)


def test_a_road_for_residents_serves_its_own_places(square):
    km = square(ROAD | {"access": "destination"}).between(*[at((0.5, 0), (1.5, 0), (2, 2))] * 2)[1]
    assert km == close([[0, 1, 3.5], [1, 0, 2.5], [3.5, 2.5, 0]])


def test_places_join_a_one_way_road_where_it_is_nearest(square):
    roads, places = square(ROAD | {"oneway": "yes"}), at((0.4, -0.25), (0.9, 0), (0.6, 0))
    minutes, km = roads.between(places, places)
    assert close([[0, 0.75, 0.45], [7.75, 0, 7.7], [8.05, 0.3, 0]]) == km.T
    assert minutes[1, 0] == close(0.5 + 1)
    assert roads.between(places, places, direction="to-site")[1] == close(km.T)


def test_snapping_matches_a_scan_of_all_segments(tmp_path):
    rng = np.random.default_rng(0)
    bends = np.cumsum(rng.normal(size=(80, 2)) * rng.choice([0.02, 0.3, 3], (80, 1)), axis=0)
    path = osm(tmp_path / "map.osm", dict(enumerate(bends, 1)), [(range(1, 81), ROAD)])
    places = bends[rng.integers(80, size=200)] + rng.uniform(-0.7, 0.7, (200, 2))
    start, step = bends[:-1], np.diff(bends, axis=0)
    length = np.linalg.norm(step, axis=1)
    share = np.clip(((places[:, None] - start) * step).sum(2) / length**2, 0, 1)
    away = np.linalg.norm(start + share[..., None] * step - places[:, None], axis=2)
    way = away + np.cumsum(length) - (1 - share) * length
    km = Roads(path).between(at(*places), at(bends[0]))[1][:, 0]
    assert km == close(way[np.arange(200), away.argmin(1)])


def test_a_stub_is_passed_over_but_an_island_is_not(tmp_path, caplog):
    nodes = SQUARE | {5: (2.3, 0), 6: (2.3, 1), 7: (5, 0), 8: (5, 1)}
    path = osm(tmp_path / "map.osm", nodes, [AROUND, ([5, 6], ROAD), ([7, 8], ROAD)])
    places = at((2.3, 0.5), (5, 0.5)), at((2, 2), (5, 0))
    assert Roads(path).between(*places)[1] == close([[1.8, np.inf], [np.inf, 0.5]])
    assert "cut off from the network: site at index 1, customer at index 1" in caplog.text
    assert Roads(path, max_snap=4).between(*places)[1][1, 0] == close(4.5)


def test_roads_meet_only_at_shared_nodes_and_end_at_the_maps_edge(tmp_path):
    nodes = SQUARE | {5: (0, 0), 6: (1, 0)}
    ways = [AROUND, ([5, 2], ROAD), ([1, 99, 6, 2], ROAD)]
    roads = Roads(osm(tmp_path / "map.osm", nodes, ways))
    assert roads.between(at((0, 0.1)), at((2, 0)))[1] == close([[5.9]])


def test_far_places_are_named(square, tmp_path, caplog):
    def study(roads, place):
        ids = {"customer_ids": ["Near", "Far"], "site_ids": ["Depot"]}
        places = {"customers": at((0, 1), place), "sites": at((0, 0))}
        return sscflp.from_points(
            **places, demand=1, capacity=2, fixed_cost=[0], roads=roads, **ids
        )

    with pytest.raises(InputError, match=r": customer 'Far' \(7.5 km\)\..* --max-snap 8"):
        study(square(ROAD), (9.5, 1))
    with pytest.raises(InputError, match=r"off the map: customer 'Far'\. "):
        study(square(ROAD), (900, 1))
    assert study(square(ROAD, max_snap=8), (9.5, 1)).distance[1] == close([10.5])
    study(square(ROAD), (4, 1))
    assert "Over 1 km from a road: customer 'Far' (2.0 km)" in caplog.text
    bounds = f'<bounds minlon="0" minlat="0" maxlon="{2 / KM}" maxlat="{2 / KM}"/>'
    with pytest.raises(InputError, match="off the map: customer 'Far'"):
        study(osm(tmp_path / "cut.osm", SQUARE, [AROUND], head=bounds), (4, 1))


def test_the_prepared_map_is_kept_until_the_file_changes(square, tmp_path, monkeypatch):
    reads, read = [], extracts._read
    monkeypatch.setattr(extracts, "_read", lambda *given: reads.append(1) or read(*given))
    assert there_and_back(square(ROAD))[1] == close([2, 2])
    assert there_and_back(square(ROAD))[1] == close([2, 2])
    assert len(reads) == 1
    (kept,) = tmp_path.glob("cache/roads/maps/*")
    kept.write_bytes(kept.read_bytes()[:500])
    assert there_and_back(square(ROAD))[1] == close([2, 2])
    assert there_and_back(square(ROAD | {"oneway": "yes"}))[1] == close([2, 6])


def test_what_is_refused(square, tmp_path, monkeypatch):
    (tmp_path / "bad.osm.pbf").write_bytes(b"<html>Not found</html>")
    for source, message in [
        (tmp_path / "bad.osm.pbf", "no readable OpenStreetMap extract"),
        (tmp_path / "absent.osm.pbf", "Cannot read"),
        (osm(tmp_path / "empty.osm", SQUARE, []), "holds no road"),
        (osm(tmp_path / "drawn.osm", {-1: (0, 0), 2: (1, 0)}, [([-1, 2], ROAD)]), "renumber"),
        (7, "of the type int"),
    ]:
        with pytest.raises(InputError, match=message):
            there_and_back(Roads(source))
    with pytest.raises(InputError, match="choose one of car, truck"):
        Roads("map.osm", vehicle="boat")
    with pytest.raises(InputError, match="need a latitude and a longitude"):
        square(ROAD).between(["A"], ["B"])
    for limit, message in (("MOST_POINTS", "over 5 points"), ("MOST_BYTES", "the most is")):
        monkeypatch.setattr(extracts, limit, 5)
        with pytest.raises(InputError, match=message):
            there_and_back(square(ROAD | {"name": limit}))


def test_costs_by_the_kilometre_with_a_limit_in_minutes(square):
    places = {"customers": at((2, 0), (0, 2), (2, 2)), "sites": at((0, 0), (2, 2))}
    options = {"travel": "time", "cost_by": "distance", "max_distance": 4.9, "rate": 10}
    amounts = {"demand": [1, 2, 3], "capacity": 9, "fixed_cost": [0, 0]}
    instance = sscflp.from_points(**places, **amounts, **options, roads=square(ROAD))
    assert instance.distance == close([[2, 4.8], [4.8, 4.8], [np.inf, 0]])
    assert instance.cost == close([[20, 20], [40, 40], [np.inf, 0]])
    assert (instance.distance_unit, instance.max_distance) == ("min", 4.9)
    assert "OpenStreetMap" in instance.road_map.credit
    (line,) = instance.road_map.lines
    assert KM * line == close([(0, 0), (1, 0), (2, 0)])
    with pytest.raises(InputError, match="only up to"):
        instance.replace(max_distance=7)
    in_metres = {"distance_unit": "m", "max_distance": 2500, "per_unit": False}
    instance = sscflp.from_points(**places, **amounts, **in_metres, roads=square(ROAD))
    assert instance.cost / 1000 == close([[2, 2], [2, 2], [np.inf, 0]])
    for wrong in ({"circuity": 1.3}, {"vehicle": "foot"}, {"travel": "fast"}, {"roads": None}):
        with pytest.raises(InputError, match=next(iter(wrong))):
            sscflp.from_points(**places, **amounts, **options | {"roads": square(ROAD)} | wrong)

"""Maps show the right ground, readable names and steady colours, and GDAL opens our GeoJSON."""

import itertools
import json
import xml.etree.ElementTree as ET

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.path import Path
from reports import CUSTOMERS, SITES, SUFFIXES, awkward_result, country, nearest, solved

import sscflp
from sscflp.model import report
from sscflp.model.report import words
from sscflp.model.report.maps import labels
from sscflp.model.report.maps.canvas import Canvas
from sscflp.model.report.maps.layers import Layers


def on_earth(places, sites=1, **options):
    common = {"demand": 1, "capacity": 99, "fixed_cost": 1, "metric": "haversine"}
    return sscflp.from_points(customers=places, sites=places[:sites], **common, **options)


@pytest.mark.parametrize(
    ("land", "water"),
    [
        ([(52.5, 13.4), (48.1, 11.6), (55.4, 10.3)], [(54.5, 7), (54.8, 15)]),  # Germany
        ([(39.7, -105), (33.7, -84.4), (47, -120)], [(27, -90), (47.6, -87.5), (35, -125)]),
        ([(-17.8, 178), (-43.5, 171.5), (-13.6, -172.4)], [(-25, 179.9), (-25, -179.9)]),
        ([(67, 179), (67, -179), (65, -160)], [(60, -179), (69.5, -168)]),  # the Bering Strait
        ([(-10, -55), (0, 20), (-25, 135), (40, -100)], [(0, -30), (42, 51), (-20, 80)]),
        ([(0.5, 114), (-0.5, 102)], [(-4.5, 110)]),
        ([(-80, 0), (-75, 100)], [(-60, 50)]),
    ],
)
def test_land_and_water_are_where_they_belong(land, water):
    canvas = Canvas(on_earth(land + water), [np.array([0])])
    ground = canvas.frame(700).ground

    def inside(layer):
        return sum(Path(ring).contains_points(canvas.customers) * 1 for ring in ground[layer]) % 2

    assert (inside("land") - inside("lakes")).tolist() == [1] * len(land) + [0] * len(water)


def test_a_map_across_the_date_line_stays_whole():
    instance = on_earth([(0, 179.5), (0, -179.5)])
    axes = solved(instance, [0, 0]).plot("map", Figure().subplots())
    assert axes.dataLim.width == pytest.approx(111.2, abs=0.1)


@pytest.mark.parametrize(("opened", "unused_named"), [(4, True), (40, False)])
def test_in_a_picture_every_open_site_has_a_name_that_meets_no_other(opened, unused_named):
    instance = country(300, 2 * opened)
    figure = report.PlanReport(instance, nearest(instance, range(opened)))._picture()
    figure.draw_without_rendering()
    names = {t.get_text(): t.get_window_extent() for t in figure.axes[0].texts}
    assert set(instance.site_ids[:opened]) <= set(names)
    assert bool(set(instance.site_ids[opened:]) & set(names)) == unused_named
    assert not any(a.overlaps(b) for a, b in itertools.combinations(names.values(), 2))


@pytest.mark.parametrize(
    "places",
    [
        [(10, 10)],
        [(10, 10), (10, 10)],
        [(0, 5), (40, 5)],
        [(90, 0), (89, 170)],
        [(5, 5), (5.001, 5)],
    ],
)
def test_odd_places_still_make_a_map(places):
    instance = on_earth(places, unserved_penalty=1)
    for plan in ([0] * len(places), [-1] * len(places)):
        shown = report.PlanReport(instance, plan)
        assert "nan" not in shown._page().split("<main>")[1].split("</main>")[0]
    assert np.isfinite(shown.plot("map", Figure().subplots()).viewLim.bounds).all()


@pytest.mark.parametrize(("customers", "each"), [(3000, 300), (21_000, 100)])
def test_a_large_page_is_light(tmp_path, customers, each):
    instance = country(customers, 150)
    solved(instance, nearest(instance, range(60))).write(page := tmp_path / "plan.html")
    assert page.read_text("utf-8").count("<") < 5000 and page.stat().st_size < each * customers


def test_pictures_hold_the_map_and_the_names_as_text(tmp_path):
    for suffix in SUFFIXES[-2:]:
        awkward_result().write(path := tmp_path / f"map{suffix}")
        assert report.is_our_file(path)
    pixels = imread(tmp_path / "map.png")[..., :3].reshape(-1, 3)
    assert (np.abs(pixels - np.array([0xD1, 0x1F, 0x1F]) / 255).sum(1) < 0.01).any()  # unserved
    texts = {
        element.text for element in ET.parse(tmp_path / "map.svg").iter() if "text" in element.tag
    }
    assert set(SITES) <= texts


def features(path, kind):
    raw = pytest.importorskip("pyogrio.raw")
    meta, _, shapes, columns = raw.read(path, where=f"kind = '{kind}'")
    return meta, shapes, dict(zip(meta["fields"], map(list, columns), strict=True))


def test_gdal_reads_our_ids_as_text_and_a_plane_as_no_degrees(tmp_path):
    result = awkward_result()
    result.write(path := tmp_path / "plan.geojson")
    meta, _, customers = features(path, "customer")
    assert dict(zip(customers["customer"], customers["site"], strict=True)) == result.site_of
    assert customers["customer"] == CUSTOMERS and features(path, "site")[2]["site"] == SITES
    assert "4326" not in meta["crs"] and report.is_our_file(path)


def test_geojson_is_in_degrees_and_cut_at_the_date_line(tmp_path):
    shapely = pytest.importorskip("shapely")
    instance = on_earth([(-10, 178), (-20, 182)], 2, site_ids=["007", "8"])
    solved(instance, [0, 0]).write(path := tmp_path / "plan.geojson")
    meta, shapes, sites = features(path, "site")
    assert meta["crs"] == "EPSG:4326" and (sites["site"], sites["open"]) == (["8", "007"], [0, 1])
    assert [point.coords[0] for point in shapely.from_wkb(shapes)] == [(-178, -20), (178, -10)]
    lane = shapely.from_wkb(features(path, "lane")[1])[1]
    assert [list(piece.coords) for piece in lane.geoms] == [
        [(178, -10), (180, -15)],
        [(-180, -15), (-178, -20)],
    ]


def test_without_coordinates_features_have_no_geometry_and_a_picture_is_a_chart(tmp_path):
    instance = sscflp.Instance(demand=[1, 2], capacity=[5, 5], fixed_cost=1, cost=[[1, 2], [2, 1]])
    for shown in (solved(instance, [0, 1]), sscflp.compare(instance, [0, 0], [0, 1])):
        shown.write(path := tmp_path / "plan.geojson")
        assert {f["geometry"] for f in json.loads(path.read_text())["features"]} == {None}
        shown.write(path := tmp_path / "plan.svg")
        assert "Capacity used" in path.read_text("utf-8") or ">Load<" in path.read_text("utf-8")


def test_tables_carry_coordinates_and_distances():
    tables = solved(on_earth([(50, 8), (51, 8)], unserved_penalty=1), [-1, 0]).tables()
    last = tables["assignments"].iloc[1]
    assert list(last)[4:] == [pytest.approx(111.2, abs=0.1), 51, 8, 50, 8]
    assert list(last.index)[5:7] == ["customer_latitude", "customer_longitude"]
    assert tables["assignments"].site_latitude.isna()[0] and tables["sites"].site_longitude[0] == 8


@pytest.mark.parametrize("seed", range(5))
def test_sites_whose_territories_meet_differ_in_colour(seed):
    towns, rng = country(3000 + seed, 150), np.random.default_rng(seed)
    plans = [np.sort(rng.choice(150, 60, replace=False)) for _ in range(2)]
    canvas = Canvas(towns, plans)
    for plan in plans:
        away = np.linalg.norm(canvas.customers[:, None] - canvas.sites[plan], axis=2)
        for one, other in set(map(tuple, plan[np.argsort(away)[:, :2]].tolist())):
            assert canvas.colours[one] != canvas.colours[other]


def test_in_a_picture_no_line_crosses_a_name_and_no_name_hides_a_site():
    towns = country(900, 90)
    parts = report.PlanReport(towns, nearest(towns, range(70))).parts
    layers = Layers(Canvas(towns, [parts.open_sites]).frame(700), parts)
    at = layers.frame.pixels(layers.marks["site"].flat)
    placed = labels.placed(layers, lambda *_: 60)
    ends = [at[one.number] + (one.dx + 30 * one.align, one.dy) for one in placed]
    lines = [at[one.number] + np.linspace((0, 0), one.line)[:-1] for one in placed if one.line]
    assert len(lines) > 3
    for middle in ends:
        assert not (np.abs(np.vstack([at, *lines]) - middle) < (29, 7)).all(1).any()


def test_long_names_that_start_alike_stay_distinct():
    names = [f"Regional distribution centre for the {end}" for end in ("north", "south", "sou")]
    names += ["x" * 50 + f"{k}" + "y" * k + "z" * 40 for k in (1, 2)] + ["Short", "w" * 40]
    short = words.shortened(names)
    assert len(set(short)) == len(names) and max(map(len, short)) <= words.NAME
    assert short[0].endswith("…north") and short[5] == "Short"
    twins = ["a" * 25 + end for end in ("b" * 40 + "1", "b" * 40 + "2", "c" * 9)]
    assert len(set(words.shortened(twins))) == 3


def test_a_users_matplotlib_settings_change_no_picture(tmp_path):
    towns = country(20, 4)
    result = solved(towns, nearest(towns, range(3)))
    odd = {"text.usetex": True, "savefig.bbox": "tight", "figure.facecolor": "k", "font.size": 30}
    for settings, name in (({}, "plain"), (odd, "odd")):
        with matplotlib.rc_context(settings):
            result.write(tmp_path / f"{name}.svg")
            result.write(tmp_path / f"{name}.html")
            assert matplotlib.rcParams["text.usetex"] == bool(settings)
    for kind in ("svg", "html"):
        assert (tmp_path / f"odd.{kind}").read_bytes() == (tmp_path / f"plain.{kind}").read_bytes()


@pytest.mark.parametrize("sites", [39, 40])
def test_unused_sites_are_drawn_unless_every_customer_is_one(sites):
    towns = country(40, sites)
    page = report.PlanReport(towns, nearest(towns, range(3)))._page()
    assert ("Site not used" in page) == ('class="unused" d="M' in page) == (sites < 40)

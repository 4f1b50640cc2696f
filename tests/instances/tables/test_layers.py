"""Layers from a GIS, and Parquet."""

import json
import sys
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import sscflp
from sscflp import InputError

PLACES = [[13.4, 52.5], [11.6, 48.1]]  # longitude and latitude
TOWNS = gpd.GeoDataFrame(
    {"id": ["007", "Köln"], "demand": [2.5, 3]}, geometry=shapely.points(PLACES), crs=4326
)


def read(source):
    return sscflp.from_tables(customers=source, greenfield=True, max_open=1)


def features(path, *geometries, **more):
    listed = [
        {"type": "Feature", "id": f"f{k}", "properties": {"demand": 1}, "geometry": geometry}
        for k, geometry in enumerate(geometries)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed, **more}))
    return path


def saved(frame, path):
    if path.suffix == ".zip":
        saved(frame, path.with_suffix(".shp"))
        with zipfile.ZipFile(path, "w") as archive:
            for part in sorted({*path.parent.iterdir()} - {path}):
                archive.write(part, part.name)
    else:
        (frame.to_parquet if path.suffix == ".parquet" else frame.to_file)(path)
    return path


@pytest.mark.parametrize("crs", [4326, 25832, 3857])
@pytest.mark.parametrize("suffix", ["", ".geojson", ".gpkg", ".shp", ".zip", ".parquet"])
def test_points_in_any_coordinate_system(tmp_path, suffix, crs):
    frame = TOWNS.to_crs(crs)
    instance = read(saved(frame, tmp_path / f"towns{suffix}") if suffix else frame)
    assert (instance.customer_ids, instance.demand.tolist()) == (("007", "Köln"), [2.5, 3])
    assert instance.cost.locations.geographic
    assert np.allclose(instance.cost.locations.customers, PLACES, atol=1e-6, rtol=0)


def test_a_layer_without_a_coordinate_system_is_flat():
    assert not read(TOWNS.set_crs(None, allow_override=True)).cost.locations.geographic


def test_an_area_stands_at_its_centre(tmp_path):
    holed = shapely.box(0, 0, 4, 4).difference(shapely.box(1, 1, 2, 3))
    shapes = [holed, shapely.union(holed, shapely.box(7, 7, 8, 9)), shapely.MultiPoint(PLACES)]
    ring = [[179, 0], [-177, 0], [-177, 2], [179, 2], [179, 0]]
    geometries = [
        *map(shapely.geometry.mapping, shapes),
        {"type": "Polygon", "coordinates": [ring]},
    ]
    instance = read(features(tmp_path / "areas.geojson", *geometries))
    centres = [*shapely.get_coordinates(shapely.centroid(shapes)), [-179, 1]]
    assert np.allclose(instance.cost.locations.customers, centres)
    assert instance.customer_ids == ("f0", "f1", "f2", "f3")


def test_the_layers_of_a_package_are_told_apart(tmp_path):
    path = tmp_path / "study.gpkg"
    TOWNS.drop(columns="demand").assign(id=["a", "b"], cap=9, cost=1).to_file(path, layer="one")
    TOWNS.to_file(path, layer="two")
    instance = sscflp.read(path)
    assert (instance.customer_ids, instance.site_ids) == (("007", "Köln"), ("a", "b"))
    assert read(f"{path}:two").site_ids == ("007", "Köln")


def test_parquet_tables(tmp_path, facts, clean):
    ids, sites = clean.customer_ids, clean.site_ids
    pd.DataFrame({"id": ids, "demand": clean.demand}).to_parquet(tmp_path / "customers.parquet")
    amounts = {"capacity": clean.capacity, "fixed_cost": clean.fixed_cost}
    pd.DataFrame(amounts, sites).to_parquet(tmp_path / "sites.parquet")
    pd.DataFrame(clean.cost, ids, sites).to_parquet(tmp_path / "costs.parquet")
    assert facts(sscflp.read(tmp_path)) == facts(clean)


@pytest.mark.parametrize(
    ("geometry", "more", "words"),
    [
        ({"type": "LineString", "coordinates": PLACES}, {}, "row 1: the geometry is no point"),
        (None, {}, "'f0': longitude has no value"),
        ({"type": "Point", "coordinates": [500000, 5800000]}, {}, "give one within"),
        (None, {"crs": {"properties": {"name": "EPSG:0"}}}, "unknown coordinate system"),
    ],
)
def test_a_faulty_layer(tmp_path, geometry, more, words):
    with pytest.raises(InputError, match=words):
        read(features(tmp_path / "towns.geojson", geometry, **more))


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp", ".zip", ".parquet"])
@pytest.mark.parametrize("kept", [0, 60])
def test_a_file_that_is_cut_short(tmp_path, suffix, kept):
    path = saved(TOWNS, tmp_path / f"towns{suffix}")
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=rf"towns\{suffix}"):
        read(path)


@pytest.mark.parametrize(("suffix", "extra"), [(".gpkg", "geo"), (".parquet", "parquet")])
def test_only_geojson_needs_no_extra(tmp_path, monkeypatch, suffix, extra):
    plain, other = (saved(TOWNS, tmp_path / f"towns{s}") for s in (".geojson", suffix))
    for module in ("pyogrio", "pyproj", "geopandas", "pyarrow.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    assert read(plain).cost.locations.customers.tolist() == PLACES
    with pytest.raises(InputError, match=rf"pip install .sscflp\[{extra}\]"):
        read(other)


def test_columns_x_and_y_do_not_replace_the_coordinate_system():
    frame = TOWNS.to_crs(3857)
    places = read(frame.assign(x=frame.geometry.x, y=frame.geometry.y)).cost.locations
    assert places.geographic
    assert np.allclose(places.customers, PLACES)


def test_geoarrow(tmp_path):
    TOWNS.to_parquet(path := tmp_path / "towns.parquet", geometry_encoding="geoarrow")
    assert read(path).cost.locations.customers.tolist() == PLACES


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_shapefile_that_does_not_name_its_encoding(tmp_path, encoding):
    TOWNS.to_file(path := tmp_path / "towns.shp", encoding=encoding)
    path.with_suffix(".cpg").unlink()
    assert read(path).customer_ids == ("007", "Köln")


def test_a_primary_key_may_be_the_id(tmp_path):
    TOWNS.assign(id=[10, 20]).to_file(path := tmp_path / "towns.gpkg", layer_options={"FID": "id"})
    assert read(path).customer_ids == ("10", "20")


def test_wkt_of_any_length(tmp_path):
    disc = shapely.Point(300, 400).buffer(1, quad_segs=2000)
    frame = pd.DataFrame({"id": ["a", "b"], "demand": 1, "shape": [disc.wkt, "POINT (0 1)"]})
    frame.to_csv(path := tmp_path / "towns.csv", index=False)
    assert len(disc.wkt) > 131_072
    assert np.allclose(read(path).cost.locations.customers, [[300, 400], [0, 1]])


def test_json_that_is_no_study(tmp_path):
    (path := tmp_path / "plan.json").write_text('{"format": 1, "assignment": {}}')
    with pytest.raises(InputError, match="JSON, which is no study"):
        sscflp.read(path)
    with pytest.raises(InputError, match="JSON, but no GeoJSON"):
        read(path)

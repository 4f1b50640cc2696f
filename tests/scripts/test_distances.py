"""Roads on the command line, and the coverage guide's study by travel time."""

import csv
import json
import re
from pathlib import Path

import pytest
from road_maps import AROUND, SQUARE, at, osm

from sscflp.scripts.cli import main

EDGES = "from,to,km,minutes,one way\nD,J,1,2,yes\nJ,=A,2,3,\nJ,D,10,4,\nP,J,7,1,\nIsle,X,1,1,\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    Path("roads.csv").write_text(EDGES)
    Path("study/customers.csv").write_text("id,demand\n=A,10\n")
    Path("study/sites.csv").write_text("id,capacity,fixed cost\nD,50,0\n")


def cost(capsys, flags):
    capsys.readouterr()
    assert main(["solve", "study", "--json", *flags.split()]) == 0, capsys.readouterr().err
    return json.loads(capsys.readouterr().out)["cost"]


def rows(path):
    return list(csv.reader(Path(path).read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    ("flags", "expected"),
    [("", 30), ("--travel time", 50), ("--travel time --max-distance 5 --cost-by distance", 30)],
)
def test_saved_distances_give_the_same_plan(capsys, flags, expected):
    assert main(["distances", "study", "--roads", "roads.csv", "--out", "lanes.csv"]) == 0
    assert rows("lanes.csv") == [["customer", "site", "minutes", "km"], ["'=A", "D", "5.0", "3.0"]]
    assert cost(capsys, f"--roads roads.csv {flags}") == expected
    assert cost(capsys, f"--distances lanes.csv {flags}") == expected


def test_trips_to_the_site_and_lanes_from_plants(capsys):
    assert cost(capsys, "--roads roads.csv --direction to-site") == 120
    Path("study/plants.csv").write_text("id\nP\n")
    assert cost(capsys, "--roads roads.csv --inbound-rate 2") == 30 + 2 * 17 * 10


def test_a_pair_without_a_route_has_no_row_and_no_plan(capsys):
    Path("study/customers.csv").write_text("id,demand\n=A,10\nIsle,1\n")
    assert main(["distances", "study", "--roads", "roads.csv", "--out", "lanes.csv"]) == 0
    assert len(rows("lanes.csv")) == 2
    assert main(["solve", "study", "--roads", "roads.csv"]) == 3
    assert "No route, or hardly any, for customer 'Isle'" in capsys.readouterr().err


def test_a_map_needs_only_coordinates_and_is_credited(capsys):
    pytest.importorskip("osmium")
    osm(Path("map.osm"), SQUARE, [AROUND])
    places = zip("ABC", at((0, 0), (2, 0), (9.5, 0)).tolist(), strict=True)
    lines = [f"{name},{lat},{lon}" for name, (lat, lon) in places]
    Path("towns.csv").write_text("\n".join(["name,latitude,longitude", *lines]))
    command = ["distances", "towns.csv", "--greenfield", "--roads", "map.osm", "--out", "lanes.csv"]
    assert main(command) == 2
    assert "--out lanes.csv --max-snap 8" in capsys.readouterr().err
    assert not Path("lanes.csv").exists()
    assert main([*command, "--max-snap", "8", "--max-distance", "6.5"]) == 0
    assert "© OpenStreetMap contributors" in capsys.readouterr().out
    assert sorted(a + b for a, b, *_ in rows("lanes.csv")[1:]) == ["AA", "AB", "BA", "BB", "CC"]


def test_no_table_of_the_users_is_replaced():
    Path("mine.csv").write_text(own := "customer,site,minutes,km\n=A,D,1,1\n")
    command = ["distances", "study", "--roads", "roads.csv", "--out"]
    assert main([*command, "mine.csv"]) == main([*command, "roads.csv", "--force"]) == 2
    assert (Path("mine.csv").read_text(), Path("roads.csv").read_text()) == (own, EDGES)
    assert main([*command, "lanes.csv"]) == main([*command, "lanes.csv"]) == 0


def test_the_valley_of_the_coverage_guide(capsys):
    page = (Path(__file__).resolve().parents[2] / "docs/coverage.md").read_text("utf-8")
    code, printed = re.search(r"(import pandas.*?)```\n\n```\n(.*?)```", page, re.DOTALL).groups()
    exec(code, {})
    assert capsys.readouterr().out == printed

"""Instances and plans come back as they were written."""

import json

import numpy as np
import pytest

import sscflp
from sscflp import InputError
from sscflp.instances import read_plan, write_tables

IDS = ["007", "7", "NA", "=1+1", "'=x", "-3", 'a "b", c', "line\nbreak", "<b>\x07", "a;=1", "Total"]


def awkward():
    rng = np.random.default_rng(0)
    cost = np.where(rng.random((11, 3)) < 0.2, np.inf, rng.random((11, 3)) * 1e4)
    return sscflp.Instance(
        demand=rng.integers(1000, 9999, 11) / 1000,
        capacity=[np.inf, 1e15 + 1, 99],
        fixed_cost=rng.random(3),
        cost=cost,
        customer_ids=IDS,
        site_ids=["@home", "7", "id"],
        must_open=["7"],
        must_close=["id"],
        min_open=1,
        max_open=2,
        unserved_penalty=[np.inf, *range(10)],
    )


def on_the_globe():
    return sscflp.from_points(
        customers=[[50.125, 7], [-33, 151]],
        sites=[[48, 2.125], [40, -74]],
        demand=[1, 2],
        capacity=9,
        fixed_cost=1,
        metric="haversine",
        rate=0.125,
        per_unit=False,
        max_distance=16500,
        unserved_penalty=1.5,
    )


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
@pytest.mark.parametrize("make", [awkward, on_the_globe, lambda: sscflp.generate(30, 4)])
def test_written_tables_read_back(tmp_path, facts, make, name):
    instance = make()
    write_tables(instance, tmp_path / name)
    assert facts(sscflp.read(tmp_path / name)) == facts(instance)
    assert sscflp.read(tmp_path / name, max_open=7).max_open == 7


def test_a_spreadsheet_runs_no_id(tmp_path):
    import openpyxl

    write_tables(awkward(), tmp_path)
    assert "\n'=1+1," in (tmp_path / "customers.csv").read_text(encoding="utf-8")
    write_tables(awkward(), tmp_path / "book.xlsx")
    column = openpyxl.load_workbook(tmp_path / "book.xlsx")["customers"]["A"]
    assert {cell.data_type for cell in column} == {"s"}


def test_what_would_not_read_back_is_not_written(tmp_path, clean):
    with pytest.raises(InputError, match="' a'"):
        write_tables(clean.replace(site_ids=[" a", "b"]), tmp_path)
    write_tables(clean, tmp_path)
    with pytest.raises(InputError, match=r"costs\.csv"):
        write_tables(on_the_globe(), tmp_path)


def test_newer_settings_are_refused(read):
    with pytest.raises(InputError, match="upgrade"):
        read({"sscflp_settings": "name,value\nformat,4\n"})


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])
def test_a_written_result_reads_back_as_its_plan(tmp_path, name):
    instance = awkward().replace(customer_ids=[" a", "b ", "_x0041_", *IDS[3:]])
    result = sscflp.solve(instance, method="exact", warm_start=None, time_limit=20)
    result.write(tmp_path / name)
    assert read_plan(tmp_path / name, instance) == result.site_of


@pytest.mark.parametrize(
    "content",
    [
        "Today\n\nCurrent warehouse;Customer ID;Tonnes\nGRAZ;007;1\nKöln;7;2\n;NA;3\n;Total;6\n",
        "007,Graz\n7,Köln\nNA,-\n",
        "who,where\nNA,unserved\n007,Graz\n7,Köln\n",
    ],
)
def test_a_users_plan(tmp_path, clean, content):
    (tmp_path / "plan.csv").write_text(content, encoding="utf-8")
    assert read_plan(tmp_path / "plan.csv", clean) == {"007": "Graz", "7": "Köln", "NA": None}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("customer,site\n007,Grazz\n8,Graz\n7,Graz\n7,Köln\n", "(?s)Grazz.*'8'.*two sites.*'NA'"),
        (json.dumps({"format": 99, "plan": []}), "upgrade"),
        (json.dumps({"format": 1, "assignment": None}), "no plan"),
        (json.dumps({"assignment": {"007": ["Graz"]}}), "not among the sites"),
        ('{"format": 1, "assignment": {"007"', "not valid JSON"),
    ],
)
def test_a_faulty_plan(tmp_path, clean, content, words):
    (tmp_path / "plan").write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        read_plan(tmp_path / "plan", clean)

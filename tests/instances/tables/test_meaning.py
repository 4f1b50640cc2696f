"""What the tables' numbers and the options mean."""

import json
import subprocess
import sys
from math import inf

import numpy as np
import pandas as pd
import pytest

import sscflp
from oracles import SHARED, needs_shared
from sscflp import InputError
from sscflp.model import Distances

LANES = "007,Köln,2\n007,Graz,8\n7,Köln,3\nNA,Köln,5\nNA,Graz,1\n"
XY = {
    "customers": "id,demand,x,y\na,2,0,0\nb,3,6,8\n",
    "sites": "id,capacity,fixed_cost,x,y\nnear,9,1,3,4\nfar,9,1,0,-12\n",
    "costs": None,
}


def test_unit_costs_and_distances(read, facts):
    unit = {"costs": None, "unit_costs": "customer,site,rate\n" + LANES}
    assert facts(read(unit))["cost"] == [[5, 20], [3600, inf], [20, 4]]
    roads = {"costs": None, "distances": "customer,site,km\n" + LANES}
    assert facts(read(roads, rate=2, max_distance=5))["cost"] == [[10, inf], [7200, inf], [40, 8]]
    assert facts(read(roads, per_unit=False))["cost"] == [[2, 8], [3, inf], [5, 1]]


def test_distances_beside_costs_only_limit_them(read, facts):
    instance = read({"distances": "customer,site,km\n" + LANES}, max_distance=3)
    assert facts(instance)["cost"] == [[1.5, inf], [3000.25, inf], [inf, 0]]


def test_coordinates_give_costs_on_demand(read, facts):
    instance = read(XY, rate=2, max_distance=12)
    assert isinstance(instance.cost, Distances)
    assert facts(instance)["cost"] == [[20, 48], [30, inf]]
    assert facts(read(XY, metric="manhattan", per_unit=False))["cost"] == [[7, 12], [7, 26]]


def test_coordinates_beside_costs_serve_the_limit_and_the_map(read, facts):
    tables = XY | {"costs": ",near,far\na,1,2\nb,3,4\n"}
    instance = read(tables, max_distance=12)
    assert facts(instance)["cost"] == [[1, 2], [3, inf]]
    assert instance.locations.sites.tolist() == [[3, 4], [0, -12]]
    tables["customers"] = "id,demand,x,y\na,2,0,0\nb,3,,\n"
    assert read(tables).locations is None
    with pytest.raises(InputError, match="'b': x has no value"):
        read(tables, max_distance=12)


def test_latitude_and_longitude(read, facts):
    tables = {
        "customers": "id;demand;Lat;Lng\na;1;0,500;10,125° W\n",
        "sites": "id;capacity;fixed_cost;longitude;latitude\ns;1;1;-10.125;1.500\n",
        "costs": None,
    }
    assert facts(read(tables))["cost"][0][0] == pytest.approx(6371.0088 * np.pi / 180)
    with pytest.raises(InputError, match="latitude is 91"):
        read(tables | {"customers": "id,demand,lat,lon\na,1,91,0\n"})


@pytest.mark.parametrize("costs", [None, "customer,site,cost\na,near,10\na,far,24\nb,near,15\n"])
def test_optional_columns(read, facts, costs):
    tables = {
        "customers": "id,demand,x,y,Penalty,Pinned to\na,2,0,0,7,\nb,3,6,8,,near\n",
        "sites": "id,capacity,fixed cost,x,y,Status,Handling cost per unit\n"
        "near,unlimited,1,3,4,Open,0.5\nfar,9,1,0,-12,closed,\n",
        "costs": costs,
    }
    found = facts(read(tables, max_open=1))
    assert found["cost"] == [[11, 24], [16.5, inf]]
    assert found["rules"] == (("near",), ("far",), 0, 1)
    assert (found["penalty"], found["amounts"][1]) == ([7, inf], [inf, 9])
    found = facts(read(tables, must_open=["far"], unserved_penalty=3, capacity=5, fixed_cost=6))
    assert found["rules"][:2] == (("far", "near"), ())
    assert (found["penalty"], found["amounts"][1:]) == (3, [[5, 5], [6, 6]])
    assert read(tables, column=["sites.status="]).must_open == ()


def test_named_columns(read):
    tables = {"customers": "id,Ref,demand,POP2000\n1,007,0,5\n2,7,0,6\n3,NA,0,7\n"}
    column = {"customers.id": "ref", "customers.demand": "POP2000"}
    assert read(tables, column=column).demand.tolist() == [5, 6, 7]


def test_ids_that_fit_either_way_round_are_a_question(read):
    tables = {
        "customers": "id,demand\n1,1\n2,1\n",
        "sites": "id,capacity,fixed_cost\n1,1,1\n2,1,1\n",
        "costs": ",1,2\n1,1,2\n2,1,1\n",
    }
    with pytest.raises(InputError, match=r"--column costs\.rows="):
        read(tables)
    assert read(tables, column="costs.rows=sites").cost.tolist() == [[1, 1], [2, 1]]
    labelled = tables | {"costs": "customer" + tables["costs"]}
    assert read(labelled).cost.tolist() == [[1, 2], [1, 1]]
    assert read(tables | {"costs": ",1,2\n1,0,2\n2,2,0\n"}).cost.tolist() == [[0, 2], [2, 0]]
    tables["costs"] = "from,to,cost\n1,2,5\n2,1,6\n"
    with pytest.raises(InputError, match=r"--column costs\.customer="):
        read(tables)
    assert read(tables, column="costs.customer=to").cost.tolist() == [[inf, 6], [5, inf]]


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ({"rate": 2}, "--rate"),
        ({"max_distance": 2}, "--max-distance"),
        ({"capacity": -1}, "capacity"),
        ({"decimal": ";"}, "decimal"),
        ({"encoding": "klingon"}, "klingon"),
        ({"column": ["customers.demand=Nope"]}, "Nope"),
        ({"column": ["customers.colour=x"]}, "fields"),
        ({"column": ["distances.site=x"]}, "no such table"),
        ({"layout": "orlib"}, "--layout"),
        ({"max_sites": 2}, "max_open"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(read, options, word):
    with pytest.raises(InputError, match=word):
        read(**options)


def test_sparse_lanes_stay_a_list():
    ids = [f"p{k}" for k in range(30_000)]
    instance = sscflp.from_tables(
        customers=pd.DataFrame({"id": ids, "demand": 1}),
        sites=pd.DataFrame({"id": ids}),
        costs=pd.DataFrame({"customer": ids, "site": ids[::-1], "cost": 2.0}),
        capacity=1,
        fixed_cost=1,
    )
    assert instance.cost.site.tolist() == list(range(30_000))[::-1]


def test_data_frames(facts, clean):
    customers = pd.DataFrame({"demand": [2.5, 1200, 4]}, index=["007", "7", "NA"])
    sites = pd.DataFrame({"Site": clean.site_ids, "capacity": [1500, 900], "cost": ["1378.72", 20]})
    sites["capacity"] = sites["capacity"].astype("Int64")
    matrix = pd.DataFrame(clean.cost, index=customers.index, columns=clean.site_ids)
    matrix = matrix.replace(inf, np.nan)
    stacked = matrix.rename_axis(index="customer", columns="site").stack().rename("cost")
    forms = [matrix, matrix.T, matrix.reset_index(), matrix.convert_dtypes(), stacked]
    for costs in [*forms, stacked.reset_index().astype({"site": "category"})[::-1]]:
        before = costs.copy()
        assert facts(sscflp.from_tables(customers=customers, sites=sites, costs=costs)) == facts(
            clean
        )
        assert costs.equals(before)


def test_data_frames_with_numbers_for_ids():
    instance = sscflp.from_tables(
        customers=pd.DataFrame({"demand": np.float32([0.1, 2, 3]), "pinned": [None, 1, None]}),
        sites=pd.DataFrame({"capacity": [5, 5], "fixed_cost": [1, 1]}),
        costs=pd.DataFrame([[1, 2], [0, 1], [2, 1]]),
    )
    assert (instance.customer_ids, instance.demand[0]) == (("0", "1", "2"), 0.1)
    assert instance.cost.tolist() == [[1, 2], [inf, 1], [2, 1]]


def test_importing_the_readers_does_not_import_pandas():
    code = "import sys, sscflp.instances; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@needs_shared
def test_the_planners_forms_of_one_problem_agree():
    folder = SHARED / "cases" / "planner"
    cases = json.loads((folder / "cases.json").read_text(encoding="utf-8"))

    def lanes(path):
        instance = sscflp.read(folder / path)
        frame = pd.DataFrame(instance.cost, instance.customer_ids, instance.site_ids)
        return frame.stack().to_dict()

    forms = [lanes(case["args"][0]) for case in cases if case.get("cost") == cases[0]["cost"]]
    assert len(forms) > 3
    assert all(form == forms[0] for form in forms)

"""One small study, in the shapes in which people keep theirs."""

from math import inf

import numpy as np
import pytest

import sscflp
from sscflp import InputError

CUSTOMERS = "Store,Demand\nAsh,2\nBay,3\nCove,4\n"
SITES = "Depot,Capacity,Fixed cost\nNorth,7,50\nSouth,8,60\n"
MATRIX = ",North,South\nAsh,5,10\nBay,13,5\nCove,17,25\n"
PAIRS = [
    ("Ash", 2, "North", 7, 50, 5),
    ("Ash", 2, "South", 8, 60, 10),
    ("Bay", 3, "North", 7, 50, 13),
    ("Bay", 3, "South", 8, 60, 5),
    ("Cove", 4, "North", 7, 50, 17),
    ("Cove", 4, "South", 8, 60, 25),
]
EXPECTED = {
    "ids": (("Ash", "Bay", "Cove"), ("North", "South")),
    "amounts": [[2, 3, 4], [7, 8], [50, 60]],
    "cost": [[10, 20], [39, 15], [68, 100]],
}


def lanes(header, row="{0},{2},{5}"):
    return "".join(f"{line}\n" for line in [header, *(row.format(*pair) for pair in PAIRS)])


def beside(*tables):
    rows = [table.splitlines() for table in tables]
    height = max(map(len, rows))
    padded = [own + ["," * own[0].count(",")] * (height - len(own)) for own in rows]
    return "".join(",,".join(line) + "\n" for line in zip(*padded, strict=True))


LONG = lanes("Customer,Site,Distance")
PLAIN = {"customers": CUSTOMERS, "sites": SITES, "distances": LONG}
SHAPES = {
    "files with their own names": {"a": SITES, "b": LONG, "c": CUSTOMERS},
    "sheets with their own names": {
        "b.xlsx": {"Read me": "Made in May", "Tab1": LONG, "Tab2": SITES, "Tab3": CUSTOMERS}
    },
    "a matrix named for its unit": {"shops": CUSTOMERS, "hubs": SITES, "road km": MATRIX},
    "side by side": {"b.xlsx": {"All": beside(CUSTOMERS, SITES, LONG)}},
    "one below another": {"b.xlsx": {"All": f"{CUSTOMERS}\n{SITES}\n{LONG}"}},
    "stacked under titles": {
        "b.xlsx": {"All": f"Customers\n{CUSTOMERS}\nSites\n{SITES}\nDistances\n{MATRIX}"}
    },
    "customers and sites in one list": {
        "nodes": "id,type,demand,capacity,fixed cost\nAsh,store,2,,\nNorth,depot,,7,50\n"
        "Bay,store,3,,\nCove,store,4,,\nSouth,depot,,8,60\n",
        "distances": LONG,
    },
    "demand on its own sheet, in another order": {
        "b.xlsx": {
            "Customers": "Store,Region\nAsh,E\nBay,E\nCove,W\n",
            "Demand": "Store,2025\nCove,4\nAsh,2\nBay,3\n",
            "Sites": SITES,
            "Distances": MATRIX,
        }
    },
    "capacity and fixed cost in their own files": PLAIN
    | {
        "sites": "Depot,Owner\nNorth,us\nSouth,them\n",
        "capacity": "Depot,Capacity\nSouth,8\nNorth,7\n",
        "fixed_costs": "Depot,Cost\nNorth,50\nSouth,60\n",
    },
    "demand on each lane": {
        "sites": SITES,
        "distances": lanes("Customer,Site,Demand,Distance", "{0},{2},{1},{5}"),
    },
    "everything on each lane": {
        "distances": lanes("From,Capacity,Fixed cost,To,Demand,km", "{2},{3},{4},{0},{1},{5}")
    },
    "a textbook's tableau": {
        "unit_costs": ",Ash,Bay,Cove,Capacity,Fixed cost\nNorth,5,13,17,7,50\n"
        "South,10,5,25,8,60\nDemand,2,3,4,,\n"
    },
    "a tableau with longer margins": {
        "unit_costs": "Depot,Ash,Bay,Cove,Supply available,Fixed cost of depot\n"
        "North,5,13,17,7,50\nSouth,10,5,25,8,60\nDemand required,2,3,4,,\n"
    },
    "a GIS's Id that is 0 in every row": PLAIN
    | {
        "customers": "Id,name,demand\n0,Ash,2\n0,Bay,3\n0,Cove,4\n",
        "distances": lanes("customer,site id,site name,km", "{0},0,{2},{5}"),
    },
    "plants, where no other table holds sites": {
        "customers": CUSTOMERS,
        "plants": SITES,
        "distances": LONG,
    },
    "a matrix without ids": PLAIN | {"distances": "5,13,17\n10,5,25\n"},
    "the same, with a separator at each end": PLAIN | {"distances": "5,10,\n13,5,\n17,25,\n"},
    "longer headers": PLAIN
    | {
        "customers": "Store name,Forecast demand next year,Demand growth %\n"
        "Ash,2,9\nBay,3,9\nCove,4,9\n",
        "sites": "Depot,Storage capacity available,Annual fixed lease cost EUR\n"
        "North,7,50\nSouth,8,60\n",
    },
    "lanes that use the names beside the numbers": PLAIN
    | {"customers": "id,name,demand\n1,Ash,2\n2,Bay,3\n3,Cove,4\n"},
    "distances between all places, as a triangle": PLAIN
    | {
        "distances": ",Ash,Bay,Cove,North,South\nAsh,0,1,1,5,10\nBay,,0,1,13,5\n"
        "Cove,,,0,17,25\nNorth,,,,0,1\nSouth,,,,,0\n"
    },
}


@pytest.mark.parametrize("files", SHAPES.values(), ids=SHAPES)
def test_each_shape_gives_the_same_instance(study, facts, files):
    folder = study(files)
    assert facts(sscflp.read("b.xlsx" if "b.xlsx" in files else folder)).items() >= EXPECTED.items()


def test_sheets_that_fit_alike_are_chosen_by_name(study):
    later = CUSTOMERS.replace("2", "6")
    study({"b.xlsx": {"Now": CUSTOMERS, "In 2030": later, "Depots": SITES, "km": LONG}})
    with pytest.raises(InputError, match=r"'Now'.*'In 2030'.*could each be the customers"):
        sscflp.read("b.xlsx")
    assert sscflp.read("b.xlsx", customers="b.xlsx:In 2030").demand.tolist() == [6, 3, 4]
    with pytest.raises(InputError, match="no sheet 'Then': name one of 'Now'"):
        sscflp.read("b.xlsx", customers="b.xlsx:Then")


@pytest.mark.parametrize(
    "table",
    [
        LONG,
        MATRIX,
        lanes("From,To,km", "{2},{0},{5}"),
        "North,South,\n5,10,Ash\n13,5,Bay\n17,25,Cove\n",
        "No,Store,Lat,Lon,North,South,Remarks\n1,Ash,50,8,5,10,new\n2,Bay,51,9,13,5,\n3,Cove,52,7,17,25,\n",
        "Depot,x,y,Ash,Bay,Cove\nNorth,0,1,5,13,17\nSouth,2,3,10,5,25\n",
    ],
)
def test_the_lanes_name_the_sites(study, facts, table):
    folder = study({"customers": CUSTOMERS, "distances": table})
    found = facts(sscflp.read(folder, capacity=inf, fixed_cost=0))
    assert (found["ids"], found["cost"]) == (EXPECTED["ids"], EXPECTED["cost"])


def test_sites_may_be_called_x_and_y(study):
    folder = study({"customers": CUSTOMERS, "distances": MATRIX.replace("North,South", "X,Y")})
    assert sscflp.read(folder, capacity=inf, fixed_cost=0).site_ids == ("X", "Y")


def test_lanes_whose_meaning_is_not_told_are_never_passed_over(study):
    tables = {
        "customers": "id,demand,x,y\nAsh,2,0,0\nBay,3,1,1\nCove,4,2,2\n",
        "sites": "id,capacity,fixed cost,x,y\nNorth,7,50,0,9\nSouth,8,60,0,-9\n",
    }
    with pytest.raises(InputError, match="may hold the lanes"):
        sscflp.read(study(tables | {"freight": MATRIX}))


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (
            {"distances": lanes("Customer,Site,Demand,km", "{0},{2},{5},{5}")},
            "row 3: Demand of 'Ash' is '10', but '5' on other lanes",
        ),
        (
            PLAIN | {"customers": "id\nAsh\nBay\nCove\n", "demand": "id,demand\nAsh,2\nBay,3\n"},
            "'Cove': give it one demand in demand.csv",
        ),
        (PLAIN | {"distances": "5,13\n10,5\n"}, "nothing but 3 by 2 numbers"),
    ],
)
def test_a_shape_that_does_not_add_up(study, files, words):
    with pytest.raises(InputError, match=words):
        sscflp.read(study({"sites": SITES} | files))


def test_demand_is_asked_for_only_where_it_counts(study, facts):
    folder = study({"distances": LONG})
    free = {"capacity": inf, "fixed_cost": 0}
    with pytest.raises(InputError, match="--demand"):
        sscflp.read(folder, **free)
    assert facts(sscflp.read(folder, demand=2, **free))["cost"][0] == [10, 20]
    assert facts(sscflp.read(folder, per_unit=False, **free))["cost"][0] == [5, 10]
    assert sscflp.read(folder, objective="worst-distance").capacity.tolist() == [inf, inf]
    with pytest.raises(InputError, match="--demand"):
        sscflp.read(folder, objective="coverage")


def test_rows_without_ids_are_numbered(study, facts):
    tables = {"customers": "x,y,demand\n0,0,2\n6,8,3\n,,5\n", "sites": "x,y,cap,cost\n3,4,9,1\n"}
    found = facts(sscflp.read(study(tables)))
    assert (found["ids"], found["cost"]) == ((("1", "2"), ("1",)), [[10], [15]])


def test_columns_without_a_header_are_named_by_position(study):
    folder = study(PLAIN | {"customers": "Ash,9,2\nBay,9,3\nCove,9,4\n"})
    with pytest.raises(InputError, match="#2 is the second column"):
        sscflp.read(folder)
    assert sscflp.read(folder, column=["customers.demand=#3"]).demand.tolist() == [2, 3, 4]


@pytest.mark.parametrize(
    ("header", "cell", "is_noted"),
    [
        ("Location", '"{lat}, {lon}"', True),
        ("Lat/Lon", "{lat} {lon}", False),
        ("lng_lat", '"({lon},{lat})"', False),
        ("GPS", '"{lat}° N, {lon}° E"', True),
    ],
)
def test_coordinates_in_one_cell(study, header, cell, is_noted):
    rows = [f"{k},1,{cell.format(lat=48.125 + k, lon=11.575)}\n" for k in range(2)]
    study({"towns": f"id,demand,{header}\n{''.join(rows)}"})
    found = sscflp.read("towns.csv", greenfield=True, max_open=1)
    places = found.cost.locations
    assert places.geographic
    assert places.customers.tolist() == [[11.575, 48.125], [11.575, 49.125]]
    assert ("latitude, then longitude" in str(found.notes)) == is_noted


def test_coordinates_in_a_table_of_their_own(study, facts):
    places = "name,x,y\nSouth,0,8\nElsewhere,9,9\nAsh,3,4\nBay,0,1\nCove,0,2\nNorth,0,0\n"
    folder = study({"customers": CUSTOMERS, "sites": SITES, "locations": places})
    assert facts(sscflp.read(folder))["cost"] == [[10, 10], [3, 21], [8, 24]]


def test_one_table_is_a_greenfield_study(study, facts):
    study({"towns": "Town,Population,x,y\nAsh,2,0,0\nBay,3,3,4\nAsh,1,6,8\n"})
    with pytest.raises(InputError, match="--greenfield"):
        sscflp.read("towns.csv")
    found = facts(sscflp.read("towns.csv", greenfield=True, max_open=1))
    assert found["ids"] == (("Ash (row 2)", "Bay", "Ash (row 4)"),) * 2
    assert found["amounts"] == [[2, 3, 1], [inf] * 3, [0] * 3]
    assert found["cost"] == [[0, 10, 20], [15, 0, 15], [10, 5, 0]]
    assert "each customer gets its own" in sscflp.read("towns.csv", greenfield=True).notes[-1]


@pytest.mark.parametrize(
    "table",
    [
        "from,to,km\nAsh,Bay,1\nAsh,Cove,2\nBay,Cove,5\n",
        ",Ash,Bay,Cove\nAsh,0,1,2\nBay,1,0,5\nCove,2,5,0\n",
        ",Ash,Bay,Cove\nAsh,0,0,0\nBay,1,0,0\nCove,2,5,0\n",
        "0,1,2\n1,0,5\n2,5,0\n",
    ],
)
def test_a_greenfield_study_with_distances(study, facts, table):
    folder = study({"customers": CUSTOMERS, "distances": table})
    found = facts(sscflp.read(folder, greenfield=True, per_unit=False, max_open=1))
    assert np.array_equal(found["cost"], [[0, 1, 2], [1, 0, 5], [2, 5, 0]])


def test_distances_that_differ_by_direction_need_it_said(study, facts):
    table = ",Ash,Bay,Cove\nAsh,0,1,2\nBay,3,0,5\nCove,4,6,0\n"
    folder = study({"customers": CUSTOMERS, "distances": table})
    options = {"greenfield": True, "per_unit": False, "max_open": 1}
    with pytest.raises(InputError, match="either way round"):
        sscflp.read(folder, **options)
    found = sscflp.read(folder, column=["distances.rows=sites"], **options)
    assert facts(found)["cost"][0] == [0, 3, 4]


ORDERS = "Store,Quantity\nAsh,0.1\nBay,3\nAsh,1.9\nCove,4\n"


@pytest.mark.parametrize(
    "files", [{"customers": ORDERS}, {"customers": "id\nAsh\nBay\nCove\n", "orders": ORDERS}]
)
def test_order_lines_add_up_when_asked(study, facts, stops, files):
    folder = study(PLAIN | files)
    assert stops(folder)[1] == ["--sum-demand"]
    assert facts(sscflp.read(folder, sum_demand=True)).items() >= EXPECTED.items()


def test_order_lines_must_agree_on_the_rest(study):
    lines = "id,demand,penalty\nAsh,1,5\nBay,3,\nAsh,1,6\nCove,4,\nASH,1,\n"
    with pytest.raises(
        InputError, match=r"(?s)'ASH': it is also spelt 'Ash'.*row 4.*penalty differs"
    ):
        sscflp.read(study(PLAIN | {"customers": lines}), sum_demand=True)


def test_sites_in_several_tables(study, facts):
    more = {"old": "Depot,Capacity,Fixed cost\nNorth,7,50\n", "new": "Rent;id;cap\n60;South;8\n"}
    folder = study({"customers": CUSTOMERS, "distances": LONG} | more)
    assert facts(sscflp.read(folder, sites=["old.csv", "new.csv"])).items() >= EXPECTED.items()
    with pytest.raises(InputError, match="'North': row 2 has this id too"):
        sscflp.read(folder, sites=["old.csv", "new.csv", "old.csv"])
    with pytest.raises(InputError, match="distances is given 2 times"):
        sscflp.read(folder, distances=["distances.csv"] * 2)


@pytest.mark.parametrize(
    "table",
    [
        ",North,South\nAsh,1,0\nBay,1,1\nCove,,yes\n",
        "site,customer\nNorth,Ash\nNorth,Bay\nSouth,Bay\nSouth,Cove\n",
    ],
)
def test_a_table_says_who_may_serve_whom(study, facts, table):
    folder = study(PLAIN | {"allowed": table})
    assert facts(sscflp.read(folder))["cost"] == [[10, inf], [39, 15], [inf, 100]]
    assert facts(sscflp.read(folder, ignore="distances"))["cost"] == [[0, inf], [0, 0], [inf, 0]]
    study({"locations": "name,x,y\nSouth,0,8\nAsh,3,4\nBay,0,1\nCove,0,2\nNorth,0,0\n"})
    assert facts(sscflp.read(folder, ignore="distances"))["cost"] == [[10, inf], [3, 21], [inf, 24]]

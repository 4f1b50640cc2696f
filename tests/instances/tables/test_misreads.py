"""Ordinary files that would give a plausible plan for another problem than the user's."""

from math import inf

import numpy as np
import pytest

import sscflp
from sscflp import InputError
from sscflp.instances import write_tables

LANES = ",North,South,West\nAsh,5,10,1\nBay,13,5,2\n"


def sites(header, *cells):
    rows = zip(("North,7,50", "South,8,60", "West,9,70"), cells, strict=True)
    return {
        "customers": "id,demand\nAsh,2\nBay,3\n",
        "sites": f"id,capacity,fixed cost,{header}\n" + "".join(f"{a},{b}\n" for a, b in rows),
        "distances": LANES,
    }


PLAIN = sites("note", "", "", "")


def located(header, customers, site):
    rows = "".join(f"c{k},1,{place}\n" for k, place in enumerate(customers))
    return {
        "customers": f"id,demand,{header}\n{rows}",
        "sites": f"id,capacity,fixed cost,{header}\ns,9,1,{site}\n",
    }


def test_x_and_y_that_are_degrees(study, facts, stops):
    folder = study(located("X,Y", ["10.125,50.375", "10.125,52.375"], "10.125,51.375"))
    assert stops(folder)[1] == ["--metric haversine"]
    assert facts(sscflp.read(folder, metric="euclidean"))["cost"] == [[1], [1]]
    on_globe = facts(sscflp.read(folder, metric="haversine"))["cost"]
    assert on_globe[0][0] == pytest.approx(6371.0088 * np.pi / 180)


@pytest.mark.parametrize(
    "customers",
    [
        ["10,50", "12,52"],
        ["0.125,1.375", "80.625,77.125"],
        ["21.125,25.375", "80.625,77.125"],
        ["-41.125,-35.375", "40.625,47.125"],
        ["4321.25,812.75"],
    ],
)
def test_flat_coordinates_are_no_doubt(study, customers):
    assert not sscflp.read(study(located("x,y", customers, "31,51"))).locations.geographic


@pytest.mark.parametrize(
    ("place", "words"),
    [("-87.6,41.9", "swapped"), ("41.9,87.6", "minus sign"), ("0,0", "Atlantic")],
)
def test_slips_in_degrees(study, stops, place, words):
    towns = ["41.5,-88.1", "42.3,-87.2", "41.1,-87.9", "42,-88", "41.7,-87.5", "41.2,-88.3"]
    assert words in stops(study(located("lat,lon", towns, place)))[0]
    message, _ = stops(folder := study(located("lat,lon", [*towns, place], "34,-118")))
    assert "'c6'" in message and words in message and "'s'" not in message
    assert words in sscflp.read(folder, accept="coordinates").notes[0]


@pytest.mark.parametrize(
    "header",
    ["Demand (kUnits)", "Demand (000s)", "Demand in thousands", "demand_k", "Demand ('000)"],
)
def test_demand_in_thousands_beside_capacity_in_units(study, stops, header):
    folder = study(
        {
            "customers": f"id,{header}\nAsh,2\nBay,3\n",
            "sites": "id,Capacity,fixed cost\nNorth,4000,1\nSouth,3000,1\nWest,5000,1\n",
            "distances": LANES,
        }
    )
    assert stops(folder)[1] == ["--demand-factor 1000"]
    assert sscflp.read(folder, demand_factor=1000).demand.tolist() == [2000, 3000]


@pytest.mark.parametrize(
    ("demand", "cure"), [("0.002", "--demand-factor 1000"), ("2000", "--accept scale")]
)
def test_scales_that_only_the_numbers_show(study, stops, demand, cure):
    folder = study(PLAIN | {"customers": f"id,demand\nAsh,{demand}\nBay,0\n"})
    assert stops(folder)[1] == [cure]
    write_tables(sscflp.read(folder, accept="scale"), "again.xlsx")
    assert "accepted" in sscflp.read("again.xlsx").notes[-1]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("fixed cost", "Fixed cost (k€)", "worth 1000 of transport"),
        ("fixed cost", "Rent per month", "per year, and"),
        ("capacity", "capacity per wk", "different units"),
    ],
)
def test_headers_in_other_terms(study, stops, old, new, words):
    customers = PLAIN["customers"].replace("demand", "Annual demand")
    folder = study(PLAIN | {"customers": customers, "sites": PLAIN["sites"].replace(old, new)})
    assert words in stops(folder, rate=2)[0]
    assert words in str(sscflp.read(folder, accept="units").notes)


@pytest.mark.parametrize(
    ("table", "old", "new", "cure"),
    [
        ("sites", "capacity", "parking capacity", "sites.capacity=parking capacity"),
        ("sites", "fixed cost", "energy cost", "sites.fixed_cost=energy cost"),
        ("sites", "fixed cost", "Cost (per m2)", None),
        ("customers", "demand", "returned quantity", "customers.demand=returned quantity"),
        ("customers", "demand", "Demand (per capita)", "customers.demand=Demand (per capita)"),
    ],
)
def test_an_unlisted_header_is_offered_and_not_read(study, stops, table, old, new, cure):
    cures = stops(study(PLAIN | {table: PLAIN[table].replace(old, new)}))[1]
    assert cures == [f"--column {cure}" if cure else "--fixed-cost 0"]


@pytest.mark.parametrize("header", ["price per m2", "cost per sq ft", "Cost centre", "Staff"])
def test_a_column_that_is_no_part_of_the_study_is_noted(study, facts, header):
    found = sscflp.read(study(sites(header, 3, 4, 5)))
    assert facts(found)["cost"][0] == [10, 20, 2]
    assert found.notes == (f"Not used in sites.csv: {header!r}.",)


@pytest.mark.parametrize(
    ("column", "cure"),
    [
        (("handling_c", 1, 2, 3), "--column sites.handling_cost=handling_c"),
        (("Exit severance", 1, 2, 3), "--column sites.closing_cost=Exit severance"),
        (("Operating cost", 1, 2, 3), ""),
        (("capacity_cold", 1, 2, 3), ""),
        (("Max distance", 1, 2, 3), ""),
        (("Available", "yes", "no", "yes"), "--column sites.status=Available"),
        (("open", "yes", "no", "maybe"), ""),
        (("Decision", "mandatory", "maybe", "maybe"), ""),
        (("Inclusion", "Include", "Consider", "Consider"), ""),
    ],
)
def test_a_column_that_seems_to_matter_stops_the_run(study, stops, column, cure):
    folder, name = study(sites(*column)), f"sites.{column[0]}"
    assert stops(folder)[1] == [cure or f"--ignore {name}"]
    found = sscflp.read(folder, ignore=name)
    assert (found.must_open, found.must_close, found.rules) == ((), (), ())
    assert not sscflp.read(study({"sscflp_settings": f"ignore,{name}"})).rules


def test_a_further_capacity_is_offered(study, stops):
    customers = "id,demand,Cold demand\nAsh,2,1\nBay,3,1\n"
    folder = study(sites("capacity_cold", 1, 2, 3) | {"customers": customers})
    assert stops(folder)[1] == ["--resource cold"]


@pytest.mark.parametrize(
    "column",
    [
        ("existing", "1", "0", "0"),
        ("Is Existing Site", "TRUE", "FALSE", ""),
        ("Currently open?", "x", "", ""),
        ("New", "no", "yes", "yes"),
        ("Type", "Existing DC", "Greenfield", "Greenfield"),
        ("Stage", "existing", "proposed", "proposed"),
        ("status", "Existing", "Potential", ""),
    ],
)
def test_existing_sites_are_a_question(study, stops, column):
    folder = study(sites(*column))
    assert stops(folder)[1] == ["--existing keep"]
    kept, free = (sscflp.read(folder, existing=choice) for choice in ("keep", "free"))
    assert (kept.must_open, kept.must_close, free.must_open) == (("North",), (), ())


@pytest.mark.parametrize(
    ("column", "opened", "closed"),
    [
        (("FacilityType", "Required", "Candidate", "Chosen"), ("North",), ()),
        (("must_open", "no", "yes", ""), ("South",), ()),
        (("Excluded", "0", "0", "1"), (), ("West",)),
        (("Type", "open", "roofed", "roofed"), (), ()),
    ],
)
def test_marks_that_leave_no_doubt(study, column, opened, closed):
    found = sscflp.read(study(sites(*column)))
    assert (found.must_open, found.must_close) == (opened, closed)


def test_keeping_existing_sites_needs_some(study):
    with pytest.raises(InputError, match="no column that marks the existing sites"):
        sscflp.read(study(PLAIN), existing="keep")


PLACED = {
    "customers": "id,demand,x,y\nAsh,2,0,0\nBay,3,0,8\nCove,1,9,9\n",
    "sites": "id,capacity,fixed cost,x,y\nNorth,7,50,0,8\nSouth,8,60,0,1\n",
}
UNUSED = {
    "travel times": (",North,South\nAsh,5,9\nBay,1,4\nCove,3,3\n", "--distances"),
    "within 9 miles": (",North,South\nAsh,1,1\nBay,1,0\nCove,0,1\n", "--allowed"),
    "trunking": (
        "factory,depot,rate\nAsh,North,1\nAsh,South,2\nBay,North,3\nBay,South,4\n",
        "--inbound",
    ),
    "more": ("id,capacity,fixed cost,x,y\nWest,9,9,1,1\n", "--sites"),
    "extras": ("depot,handling cost\nNorth,1\nSouth,2\n", "--ignore"),
    "existing depots": ("a,b\nc,d\n", "--ignore"),
    "Parameters": ("a,b\nc,d\n", "--ignore"),
    "agreed": ("what,how\nmax_open,1\n", "--ignore"),
    "demand": ("id,demand\nAsh,5\nBay,3\nCove,1\n", "--ignore"),
    "costs": ("customer,site,cost\nAsh,North,1\nBay,North,1\nCove,South,2\n", "--ignore"),
}


@pytest.mark.parametrize("name", UNUSED)
def test_a_table_that_seems_to_matter_stops_the_run(study, stops, name):
    folder = study(PLACED | {name: UNUSED[name][0]})
    message, cures = stops(folder)
    assert f"{name}.csv" in message
    assert cures[-1].startswith(UNUSED[name][1]) and cures[-1].endswith(f"{name}.csv")
    assert sscflp.read(folder, ignore=name).cost.locations.sites.tolist() == [[0, 8], [0, 1]]


def test_tables_that_change_nothing_are_no_doubt(study):
    others = {
        "scenarios": "scenario,max_open\nFew,1\n",
        "current plan": "customer,site\nAsh,North\nBay,North\nCove,South\n",
        "customers last year": "id,demand\nAsh,1\nBay,1\nCove,1\n",
        "demand": "id,demand\nAsh,2\nBay,3\nCove,1\n",
        "Read me": "Made in May\n",
        "empty": "",
    }
    assert "'Read me.csv'" in sscflp.read(study(PLACED | others)).notes[-1]


def test_sales_lines_are_offered_as_the_demand(study, stops):
    lines = "customer,product,quantity\nAsh,A,1\nAsh,B,2\nBay,A,3\nBay,B,1\n"
    folder = study(PLACED | {"customers": "id,x,y\nAsh,0,0\nBay,0,8\nCove,9,9\n", "sales": lines})
    assert stops(folder)[1] == [f"--demand {folder / 'sales.csv'}"]
    assert sscflp.read(folder, demand="sales.csv").demand.tolist() == [3, 4, 0]


@pytest.mark.parametrize("code", ["0", "9999", "2147483647"])
def test_a_number_that_stands_for_no_route(study, facts, stops, code):
    folder = study(PLACED | {"distances": f",North,South\nAsh,{code},1\nBay,0,7\nCove,9,{code}\n"})
    assert stops(folder)[1] == [f"--no-route {code}"]
    found = sscflp.read(folder, no_route=[float(code)], per_unit=False)
    assert facts(found)["cost"] == [[inf, 1], [0, 7], [9, inf]]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (",North,South\nAsh,0,5\nBay,0,7\nCove,0,9\n", "0 for customer 'Ash' at site 'North'"),
        (",North,South\nAsh,1,1\nBay,1,0\nCove,0,1\n", "only 0 and 1"),
        ("Site,Land,Staff\nAsh,3,5\nBay,2,7\nCove,4,9\n", "headed 'Site' above other ids"),
        (",North,Demand to meet\nAsh,3,5\nBay,2,7\nCove,4,9\n", "sounds like a margin"),
    ],
)
def test_lanes_that_are_something_else(study, stops, table, words):
    folder = study({"customers": "id,demand\nAsh,2\nBay,3\nCove,1\n", "distances": table})
    assert words in stops(folder, capacity=9, fixed_cost=1)[0]


def test_a_cost_beside_the_distances_of_a_list(study, stops):
    folder = study(
        PLAIN | {"distances": "customer,site,km,cost\nAsh,North,1,7\nBay,North,2,8\nBay,West,2,9\n"}
    )
    assert "'cost' is not used" in stops(folder)[0]
    both = dict.fromkeys(["costs", "distances"], "distances.csv")
    assert sscflp.read(folder, **both).cost[1].tolist() == [8, inf, 9]

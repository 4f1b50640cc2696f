"""Ordinary files that would give a plausible plan for another problem than the user's."""

import numpy as np
import pytest

import sscflp
from sscflp import InputError

LANES = ",North,South,West\nAsh,5,10,1\nBay,13,5,2\n"


def sites(header, *cells):
    rows = zip(("North,7,50", "South,8,60", "West,9,70"), cells, strict=True)
    return {
        "customers": "id,demand\nAsh,2\nBay,3\n",
        "sites": f"id,capacity,fixed cost,{header}\n" + "".join(f"{a},{b}\n" for a, b in rows),
        "distances": LANES,
    }


def located(header, customers, site):
    rows = "".join(f"c{k},1,{place}\n" for k, place in enumerate(customers))
    return {
        "customers": f"id,demand,{header}\n{rows}",
        "sites": f"id,capacity,fixed cost,{header}\ns,9,1,{site}\n",
    }


def test_x_and_y_that_are_degrees(study, facts, warnings):
    folder = study(located("X,Y", ["10.125,50.375", "10.125,52.375"], "10.125,51.375"))
    sscflp.read(folder, metric="euclidean")
    on_globe = facts(sscflp.read(folder, metric="haversine"))["cost"]
    assert on_globe[0][0] == pytest.approx(6371.0088 * np.pi / 180)
    assert not warnings()
    assert facts(sscflp.read(folder))["cost"] == [[1], [1]]
    assert "--metric haversine" in warnings()


@pytest.mark.parametrize(
    "customers", [["10,50", "12,52"], ["0.125,1.375", "80.625,77.125"], ["4321.25,812.75"]]
)
def test_flat_coordinates_earn_no_warning(study, warnings, customers):
    sscflp.read(study(located("x,y", customers, "11,51")))
    assert not warnings()


@pytest.mark.parametrize(
    ("site", "words"),
    [("-87.6,41.9", "swapped"), ("41.9,87.6", "minus sign"), ("0,0", "Atlantic"), ("34,-118", "")],
)
def test_slips_in_degrees(study, warnings, site, words):
    sscflp.read(study(located("lat,lon", ["41.5,-88.1", "42.3,-87.2"], site)))
    assert words in warnings() if words else not warnings()


@pytest.mark.parametrize(
    "header",
    ["Demand (kUnits)", "Demand (000s)", "Demand in thousands", "demand_k", "Demand ('000)"],
)
def test_demand_in_thousands_beside_capacity_in_units(study, header):
    folder = study(
        {
            "customers": f"id,{header}\nAsh,2\nBay,3\n",
            "sites": "id,Capacity,fixed cost\nNorth,4000,1\nSouth,3000,1\nWest,5000,1\n",
            "distances": LANES,
        }
    )
    with pytest.raises(InputError, match=r"different units.*--demand-factor 1000"):
        sscflp.read(folder)
    assert sscflp.read(folder, demand_factor=1000).demand.tolist() == [2000, 3000]


@pytest.mark.parametrize(
    ("demand", "words"), [("0.002", "in thousands"), ("2000", "times what all sites hold")]
)
def test_scales_that_only_the_numbers_show(study, warnings, demand, words):
    sscflp.read(
        study(sites("note", "", "", "") | {"customers": f"id,demand\nAsh,{demand}\nBay,0\n"})
    )
    assert words in warnings()


@pytest.mark.parametrize(
    ("header", "words"),
    [("Fixed cost (k€)", "worth 1000 of transport"), ("Rent per month", "per year and")],
)
def test_fixed_costs_in_other_terms_than_transport(study, warnings, header, words):
    tables = sites("note", "", "", "")
    tables["customers"] = tables["customers"].replace("demand", "Annual demand")
    sscflp.read(study(tables | {"sites": tables["sites"].replace("fixed cost", header)}))
    assert words in warnings()


@pytest.mark.parametrize(
    "column",
    [
        ("existing", "1", "0", "0"),
        ("Is Existing Site", "TRUE", "FALSE", ""),
        ("Currently open?", "x", "", ""),
        ("New", "no", "yes", "yes"),
        ("Type", "Existing DC", "Greenfield", "Greenfield"),
        ("Stage", "existing", "proposed", "proposed"),
    ],
)
def test_a_column_that_marks_existing_sites(study, warnings, column):
    folder = study(sites(*column))
    kept, free = (sscflp.read(folder, existing=choice) for choice in ("keep", "free"))
    assert (kept.must_open, kept.must_close, free.must_open) == (("North",), (), ())
    assert not warnings()
    assert sscflp.read(folder).must_open == ()
    assert "--existing keep" in warnings()


def test_existing_as_a_status_is_a_question(study):
    folder = study(sites("status", "Existing", "Potential", "closed"))
    with pytest.raises(InputError, match=r"--existing keep.*--existing free"):
        sscflp.read(folder)
    found = sscflp.read(folder, existing="keep")
    assert (found.must_open, found.must_close) == (("North",), ("West",))


@pytest.mark.parametrize(
    ("column", "opened", "closed"),
    [
        (("FacilityType", "Required", "Candidate", "Chosen"), ("North",), ()),
        (("must_open", "no", "yes", ""), ("South",), ()),
        (("Excluded", "0", "0", "1"), (), ("West",)),
        (("Type", "open", "roofed", "roofed"), (), ()),
    ],
)
def test_marks_that_leave_no_doubt(study, warnings, column, opened, closed):
    found = sscflp.read(study(sites(*column)))
    assert (found.must_open, found.must_close, warnings()) == (opened, closed, "")


@pytest.mark.parametrize(
    "column", [("Available", "yes", "no", "yes"), ("Decision", "mandatory", "maybe", "maybe")]
)
def test_a_column_that_may_be_a_rule_is_not_dropped_in_silence(study, warnings, column):
    found = sscflp.read(study(sites(*column)))
    assert (found.must_open, found.must_close) == ((), ())
    assert "--column sites.status=HEADER" in warnings()


def test_include_beside_consider_may_mean_must_open(study, warnings):
    sscflp.read(study(sites("Inclusion", "Include", "Consider", "Consider")))
    assert "If it must open, write open" in warnings()


def test_keeping_existing_sites_needs_some(study):
    with pytest.raises(InputError, match="no column that marks the existing sites"):
        sscflp.read(study(sites("note", "", "", "")), existing="keep")


@pytest.mark.parametrize("name", ["travel times", "existing depots", "options", "Parameters"])
def test_a_table_that_seems_to_matter_is_not_dropped_in_silence(study, warnings, name):
    sscflp.read(study(located("x,y", ["1,2"], "3,4") | {name: "a,b\nc0,s\n"}))
    assert f"'{name}.csv' is not used" in warnings()

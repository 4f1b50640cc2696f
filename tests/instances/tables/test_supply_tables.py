"""Plants, products and roads in tables."""

from math import inf

import numpy as np
import pytest
from supply_oracles import random_network

import sscflp
from sscflp import InputError
from sscflp.instances import adjusted, read_scenarios, write_tables
from sscflp.instances.example import example_supply

STUDY = {
    "customers": "id,x,y\nAsh,0,0\nBay,0,8\n",
    "sites": "id,capacity,fixed cost,x,y\nNorth,7,50,0,9\nSouth,8,60,0,1\n",
    "plants": "Factory,Capacity,Making cost,Status,x,y\nF1,9,2,open,0,0\nF2,unlimited,3,,0,5\n",
    "inbound": "plant,site,cost per unit\nF1,North,18\nF1,South,2\nF2,North,8\nF2,South,8\n",
    "demand": "customer,product,quantity\nAsh,Dry,1\nBay,Cold,2\nAsh,dry,1\nBay,Dry,1\n",
    "production": "plant,product,making cost,capacity\nF1,Dry,,\nF2,Dry,4,5\nF2,Cold,,2\n",
}
FORMS = {
    "long": ({}, {}),
    "a matrix": ({"inbound": ",F1,F2\nNorth,18,8\nSouth,2,8\n"}, {}),
    "a rate": ({"inbound": None}, {"inbound_rate": 2}),
    "distances": (
        {"inbound": "from,to,km\nF1,North,9\nF1,South,1\nF2,North,4\nF2,South,4\n"},
        {"inbound_rate": 2},
    ),
    "a column per product": (
        {"demand": None, "customers": "id,x,y,Dry,Cold\nAsh,0,0,2,\nBay,0,8,1,2\n"},
        {"products": ["Dry", "Cold"]},
    ),
    "lines among the customers": (
        {
            "demand": None,
            "customers": "id,x,y,sku,qty\nAsh,0,0,Dry,2\nBay,0,8,Dry,1\nBay,,,Cold,2\n",
        },
        {},
    ),
}


@pytest.fixture
def read(study):
    def read(files=None, **options):
        tables = {name: table for name, table in (STUDY | (files or {})).items() if table}
        return sscflp.read(study(tables), **options)

    return read


@pytest.mark.parametrize(("files", "options"), FORMS.values(), ids=FORMS)
def test_each_form_gives_the_same_supply(read, files, options):
    found = read(files, **options)
    supply = found.supply
    assert (found.demand.tolist(), supply.mix.tolist()) == ([2, 3], [[2, 0], [1, 2]])
    assert (supply.product_ids, supply.must_open) == (("Dry", "Cold"), ("F1",))
    assert (supply.inbound.tolist(), supply.capacity.tolist()) == ([[18, 2], [8, 8]], [9, inf])
    assert supply.making.tolist() == [[2, inf], [4, 3]]
    assert supply.product_capacity[1].tolist() == [5, 2]
    assert supply.locations.tolist() == [[0, 0], [0, 5]]


def test_the_inbound_lanes_name_the_plants(read):
    assert read({"plants": None, "production": None}).supply.plant_ids == ("F1", "F2")


def test_a_product_is_the_demand_for_a_resource_of_its_name(read):
    sites = "id,capacity,fixed cost,x,y,capacity_cold\nNorth,7,50,0,9,1\nSouth,8,60,0,1,2\n"
    assert read({"sites": sites}, resource="cold").rules[0].demand.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("files", "options", "words"),
    [
        ({"inbound": STUDY["inbound"] + "F9,North,1\n"}, {}, "row 6: 'F9' is not among the plants"),
        ({"production": STUDY["production"] + "F1,Colt,,\n"}, {}, "row 5: 'Colt' is not among"),
        ({"production": STUDY["production"] + "F1,Dry,1,\n"}, {}, "row 5: an earlier row"),
        ({"production": "plant,product\nF1,Dry\n"}, {}, "No plant makes 'Cold'"),
        ({"demand": STUDY["demand"] + "Cove,Dry,1\n"}, {}, "'Cove' is not among the customers"),
        ({"demand": "id,demand\nAsh,1\nBay,2\n"}, {}, "names products, but the demand has none"),
        ({"customers": "id,x,y,demand\nAsh,0,0,2\nBay,0,8,4\n"}, {}, "'Bay': the demand is 4"),
        ({"plants": "id,capacity\nF1,\nF2,1\n"}, {}, "'F1': capacity has no value"),
        ({"inbound": None}, {}, "--inbound-rate"),
        ({"plants": None, "inbound": None}, {}, "no plants table"),
        ({}, {"inbound_rate": 2}, "as a share"),
        ({}, {"plant_status": "F3=closed"}, "names 'F3'"),
        ({}, {"plant_capacity": "F2=80%"}, "no limit"),
    ],
)
def test_a_fault_is_named(read, files, options, words):
    with pytest.raises(InputError, match=words):
        read(files, **options)


def test_scenarios_change_the_supply(read, study):
    header = "scenario,inbound rate,plant status,Capacity of F1,Demand factor of Cold\n"
    study({"scenarios": header + "All,150%,F1=free; F2=closed,50%,2\n"})
    changes = read_scenarios("scenarios.csv")["All"]
    for found in (read(**changes), adjusted(read(), **changes)):
        supply = found.supply
        assert (supply.inbound[0].tolist(), supply.capacity[0]) == ([27, 3], 4.5)
        assert (supply.must_open, supply.must_close) == ((), ("F2",))
        assert found.demand.tolist() == [2, 5]


@pytest.mark.parametrize("seed", range(12))
def test_a_saved_study_keeps_its_supply(tmp_path, seed):
    instance = random_network(seed, supplied=True)[0] if seed else example_supply()
    write_tables(instance, path := tmp_path / ("study" if seed % 4 else "study.xlsx"))
    again = sscflp.read(path, accept="lanes")  # random costs may have many zeros
    for plan in np.random.default_rng(seed).integers(
        len(again.site_ids), size=(3, len(again.demand))
    ):
        one, other = (sscflp.evaluate(own, plan) for own in (instance, again))
        assert (other.cost, other.feasible) == (pytest.approx(one.cost), one.feasible)


PLACES = {
    "customers": "id,demand\nAsh,2\nBay,3\n",
    "sites": "id,capacity,fixed cost\nNorth,7,50\n",
}


@pytest.mark.parametrize(
    "files",
    [
        {"roads": "from,to,km,seconds\nNorth,J,1,60\nJ,Ash,2,240\nBay,J,4,120\n"},
        {"roads": "u,v,km,speed_kph,oneway\nNorth,J,1,60,yes\nJ,Ash,2,30,\nBay,J,4,120,no\n"},
        {"distances": "customer,site,minutes,km\nAsh,North,5,3\nBay,North,3,5\n"},
    ],
)
def test_minutes_and_kilometres(study, facts, files):
    folder, roads = study(PLACES | files), dict.fromkeys(files.keys() & {"roads"}, "roads.csv")
    assert facts(sscflp.read(folder, **roads))["cost"] == [[6], [15]]
    timed = sscflp.read(folder, travel="time", **roads)
    assert (facts(timed)["cost"], timed.distance_unit) == ([[10], [9]], "min")
    mixed = sscflp.read(folder, travel="time", cost_by="distance", max_distance=4, **roads)
    assert facts(mixed)["cost"] == [[inf], [15]]


def test_roads_in_the_folder_are_offered_and_serve_inbound_lanes_too(study, stops):
    roads = "from,to,km\nNorth,J,1\nJ,Ash,2\nBay,J,4\nF1,J,6\n"
    folder = study(PLACES | {"roads": roads, "plants": "id,capacity\nF1,9\n"})
    assert f"--roads {folder / 'roads.csv'}" in stops(folder, inbound_rate=2)[1]
    assert sscflp.read(folder, roads="roads.csv", inbound_rate=2).supply.inbound.tolist() == [[14]]


def test_no_table_names_a_router(study):
    with pytest.raises(InputError, match="sets 'roads'"):
        sscflp.read(study(PLACES | {"sscflp_settings": "roads,roads.csv"}))


def test_another_column_of_directions_is_not_passed_over(study):
    folder = study(PLACES | {"roads": "from,to,km,two way\nNorth,Ash,1,no\nBay,North,2,no\n"})
    with pytest.raises(InputError, match="'two way' is not used"):
        sscflp.read(folder, roads="roads.csv")

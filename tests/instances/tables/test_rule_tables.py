"""Rules, sizes, objectives and split supply: in columns, options, settings and templates."""

from math import inf
from pathlib import Path

import numpy as np
import pytest
from ruled_oracles import random_study

import sscflp
from sscflp import InputError
from sscflp.instances import adjusted, current_plan, read_scenarios, write_tables

CUSTOMERS = "id,demand,x,y{}\nAsh,2,0,0{}\nBay,3,0,8{}\n"
SITES = "id,capacity,fixed cost,x,y{}\nNorth,7,50,0,9{}\nSouth,8,60,0,1{}\n"
SIZES = "site,size,capacity,fixed cost\n"
TODAY = ("Current DC", "North", "")


def tables(customers=(), sites=(), **more):
    """With further columns, each as its header and its two cells."""
    return more | {
        name: table.format(*([f",{cell}" for cell in column] or [""] * 3))
        for name, table, column in (("customers", CUSTOMERS, customers), ("sites", SITES, sites))
    }


def settings(*rows):
    return {"sscflp_settings": "\n".join(["name,value", *rows])}


def stated(instance):
    return [
        (type(rule).__name__, {k: np.asarray(v).tolist() for k, v in vars(rule).items()})
        for rule in instance.rules
    ]


COLUMNS = {
    "min_load": (tables(sites=("min_load", 3, "")), {}, [sscflp.MinLoad([3, 0])]),
    "Throughput (min)": (tables(sites=("Throughput (min)", 3, 4)), {}, [sscflp.MinLoad([3, 4])]),
    "an option wins": (tables(sites=("min_load", 3, 4)), {"min_load": 1}, [sscflp.MinLoad(1)]),
    "closing": (tables(sites=("Cost to close", "", 9)), {}, [sscflp.ClosingCost([0, 9])]),
    "resource": (
        tables(("Cold demand", 1, ""), ("capacity_cold", 0, "unlimited")),
        {"resource": "cold"},
        [sscflp.Resource("cold", [1, 0], [0, inf])],
    ),
    "groups": (
        tables(sites=("State", "NY", "n.y.")),
        {"max_open_per": "state=1"},
        [sscflp.SiteLimit(["North", "South"], at_most=1, name="open sites in State NY")],
    ),
    "nearest": (tables(), {"nearest": True}, [sscflp.Nearest()]),
    "budget": (tables(), {"budget": 70}, [sscflp.Budget(70)]),
    "service": (
        tables(),
        {"service_level": ["57%:5", "1:9.5"]},
        [sscflp.ServiceLevel(0.57, 5), sscflp.ServiceLevel(1, 9.5)],
    ),
    "moves": (
        tables(TODAY),
        {"max_moved": ["15%", "1"], "move_cost": 4},
        [sscflp.Moves({"Ash": "North"}, 0.15, 1, 4)],
    ),
    "today's plan alone binds nothing": (tables(TODAY), {}, []),
}


@pytest.mark.parametrize(("files", "options", "rules"), COLUMNS.values(), ids=COLUMNS)
def test_columns_state_rules_with_options_or_settings(study, files, options, rules):
    found = sscflp.read(study(files), **options)
    assert stated(found) == stated(found.replace(rules=rules))
    assert found.capacity.tolist() == [7, 8]
    rows = [f"{name},{one}" for name, value in options.items() for one in np.atleast_1d(value)]
    assert stated(sscflp.read(study(settings(*rows)))) == stated(found)


def test_a_size_without_a_site_is_for_each_that_lacks_it(study):
    files = tables(sizes=f"{SIZES},small,4,10\nSouth,small,5,11\nSouth,large,9,30\n")
    found = sscflp.read(study(files | {"sites": "id,x,y\nNorth,0,9\nSouth,0,1\n"}))
    (sizes,) = found.rules
    assert sorted(zip(sizes.site, sizes.name, sizes.capacity, sizes.fixed_cost, strict=True)) == [
        ("North", "small", 4, 10),
        ("South", "large", 9, 30),
        ("South", "small", 5, 11),
    ]


@pytest.mark.parametrize(
    "table", ["Tier,Capacity,Cost\nS,4,10\nL,9,30\n", f"{SIZES}North,S,4,10\nNorth,L,9,30\n"]
)
def test_sizes_are_told_by_their_columns(study, table):
    own = tables(sites=("Size", "big", "small"))
    study({"b.xlsx": {"One": table, "Two": own["sites"], "Three": own["customers"]}})
    found = sscflp.read("b.xlsx", capacity=5)
    assert (found.site_ids, found.rules[0].name[:1], found.rules[0].capacity.max()) == (
        ("North", "South"),
        ("S",),
        9,
    )
    assert "--capacity does not change the sites that have sizes" in str(found.notes)


def test_who_may_be_split(study):
    folder = study(tables(("May split?", "no", "yes")))
    choices = [None, "all", ["Ash"]]
    assert [sscflp.read(folder, split=s).splittable for s in choices] == [("Bay",), True, ("Ash",)]


def test_a_total_under_the_sizes(study):
    table = f"{SIZES}North,S,4,10\n,M,5,20\n,L,9,30\nTotal,,18,60\n"
    assert set(sscflp.read(study(tables(sizes=table))).rules[0].name) == {"S", "M", "L"}


def test_todays_sizes_belong_to_the_current_plan(study):
    sizes = "size,capacity,fixed cost\nS,4,10\nL,9,30\n"
    folder = study(tables(TODAY, ("Current size", "l", ""), sizes=sizes))
    instance = sscflp.read(folder, move_cost=0)
    assert current_plan(instance).size_of == {"North": "L"}
    assert sscflp.read_plan("customers.csv", instance).size_of == {"North": "L"}
    with pytest.raises(InputError, match="'North': the current size 'XL' is not among its sizes"):
        sscflp.read(study(tables(TODAY, ("current_size", "XL", ""))))


def test_a_size_has_its_own_further_capacity(study):
    sizes = "site,size,capacity,fixed cost,capacity_cold\nNorth,S,4,10,0\nNorth,L,9,30,3\n"
    files = tables(("demand_cold", 1, 1), ("capacity_cold", "", 1), sizes=sizes)
    write_tables(sscflp.read(study(files), resource="cold"), "again.xlsx")
    cold = sscflp.read("again.xlsx").rules[-1]
    assert cold.size_capacity == {("North", "S"): 0, ("North", "L"): 3}
    assert cold.capacity.tolist() == [3, 1]


@pytest.mark.parametrize("lanes", [{}, {"distances": ",North,South\nAsh,9,1\nBay,1,7\n"}])
def test_handling_costs_change(study, facts, lanes):
    folder = study(tables(sites=("handling", 1, 2), **lanes))
    for change, (north, south) in {"150%": (1.5, 3), "south=5": (1, 5), 4: (4, 4)}.items():
        costs = [[2 * (9 + north), 2 * (1 + south)], [3 * (1 + north), 3 * (7 + south)]]
        assert facts(sscflp.read(folder, handling_cost=change))["cost"] == costs
        assert facts(adjusted(sscflp.read(folder), handling_cost=change))["cost"] == costs


FAULTS = [
    (tables(sites=("min load", 3, 9)), {}, "row 3, id 'South': the minimum load 9 is above"),
    (
        tables() | {"sites": "id,Throughput (min),fixed cost,x,y\nNorth,7,50,0,9\n"},
        {},
        r"'Throughput \(min\)' may be a minimum load.*sites.min_load=HEADER",
    ),
    (
        tables(sizes=f"{SIZES}Nord,small,4,10\n"),
        {},
        "row 2, size 'small': 'Nord' is not among the sites",
    ),
    (tables(sizes=f"{SIZES}North,S,4,10\nNorth,s,5,9\n"), {}, "row 3, size 's': row 2 has this"),
    (tables(sizes=f"{SIZES}North,S,,10\n"), {}, "row 2, size 'S': capacity has no value"),
    (tables(sizes="size,capacity,cost,min load\nS,4,1,5\n"), {}, "row 2, size 'S': the minimum"),
    (tables(sites=("Min load (%)", 5, 6)), {}, "min load in other terms: convert it"),
    (
        tables() | {"sites": "id,size,cap,cost,x,y\nN,S,4,1,0,0\nN,L,9,2,0,0\n"},
        {},
        "row 3, id 'N'.*a table named sizes",
    ),
    (tables(), {"resource": "cold"}, "(?s)no column demand_cold.*no column capacity_cold"),
    (tables(), {"max_open_per": "state=1"}, "no column 'state' for --max-open-per; its headers"),
    (tables(), {"max_open_per": "2"}, "as state=2"),
    (tables(sites=("state", "A", "B")), {"min_open_per": "state=2"}, "'A'.*only 1 there"),
    (tables(), {"service_level": "90:500"}, "write 90%"),
    (tables(), {"service_level": "90%"}, "as 90%:500"),
    (tables(), {"max_moved": "15%"}, "no column of today's sites"),
    (tables(("current_site", "Nord", "")), {"max_moved": 1}, "row 2, id 'Ash': the current site"),
    (tables(("splittable", "half", "")), {}, "row 2, id 'Ash': splittable is 'half'"),
    (tables(), {"split": ["Cove"]}, "Cove"),
    (tables(**settings("budget,9", "service level,90:5")), {}, "row 3: .*write 90%"),
    (tables(**settings(",9")), {}, "row 2: '9' has no name"),
    (tables(**settings("budgt,9")), {}, "row 2 sets 'budgt'"),
    (tables(**settings("budget,9", "budget,8")), {}, "row 3: there are several values"),
]


@pytest.mark.parametrize(("files", "options", "words"), FAULTS)
def test_a_fault_names_its_row_and_its_cure(study, files, options, words):
    with pytest.raises(InputError, match=words):
        sscflp.read(study(files), **options)


def test_settings_hold_the_question_and_options_override_them(study):
    rows = settings("objective,Fewest sites", "within,3", "budget,70", "must open,North; South")
    folder = study(tables(**rows))
    instance = sscflp.read(folder)
    assert (instance.objective, instance.within) == ("fewest-sites", 3)
    assert sscflp.evaluate(instance, {"Ash": "South", "Bay": "North"}).value == 2
    assert sscflp.read(folder, objective="cost").within is None
    assert instance.must_open == ("North", "South")
    assert sscflp.read(folder, budget=200).rules[0].amount == 200
    assert not sscflp.read(folder, budget="none").rules


def test_settings_may_have_remarks(study):
    folder = study(
        tables(sscflp_settings="Value,Setting,Notes\n1,max_open,agreed\n,budget,to do\n")
    )
    assert (sscflp.read(folder).max_open, sscflp.read(folder).rules) == (1, ())


def test_the_manuals_table_of_rules(study):
    page = (Path(__file__).parents[3] / "docs" / "formats.md").read_text("utf-8")
    rows = page[page.index("rule,kind") :].partition("```")[0]
    lanes = "customer,Leeds,York\nAshby,1,2\n"
    folder = study({"costs": lanes, "sscflp_rules": rows})
    pairs, sites = sscflp.read(folder, demand=1, capacity=1, fixed_cost=0).rules
    assert (pairs.at_most, pairs.amount.cost.tolist()) == (900, [12.5])
    assert (sites.at_least, list(sites.sites)) == (1, ["Leeds", "York"])


def test_a_table_of_scenarios(study):
    table = "Scenario,Demand factor,Max sites,Service level,Notes\n"
    study({"cases": f"{table}Base,,,,as is\nGrowth,120%,3,90%:5; 100%:9,\n"})
    growth = {"demand_factor": 1.2, "max_open": 3, "service_level": ["90%:5", "100%:9"]}
    assert read_scenarios("cases.csv") == {"Base": {}, "Growth": growth}
    study({"cases": f"{table}A,1,2.5,,\nA,1,,,\nTotal,2,,,\n"})
    with pytest.raises(InputError, match=r"(?s)row 2: max_open is '2.5'.*row 3: .*row 4: "):
        read_scenarios("cases.csv")


def judged(instance, plans):
    found = [sscflp.evaluate(instance, plan) for plan in plans]
    return [number for plan in found for number in (plan.cost, plan.feasible)]


@pytest.mark.parametrize("seed", range(30))
def test_a_template_with_any_rules_judges_plans_as_its_instance_does(tmp_path, seed):
    instance, _ = random_study(seed)
    path = tmp_path / ("study" if seed % 3 else "study.xlsx")
    write_tables(instance, path, {"scenarios": [["scenario", "max_open"], ["Few", 1]]})
    again = sscflp.read(path, accept="lanes")  # random costs may have many zeros
    plans = np.random.default_rng(seed).integers(
        len(instance.site_ids), size=(12, len(again.demand))
    )
    assert judged(again, plans) == pytest.approx(judged(instance, plans), rel=1e-12)
    assert again.splittable == instance.splittable
    assert {*map(type, again.rules)} <= {*map(type, instance.rules)}


def test_a_users_plan_with_sizes_and_shares(study):
    sizes = "size,capacity,fixed cost\nS,4,10\nL,9,30\n"
    instance = sscflp.read(study(tables(sizes=sizes)), split="all")
    rows = "customer,site,size,share\nAsh,South,L,\nBay,North,S,75%\nBay,South,,{}\n"
    study({"plan": rows.format(0.25)})
    plan = sscflp.evaluate(instance, sscflp.read_plan("plan.csv", instance))
    assert (plan.size_of, plan.load.tolist()) == ({"North": "S", "South": "L"}, [2.25, 2.75])
    study({"plan": rows.format(0.5)})
    with pytest.raises(InputError, match=r"row 4: 'Bay' has two sites.*add up to 1"):
        sscflp.read_plan("plan.csv", instance)

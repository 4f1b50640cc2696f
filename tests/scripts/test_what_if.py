"""Named scenarios: each equals the solve of an instance that was built by hand."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import sscflp
from oracles import brute_force
from sscflp.model import report
from sscflp.scripts.cli import main

DEMAND, PLACES = [4, 3, 5, 2], [[0, 0], [10, 0], [20, 0], [40, 0]]
SITES = ["007", "=B", "C"]
TABLE = """Scenario,Demand factor,Rate,Must open,Max open
Base,,,,
=Growth,1.5,,,
Dear fuel,,4,,
010,,,007;C,
Too few,2,,,1
"""


def by_hand(factor=1, rate=1, **rules):
    demand = [factor * one for one in DEMAND]
    cost = [
        [rate * one * abs(x - site) for site in (0, 20, 40)]
        for one, (x, _) in zip(demand, PLACES, strict=True)
    ]
    return sscflp.Instance(
        demand=demand, capacity=[15] * 3, fixed_cost=90, cost=cost, site_ids=SITES, **rules
    )


EXPECTED = {
    "Base": by_hand(),
    "=Growth": by_hand(1.5),
    "Dear fuel": by_hand(rate=4),
    "010": by_hand(must_open=["007", "C"]),
    "Too few": by_hand(2, max_open=1),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    rows = "".join(f"c{x},{one},{x},0\n" for one, (x, _) in zip(DEMAND, PLACES, strict=True))
    Path("study/customers.csv").write_text(f"id,demand,x,y\n{rows}")
    rows = "".join(f"{name},15,90,{20 * j},0\n" for j, name in enumerate(SITES))
    Path("study/sites.csv").write_text(f"id,capacity,fixed cost,x,y\n{rows}")
    Path("table.csv").write_text(TABLE)


@pytest.mark.parametrize("form", ["paths", "objects"])
def test_each_scenario_is_solved_under_its_own_settings(form):
    given = "study", "table.csv"
    if form == "objects":
        given = sscflp.read("study"), pd.read_csv("table.csv", dtype={"Scenario": str})
    shown = sscflp.scenarios(*given, threads=1)
    costs = {name: result.cost or float("inf") for name, result in shown.results.items()}
    assert costs == pytest.approx({name: brute_force(one) for name, one in EXPECTED.items()})
    assert list(costs) == list(EXPECTED)
    plans = [result.open_site_ids for result in shown.results.values() if result.cost]
    assert shown.always_open == [site for site in SITES if all(site in plan for plan in plans)]
    assert 0 < len(shown.always_open) < 3


def test_the_command_writes_every_kind_of_file_with_names_as_text(capsys):
    files = [f"all{suffix}" for suffix in report.formats.SUFFIXES]
    assert main(["scenarios", "study", "--table", "table.csv", *(f"--out={f}" for f in files)]) == 0
    out, err = capsys.readouterr()
    assert "no plan possible" in out and "Too few:" in out and err.count("cost = 1 x") == 1
    assert all(report.is_our_file(Path(name)) for name in files)
    book = openpyxl.load_workbook("all.xlsx")
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    assert [row[0] for row in book["scenarios"].values][1:] == list(EXPECTED)
    header, *rows = book["sites"].values
    always = json.loads(Path("all.json").read_text())["always_open"]
    assert [row[0] for row in rows if row[header.index("always_open")]] == always
    assert header[-4:] == tuple(EXPECTED)[:4] and {row[0] for row in rows} == set(SITES)
    features = json.loads(Path("all.geojson").read_text())["features"]
    assert {feature["properties"]["scenario"] for feature in features} == set([*EXPECTED][:4])


def test_a_scenario_may_ask_another_question(capsys):
    Path("table.csv").write_text(
        "name,objective,within,service level\nNear,,,\nFar,,20,\nCheap,cost,,60%:0\n"
    )
    Path("study/sscflp_settings.csv").write_text("objective,coverage\nwithin,5\nmax open,2\n")
    level = sscflp.ServiceLevel(0.6, 0)
    cheap = sscflp.solve(sscflp.read("study", objective="cost", rules=[level])).cost
    assert main(["scenarios", "study", "--table", "table.csv", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["scenarios"]
    assert [row["value"] for row in rows] == [9, 14, cheap]
    results = sscflp.scenarios("study", "table.csv").results
    assert [result.value for result in results.values()] == [9, 14, cheap]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("name,must open\nA,\nB,nowhere\n", "Scenario 'B'"),
        ("name,objective\nA,\nB,coverage\n", "Scenario 'B'"),
        ("name,currency\nA,EUR\nB,USD\n", "differ in currency"),
        ("name,weather\nA,fine\n", "weather"),
    ],
)
def test_a_bad_row_is_refused_before_any_solve(capsys, table, words):
    Path("table.csv").write_text(table)
    assert main(["scenarios", "study", "--table", "table.csv"]) == 2
    err = capsys.readouterr().err
    assert words in err and "Scenario 1 of" not in err


def test_the_table_is_never_overwritten(capsys):
    assert main(["scenarios", "study", "--table", "table.csv", "--out", "table.csv"]) == 2
    assert Path("table.csv").read_text() == TABLE


def test_a_study_may_hold_its_own_scenarios(capsys):
    assert main(["scenarios", "study"]) == 2 and "--table" in capsys.readouterr().err
    Path("study/scenarios.csv").write_text("scenario,rate\nDear fuel,4\n")
    (result,) = sscflp.scenarios("study", threads=1).results.values()
    assert result.cost == pytest.approx(brute_force(EXPECTED["Dear fuel"]))


@pytest.mark.parametrize("baseline", ["current", "today.csv"])
def test_todays_network_stands_beside_each_scenario(capsys, baseline):
    today = {"c0": "007", "c10": "007", "c20": "C", "c40": "C"}
    pd.DataFrame(today.items(), columns=["customer", "site"]).to_csv("today.csv", index=False)
    customers = pd.read_csv("study/customers.csv").assign(current_site=today.values())
    customers.to_csv("study/customers.csv", index=False)
    Path("table.csv").write_text("Scenario,Rate\nBase,\nDear fuel,4\n")
    line = ["scenarios", "study", "--table=table.csv", "--baseline", baseline, "--json"]
    assert main([*line, "--out=client.xlsx", "--out=client.html"]) == 0
    shown = json.loads(capsys.readouterr().out)
    assert shown["baseline_cost"] == 180 + 130
    savings = [
        180 + 130 * rate - brute_force(EXPECTED[name])
        for name, rate in (("Base", 1), ("Dear fuel", 4))
    ]
    assert [row["saving"] for row in shown["scenarios"]] == pytest.approx(savings)
    assert next(openpyxl.load_workbook("client.xlsx")["costs"].values)[1] == "Today"
    for given in (baseline, today):
        table = sscflp.scenarios("study", "table.csv", baseline=given).tables()["scenarios"]
        assert list(table.saving) == pytest.approx(savings)


def test_a_study_without_a_current_plan_says_so_before_any_solve(capsys):
    assert main(["scenarios", "study", "--table=table.csv", "--baseline=current"]) == 2
    err = capsys.readouterr().err
    assert "current" in err and "Scenario 1 of" not in err


def test_a_flag_may_complete_the_studys_own_objective(capsys):
    Path("study/sscflp_settings.csv").write_text("objective,coverage\nwithin,5\nmax open,2\n")
    for flags, covered in (([], 9), (["--within=20"], 14)):
        assert main(["solve", "study", "--json", *flags]) == 0
        assert json.loads(capsys.readouterr().out)["value"] == covered


def test_scenarios_change_the_supply(capsys):
    """Each cost is worked out by hand: one site, so only the supply is a choice."""
    Path("study/sites.csv").write_text("id,capacity,fixed cost,handling cost,x,y\nS,99,0,1,0,0\n")
    Path("study/customers.csv").write_text("id,x,y\nc,0,0\n")
    Path("study/demand.csv").write_text("customer,product,quantity\nc,Dry,6\nc,Cold,4\n")
    Path("study/plants.csv").write_text("id,capacity,x,y\nNear,10,1,0\nFar,99,5,0\n")
    Path("table.csv").write_text(
        "Scenario,Inbound rate,Status of Near,Capacity of Near,Handling cost,Product factor\n"
        "Base,,,,,\nRate,2,,,,\nLost,,closed,,,\nHalf,,,50%,,\nWages,,,,300%,\nCold,,,,,Cold=2\n"
    )
    assert main(["scenarios", "study", "--table=table.csv", "--inbound-rate=1", "--json"]) == 0
    costs = [row["cost"] for row in json.loads(capsys.readouterr().out)["scenarios"]]
    assert costs == pytest.approx([10 + 10, 20 + 10, 50 + 10, 5 + 25 + 10, 10 + 30, 10 + 20 + 14])


def test_every_command_takes_a_study_with_plants(capsys):
    def printed(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    Path("study/plants.csv").write_text("id,capacity,x,y\nWest,9,0,0\nEast,20,40,0\n")
    study = "study --inbound-rate 1"
    best = printed(f"solve {study} --out plan.xlsx")["cost"]
    assert best > brute_force(EXPECTED["Base"])
    assert printed(f"evaluate {study} --plan plan.xlsx")["cost"] == pytest.approx(best)
    assert printed(f"evaluate {study} --plan plan.xlsx --compare plan.xlsx")["saving"] == 0
    rows = printed(f"sweep {study} --site-counts 1-3")["scenarios"]
    assert min(row["cost"] for row in rows) == pytest.approx(best)
    lost = {r["site"]: r for r in printed(f"site-losses {study} --plan plan.xlsx")["scenarios"]}
    assert lost["plant East"]["status"] == "infeasible" and lost["plant West"]["extra_cost"] > 0
    assert main(["export", *study.split(), "--out=model.lp"]) == 0
    assert "within_plant" in Path("model.lp").read_text()

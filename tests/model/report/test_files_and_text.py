"""Reports agree with the evaluation, and users' text stays text in every one of them."""

import csv
import json
import re

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure
from reports import CUSTOMERS, SITES, SUFFIXES, awkward_result, solved

import sscflp
from oracles import all_plans, random_instance
from sscflp.model import report


@pytest.fixture
def awkward():
    return awkward_result()


@pytest.mark.parametrize("seed", range(40))
def test_the_tables_add_up_to_the_cost_by_brute_force(seed):
    instance = random_instance(seed, 5, 3)
    plans, costs = all_plans(instance)
    k = costs.argmin()
    shown = report.PlanReport(instance, plans[k])
    tables = shown.tables()
    assert json.loads(shown.to_json())["feasible"] == (costs[k] < np.inf)
    assert ("Breaks" in str(shown)) == (costs[k] == np.inf)
    assert "<h1>The cost of this plan" in shown._page()
    if costs[k] < np.inf:
        sites, rows = tables["sites"], tables["assignments"]
        assert sites.fixed_cost.sum() + rows.cost.sum() == pytest.approx(costs[k])
        assert sites.cost.sum() + rows.cost[rows.site.isna()].sum() == pytest.approx(costs[k])
        assert sites.load.sum() == pytest.approx(instance.demand[plans[k] >= 0].sum())


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_a_plan_reads_back_whole(awkward, tmp_path, suffix):
    awkward.write(path := tmp_path / f"plan{suffix}")
    assert sscflp.read_plan(path, awkward.instance) == awkward.site_of
    assert report.is_our_file(path)


def test_spreadsheets_hold_no_formula(awkward, tmp_path):
    awkward.write(tmp_path / "plan.csv")
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if re.match("[-=+@]", cell)]
    awkward.write(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["summary", "sites", "assignments", "left_out"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert book["assignments"]["A2"].value == "=1+1"


def test_terminal_and_notebook_show_ids_as_text(awkward):
    assert all(site in str(awkward) for site in SITES)
    moved = sscflp.compare(awkward.instance, awkward, np.full(len(CUSTOMERS), 2))
    assert "\x1b" not in str(moved) and "\\x1b[31m" in str(moved)
    assert "<b>" not in awkward._repr_html_() and "$x^$" not in awkward._repr_html_()


@pytest.mark.parametrize("kind", ["map", "utilisation", "convergence"])
def test_plots_draw(awkward, kind):
    axes = Figure().subplots()
    assert awkward.plot(kind, axes) is axes and axes.has_data()
    axes.figure.draw_without_rendering()  # "$x^$" is bad maths, so this fails if it is parsed


def test_the_gap_is_never_rounded_down(awkward):
    assert "Within 1.3% of optimal" in str(solved(awkward.instance, awkward, 0.98799))
    assert "Within 0.00011% of optimal" in str(solved(awkward.instance, awkward, 1 - 1.01e-6))


def test_a_result_without_a_plan_says_why(awkward, tmp_path):
    none = sscflp.Result(
        instance=awkward.instance, status="infeasible", stopped_by="proof", reason="Why.", seconds=0
    )
    for suffix in SUFFIXES:
        none.write(tmp_path / f"none{suffix}")
    assert "Why." in str(none) and "Why." in (tmp_path / "none.html").read_text("utf-8")
    assert json.loads((tmp_path / "none.json").read_text())["assignment"] is None
    with pytest.raises(sscflp.InputError, match="no plan"):
        none.plot()


def test_a_result_of_an_unrecognised_model_still_prints():
    result = sscflp.Result(
        instance=None,
        status="feasible",
        stopped_by="time",
        reason="Why.",
        seconds=0,
        cost=8,
        bound=10,
    )
    assert result.gap == 0.25 and "Why." in str(result)
    with pytest.raises(sscflp.InputError, match="variables"):
        result.tables()


def test_a_comparison(tmp_path):
    instance = sscflp.Instance(
        demand=[1, 2, 3],
        capacity=[5, 5, 9],
        fixed_cost=[10, 20, 5],
        cost=[[1, 2, np.inf], [4, 5, 6], [7, 8, 9]],
        locations=([[0, 0]] * 3, [[0, 0]] * 3),
    )
    change = sscflp.compare(instance, [0, 0, 1], [0, 2, 2])
    assert (change.saving, change.opened, change.closed) == (43 - 31, ["3"], ["2"])
    assert change.moved == list(change.tables()["moved"].customer) == ["2", "3"]
    broken = sscflp.compare(instance, [2, 2, 2], [0, 0, 0])
    assert broken.saving is None and len(broken.tables()["violations"]) == 2
    for suffix in SUFFIXES:
        broken.write(tmp_path / f"change{suffix}")
        assert report.is_our_file(tmp_path / f"change{suffix}")

"""Reports agree with the evaluation, and users' text stays text in every one of them."""

import csv
import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure

import sscflp
from oracles import all_plans, random_instance
from sscflp.model import Improvement, Locations, report

CUSTOMERS = ["=1+1", "007", "7", "Total", "'quoted", "-5", "@a", 'a,"b";c', "#N/A", "NA", " pad "]
CUSTOMERS += ["</script><img src=x onerror=document.title='hit'>", "Süd 東京", "two\nlines"]
CUSTOMERS += ["\x1b[31m", "_x0041_"]
SITES = ["<b>", "$x^$", "[red]", "+SUM(A1)"]


def solved(instance, plan, share_proved=1.0):
    priced = sscflp.evaluate(instance, plan)
    bound = priced.cost * share_proved
    return sscflp.Result(
        instance=instance,
        status="optimal" if share_proved == 1 else "feasible",
        stopped_by="time",
        reason="The time limit was reached.",
        seconds=1.0,
        cost=priced.cost,
        bound=bound,
        assignment=priced.assignment,
        open_sites=priced.open_sites,
        history=(Improvement(0.1, None, 0.0), Improvement(0.5, priced.cost, bound)),
    )


@pytest.fixture
def awkward():
    rng, n = np.random.default_rng(0), len(CUSTOMERS)
    instance = sscflp.Instance(
        demand=rng.integers(1, 9, n),
        capacity=[60, 60, np.inf, 60],
        fixed_cost=10,
        cost=rng.integers(1, 50, (n, 4)),
        customer_ids=CUSTOMERS,
        site_ids=SITES,
        unserved_penalty=9,
        locations=(rng.random((n, 2)), rng.random((4, 2))),
    )
    return solved(instance, np.arange(n) % 5 - 1, 0.99)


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
    assert book.sheetnames == ["summary", "sites", "assignments"]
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
    for suffix in (".json", ".csv", ".xlsx", ".html"):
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
    for suffix in (".json", ".csv", ".xlsx", ".html"):
        broken.write(tmp_path / f"change{suffix}")
        assert report.is_our_file(tmp_path / f"change{suffix}")


def test_a_map_across_the_date_line_stays_whole():
    places = Locations(np.array([[179.5, 0], [-179.5, 0]]), np.array([[180.0, 0]]), True)
    instance = sscflp.Instance(
        demand=[1, 1], capacity=[2], fixed_cost=1, cost=[[1], [1]], locations=places
    )
    axes = solved(instance, [0, 0]).plot("map", Figure().subplots())
    assert axes.dataLim.width == pytest.approx(111.2, abs=0.1)


PROBE = """<script>
const box = [...document.querySelectorAll(".table")].pop(), input = box.querySelector("input");
input.value = "ONERROR";
input.dispatchEvent(new Event("input"));
const svg = document.querySelector(".map svg"), width = svg.viewBox.baseVal.width;
document.querySelector(".zoom button").click();
document.body.textContent = "PROBE" + JSON.stringify({
  found: [...box.querySelector("tbody").rows].map((row) => row.cells[0].textContent),
  sites: [...document.querySelector("tbody").rows].map((row) => row.cells[0].textContent),
  zoom: width / svg.viewBox.baseVal.width,
  drawn: svg.getBBox().width > width / 2,
  injected: document.querySelectorAll("img, b:not(.badge)").length,
  loaded: performance.getEntriesByType("resource").length,
  lead: document.querySelector(".lead").innerText,
}) + "PROBE";
</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
def test_the_page_works_offline_in_a_browser(awkward, tmp_path):
    awkward.write(page := tmp_path / "plan.html")
    page.write_text(page.read_text("utf-8").replace("</body>", PROBE + "</body>"), "utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path / 'user'}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    seen = json.loads(html.unescape(dom.split("PROBE")[1]))
    assert "Within 1.0% of optimal" in seen.pop("lead")
    expected = {"found": [CUSTOMERS[11]], "sites": SITES, "zoom": 2, "drawn": True}
    assert seen == expected | {"injected": 0, "loaded": 0}


def test_a_large_page_has_few_elements(tmp_path):
    n = 20_000
    solved(sscflp.generate(n, 200), np.arange(n) % 200).write(page := tmp_path / "plan.html")
    assert page.read_text("utf-8").count("<") < n / 4 and page.stat().st_size < 100 * n

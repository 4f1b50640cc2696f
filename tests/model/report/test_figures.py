"""Service figures, sizes, shares, rules and objectives, against figures worked out by hand."""

import json

import numpy as np
import openpyxl
import pytest
from reports import country, solved

import sscflp
from sscflp.model import report

BANDS = (3, 7.5, 20)


def data(instance, plan):
    return json.loads(report.PlanReport(instance, plan).to_json())


def naive(rows):
    """From (distance or None, whole units of demand), by listing every unit."""
    units = sorted(d for d, count in rows if d is not None for _ in range(count))
    total = sum(count for _, count in rows)
    figures = {
        "mean_distance": sum(units) / len(units) if units else None,
        "median_distance": units[-(-len(units) // 2) - 1] if units else None,
        "p90_distance": units[-(-9 * len(units) // 10) - 1] if units else None,
        "longest_distance": max((d for d, _ in rows if d is not None), default=None),
    }
    shares = (sum(d <= band for d in units) / total if total else None for band in BANDS)
    return figures | {f"within_{band}": x for band, x in zip(BANDS, shares, strict=True)}


@pytest.mark.parametrize("seed", range(30))
def test_service_figures_match_a_count_of_every_unit(seed):
    rng, sites = np.random.default_rng(seed), ["a", "b", "c"]
    here, there = rng.integers(0, 9, (8, 2)), rng.integers(0, 9, (3, 2))
    demand = 4 * rng.integers(0, 6, 8)
    common = {"demand": demand, "capacity": [99] * 3, "fixed_cost": 1, "site_ids": sites}
    common |= {"splittable": True, "unserved_penalty": 5, "service_bands": BANDS}
    if seed % 2:  # the table counts, not the coordinates
        distance = rng.integers(0, 25, (8, 3))
        instance = sscflp.Instance(
            cost=np.ones((8, 3)), distance=distance, locations=(here, there), **common
        )
    else:
        distance = 1.5 * np.abs(here[:, None] - there).sum(2)
        instance = sscflp.from_points(
            customers=here, sites=there, metric="manhattan", circuity=1.5, **common
        )
    quarters = [rng.multinomial(4, rng.dirichlet([0.2] * 4)) for _ in demand]  # the last: unserved
    plan = {
        name: {site: own[j] / 4 for j, site in enumerate(sites) if own[j]} or None
        for name, own in zip(instance.customer_ids, quarters, strict=True)
    }
    rows = [
        (j, None if j == 3 else distance[i, j], demand[i] * own[j] // 4)
        for i, own in enumerate(quarters)
        for j in np.flatnonzero(own)
    ]
    shown = data(instance, plan)
    opened = [sites.index(site) for site in shown["open_sites"]]
    detours = [
        (distance[i, j] - distance[i, opened].min(), demand[i] * own[j] / 4)
        for i, own in enumerate(quarters)
        for j in np.flatnonzero(own[:3])
    ]
    past = {
        "past_nearer_share": sum(units for extra, units in detours if extra) / demand.sum(),
        "longest_detour": max(extra for extra, _ in detours),
    }
    assert shown["service"] == pytest.approx(naive([row[1:] for row in rows]) | past)
    for site in shown["sites"]:
        expected = naive([row[1:] for row in rows if row[0] == sites.index(site["site"])])
        assert {name: site[name] for name in expected} == pytest.approx(expected)
    tables = report.PlanReport(instance, plan).tables()
    assert len(tables["sites"]) + tables["assignments"].cost.sum() == pytest.approx(shown["cost"])
    assert tables["assignments"].demand.sum() == pytest.approx(demand.sum())


@pytest.fixture
def study():
    sizes = sscflp.Sizes(
        site=["A", "A", "B", "B", "C"],
        name=["S", "=L", "S", "=L", "S"],
        capacity=[40, 80, 40, 80, 40],
        fixed_cost=[100, 150, 100, 150, 100],
        handling_cost=[2, 1, 2, 1, 2],
    )
    return sscflp.from_points(
        customers=[[0, 0], [10, 0], [30, 0]],
        sites=[[0, 0], [30, 0], [90, 0]],
        demand=[50, 30, 20],
        capacity=1000,
        fixed_cost=0,
        customer_ids=["x", "y", "z"],
        site_ids=["A", "B", "C"],
        splittable=["y"],
        currency="€",
        distance_unit="mi",
        rules=[
            sizes,
            sscflp.ServiceLevel(0.7, 5),
            sscflp.Budget(400),
            sscflp.ClosingCost([0, 0, 7]),
            sscflp.Moves({"x": "A", "y": "A", "z": "A"}, max_share=0.25, cost=3),
        ],
    )


WHOLE = {"x": "A", "y": "A", "z": "B"}
SPLIT = WHOLE | {"y": {"A": 2 / 3, "B": 1 / 3}}


def test_a_site_shows_the_capacity_and_costs_of_its_size(study):
    shown = data(study, WHOLE)
    names = ("size", "capacity", "utilisation", "fixed_cost", "handling_cost", "cost")
    assert [[site[name] for name in names] for site in shown["sites"]] == [
        ["=L", 80, 1, 150, 80, 530],
        ["S", 40, 0.5, 100, 40, 140],
    ]
    assert list(shown["costs"].values()) == [250, 300, 120, 7, 3] and shown["cost"] == 680
    assert "83.3% of their capacity used" in str(report.PlanReport(study, WHOLE))


def test_each_rule_shows_its_limit_its_value_and_whether_it_binds(study):
    instance = study.replace(max_open=2, max_distance=25)
    rules = {row["rule"]: row for row in data(instance, SPLIT)["rules"]}
    assert {name: (r["limit"], round(r["value"], 9), r["status"]) for name, r in rules.items()} == {
        "open sites": (2, 2, "binds"),
        "longest distance": (25, 20, "has room"),
        "budget": (400, 250, "has room"),
        "service level within 5": (0.7, 0.7, "binds"),
        "demand moved": (0.25, 0.3, "broken"),
    }
    shown = report.PlanReport(instance, SPLIT)
    for text in (str(shown), shown._page()):
        assert all(w in text for w in ("Service level within 5 mi", "at most €400", "30.0%"))


def test_a_saved_plan_holds_only_its_own_rows_and_reads_back(study, tmp_path):
    plain = study.replace(rules=study.rules[1:])
    for instance, plan in ((plain, WHOLE), (plain, SPLIT), (study, SPLIT)):
        result = solved(instance, plan)
        for suffix in (".json", ".csv", ".xlsx"):
            result.write(path := tmp_path / f"plan{suffix}")
            again = sscflp.evaluate(instance, sscflp.read_plan(path, instance))
            assert again.cost == pytest.approx(result.cost) and not again.assumed_sizes
            assert report.is_our_file(path)
        assert json.loads((tmp_path / "plan.json").read_text())["format"] == report.FORMAT
        book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
        assert dict(book["summary"].values)["format"] == report.FORMAT
        assert {row[0] for row in book["assignments"].values} == {"customer", *WHOLE}
    for text in (str(solved(plain, SPLIT)), report.PlanReport(plain, SPLIT)._page()):
        assert "A 66.7%, B 33.3%" in text
    shown = data(study, SPLIT)
    assert (shown["sizes"], shown["shares"]) == ({"A": "=L", "B": "S"}, {"y": SPLIT["y"]})


def test_a_comparison_counts_the_share_that_moves(study, tmp_path):
    change = sscflp.compare(study, {"x": "A", "y": "B", "z": "B"}, SPLIT)
    assert change.moved == ["y"] and change.moved_share == pytest.approx(0.2)
    tables = change.tables()
    assert list(tables["sites"].change) == ["kept", "resized"]
    assert list(tables["sites"].mean_distance_before) == [0, 12]
    moved = tables["moved"].iloc[0]
    assert (moved.shares_after, moved.distance_before) == ("A 66.7%, B 33.3%", 20)
    assert moved.distance_after == pytest.approx(40 / 3)
    service = tables["service"].set_index("item")
    assert list(service.loc["mean_distance"]) == pytest.approx([6, 4])
    assert "B (assumed =L to S)" in str(change) and "20.0% of demand leaves" in str(change)


@pytest.mark.parametrize(
    ("aim", "proved", "headline", "limit"),
    [
        (("coverage", 5), 1, "2 sites reach 70.0% of demand within 5 mi", "No plan reaches more."),
        (("coverage", 5), 1.0002, "2 sites reach 70.0%", "No plan reaches more than 70.1%."),
        (("fewest-sites", 10), 0.5, "2 sites serve every customer within 10 mi", "than 1."),
        (("mean-distance", None), 0.999, "at a mean distance of 3 mi", "than 2.99 mi."),
        (("worst-distance", None), 1, "keep every customer within 10 mi", "No plan has a shorter"),
    ],
)
def test_reports_speak_in_the_terms_of_the_objective(study, aim, proved, headline, limit):
    instance = study.replace(rules=(), currency=None)
    result = solved(instance, WHOLE, proved, objective=aim[0], within=aim[1])
    shown = report.PlanReport(instance, result)
    assert headline in str(shown) and limit in str(shown) and "ost" not in str(shown)
    assert headline in shown.headline()
    facts = json.loads(shown.to_json())
    assert (facts["objective"], facts["value"], facts["cost"]) == (aim[0], result.value, 300)
    before = sscflp.compare(instance, [0, 0, 0], result).before
    assert (
        before.value == sscflp.evaluate(instance, [0, 0, 0], objective=aim[0], within=aim[1]).value
    )


def test_the_assumptions_name_the_rate_and_the_kind_of_distance(study):
    given = data(study, WHOLE)["assumptions"]
    assert given["transport"] == "€1 per mi and unit of demand"
    assert (given["distances"], given["units"]) == ("Straight lines", "Distances in mi; money in €")
    distance, demand = np.array([[1.0, 4], [3, np.inf]]), np.array([[2], [5]])
    common = {"demand": [2, 5], "capacity": [9, 9], "fixed_cost": 0, "distance": distance}
    for cost, words in (
        (0.3 * distance * demand, "0.3 per unit of distance and unit of demand"),
        (7 * distance, "7 per unit of distance and customer"),
        (7 * distance + [0, 1], "Costs from a table"),
    ):
        given = data(sscflp.Instance(cost=cost, **common), [0, 0])["assumptions"]
        assert (given["transport"], given["distances"]) == (words, "From a table")


def test_the_assumptions_state_the_rules_even_without_a_plan(study):
    instance = study.replace(rules=[*study.rules, sscflp.MinLoad(5)])
    none = sscflp.Result(
        instance=instance, status="infeasible", stopped_by="proof", reason="Why.", seconds=0
    )
    assert dict(none.tables()["summary"].values)["rules"] == (
        "A minimum load of 5 per site; budget: at most €400; "
        "service level within 5 mi: at least 70.0%; demand moved: at most 25.0%"
    )


@pytest.mark.parametrize(
    ("rule", "status"),
    [
        (sscflp.Budget(349), "binds"),  # the plan spends 250, and site C would cost 100
        (sscflp.Budget(350), "has room"),
        (sscflp.ServiceLevel(0.51, 5), "binds"),  # the plan has 70%, and the smallest is 20%
        (sscflp.ServiceLevel(0.5, 5), "has room"),
        (sscflp.SiteLimit(["A", "B", "C"], at_most=3), "has room"),
    ],
)
def test_a_rule_binds_if_it_has_no_room_for_one_more_site_or_customer(study, rule, status):
    instance = study.replace(rules=[study.rules[0], rule], splittable=False)
    assert [row["status"] for row in data(instance, WHOLE)["rules"]] == [status]
    curve = report.Sweep("site_count", [report.Scenario(2, solved(instance, WHOLE))])
    assert ("Rules that bind" in str(curve)) == (status == "binds")


@pytest.mark.parametrize(
    ("aim", "line"),
    [
        ({"objective": "coverage", "within": 3}, "covered 25.000%  bound 25.000%  gap 0.000%"),
        ({"objective": "worst-distance"}, "longest distance 5 mi  bound 5 mi  gap 0.000%"),
        ({"objective": "mean-distance"}, "mean distance 4 mi  bound 4 mi  gap 0.000%"),
        ({"objective": "fewest-sites"}, "sites 1  bound 1  gap 0.000%"),
    ],
)
def test_the_progress_line_speaks_in_the_terms_of_the_objective(aim, line, capsys):
    places = {"customers": [[1, 0], [3, 4]], "sites": [[0, 0]]}
    instance = sscflp.from_points(**places, demand=[1, 3], capacity=9, fixed_cost=7)
    result = sscflp.solve(instance.replace(distance_unit="mi"), progress=True, threads=1, **aim)
    assert capsys.readouterr().err.splitlines()[-1].endswith(f" s  {line}")
    assert "penalty" not in repr(report.PlanReport(result.instance, result))


def test_great_circles_beside_a_table_of_costs_are_still_kilometres():
    towns = country(3, 1)
    given = data(towns.replace(cost=np.ones((3, 1)), distance=towns.cost), [0, 0, 0])["assumptions"]
    assert (given["distances"], given["units"]) == ("Great circles", "Distances in km")

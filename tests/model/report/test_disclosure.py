"""What a report must not hide: unserved demand, guesses, notes, plants and whose roads it used."""

import dataclasses
import html
import json
import re

import numpy as np
import pytest
from reports import country, nearest, solved, with_plants
from supply_oracles import random_network

import sscflp
from sscflp.model import RoadMap, report, scaled


def text(shown):
    """What a reader of the page sees."""
    page = re.sub(r"(?s)<(script|style).*?</\1>", "", shown._page())
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def data(shown):
    return json.loads(shown.to_json())


def line(**options):
    """Three customers and three sites along a road."""
    given = {"demand": [36, 30, 20], "capacity": 100, "fixed_cost": 100, "rate": 2} | options
    return sscflp.from_points(
        customers=[[0, 0], [10, 0], [50, 0]],
        sites=[[0, 0], [30, 0], [90, 0]],
        customer_ids=["x", "y", "z"],
        site_ids=["A", "B", "C"],
        **given,
    )


def sizes(handling=0):
    return sscflp.Sizes(["A", "A"], ["S", "L"], [70, 99], [100, 150], handling)


def series(instance, plans):
    return [report.Scenario(key, solved(instance, plan)) for key, plan in plans.items()]


def test_a_customer_who_gets_a_crumb_is_neither_served_nor_split():
    instance = line(unserved_penalty=40, splittable=True)
    shown = report.PlanReport(instance, {"x": {"A": 1 / 36}, "y": "A", "z": None})
    assert "1 served of 3, 1 more in part\n" in str(shown) and "split" not in str(shown)
    assert "55 of 86 units of demand (64.0%), at 2 customers: x, z" in str(shown)
    assert "with 64.0% of demand unserved" in text(shown)
    assert "x partly served 36 35 A 0 z not served 20 20 A 50" in text(shown)
    assert data(shown)["unserved_demand"] == pytest.approx(55)
    assert list(shown.tables()["left_out"].customer) == ["x", "z"]


def test_a_series_and_a_comparison_give_the_unserved_demand():
    instance = line(unserved_penalty=40)
    rows = series(instance, {1: [0, 0, -1], 2: [0, 0, 1]})
    base = sscflp.evaluate(instance, [0, 0, 1])
    lost = report.Losses([report.Scenario("B", rows[0].result)], base)
    for shown in (report.Sweep("site_count", rows), lost):
        assert re.search(r"20 +23.3% +1\n", str(shown)) and "23.3%" in text(shown)
        assert data(shown)["scenarios"][0]["unserved_demand"] == 20
        assert list(shown.tables()["left_out"].customer) == ["z"]
    change = sscflp.compare(instance, base, rows[0].result)
    assert "The new plan leaves 23.3% of demand unserved." in str(change)


def test_a_priced_plan_marks_those_that_it_does_not_cover():
    plan = sscflp.evaluate(line(), [0, 0, 1], objective="coverage", within=15)
    shown = report.PlanReport(line(), plan)
    assert "z out of reach 20 20 B 20" in text(shown) and "Not covered" in text(shown)
    assert shown._page().count('class="unserved" d="M') == 1


@pytest.mark.parametrize("rate", [1, 2])
def test_a_coverage_page_has_a_total_cost_only_if_there_is_a_rate(rate):
    instance = line(rate=rate, currency="€")
    said = text(solved(instance, [0, 0, 1], objective="coverage", within=15)._report())
    assert ("Total cost" in said) == ("per unit" in said) == (rate == 2) and "€200" in said


def test_a_size_that_the_plan_does_not_state_is_called_assumed():
    instance = line(rules=[sizes()])
    after = solved(instance, [0, 0, 0])
    change = sscflp.compare(instance, [0, 0, 1], after)
    assert "A resized S (assumed) L 70 99" in text(change)
    assert "The current plan states no size for A" in str(change)
    assert data(change)["before"]["assumed_sizes"] == ["A"]
    assert "assumed" not in text(after._report())


def test_handling_is_a_cost_line_wherever_it_was_given():
    by_points = line(rules=[sizes(3)])
    by_points = by_points.replace(
        cost=dataclasses.replace(by_points.cost, handling=np.array([0, 5.0, 0]))
    )
    matrix = sscflp.model.pair_costs(by_points).block(np.arange(3), np.arange(3))
    for instance in (by_points, by_points.replace(cost=matrix, included_handling=[0, 5, 0])):
        shown = data(report.PlanReport(instance, [0, 0, 1]))
        assert shown["costs"] == {"fixed_cost": 200, "serving_cost": 1400, "handling_cost": 298}
        rows = [(site["serving_cost"], site["handling_cost"]) for site in shown["sites"]]
        assert rows == [(600, 198), (800, 100)] and shown["cost"] == 1898


def test_a_page_counts_rules_and_names_them_in_plain_words():
    instance = line(max_distance=5, distance_unit="mi")
    said = text(report.PlanReport(instance, [0, 0, 1]))
    assert "The cost of this plan is 1,600" in said and "Breaks 1 rule " in said
    assert "further than the limit of 5 mi" in said
    assert "Longest detour 30 mi" in text(report.PlanReport(instance, [1, 0, 0]))
    both = text(report.PlanReport(instance.replace(max_open=1), [0, 0, 1]))
    assert "Breaks 2 rules" in both and "max_" not in both
    terms = report.PlanReport(instance, [0, 0, 1]).terms
    assert terms.plain("With must_close 'max_open', raise max_open (see --max-open).") == (
        "With having to close 'max_open', raise the limit on open sites."
    )
    assert terms.plain("the plants' max_open 2") == "A limit of 2 on open plants"


@pytest.mark.parametrize(
    "limits",
    [
        {"max_open": 1, "capacity": 50},
        {"max_distance": 5},
        {"must_close": ["A", "B"], "capacity": 50},
        {"must_close": ["B"], "max_distance": 25},
    ],
)
def test_the_page_without_a_plan_has_no_code_names(limits):
    result = sscflp.solve(line(**limits), threads=1)
    assert "_" in result.reason and "_" not in text(result._report())


def test_losses_are_measured_from_the_network_planned_again():
    instance = line()
    today, best = sscflp.evaluate(instance, [2, 1, 2]), solved(instance, [0, 0, 1])
    rows = series(instance, {"B": [0, 0, 2], "C": [0, 0, 1]})
    shown = report.Losses(rows, today, replanned=best)
    assert list(shown.tables()["scenarios"].extra_cost) == [800, 0]
    assert "The worst loss is B: +800." in text(shown) and shown.baseline is today
    assert [bar.get_width() for bar in shown._picture().axes[0].patches] == [800, 0]
    assert "leave room" not in str(shown)
    loose = [report.Scenario("B", solved(instance, [0, 0, 2], 0.5)), rows[1]]
    said = str(report.Losses(loose, today, replanned=best))
    assert "leave room for another to be worse" in said and "within 50.0%" in said
    hasty = report.Losses(rows, today, replanned=rows[0].result)  # the second row did better
    assert list(hasty.tables()["scenarios"].extra_cost) == [800, 0]


def test_a_sweep_names_its_cheapest_row_and_maps_it():
    towns = country(60, 12)
    rows = series(towns, {k: nearest(towns, range(k)) for k in range(1, 13)})
    rows[3] = report.Scenario(4, dataclasses.replace(rows[3].result, cost=1.0, bound=1.0))
    shown = report.Sweep("site_count", rows, notes=["A limit is set aside."])
    assert shown.best == data(shown)["best"] == 4 and "The cheapest row has 4 sites" in str(shown)
    assert "4 sites: the cheapest" in text(shown) and "A limit is set aside." in text(shown)


def test_todays_network_is_priced_under_each_scenario():
    instance, today = line(currency="€"), [1, 1, 1]
    studies = {"Today": instance, "Growth": scaled(instance, 1.5)}
    rows = [report.Scenario(name, solved(own, [0, 0, 1])) for name, own in studies.items()]
    changes = {"Today": {}, "Growth": {"demand_factor": 1.5, "max_open": 2}}
    shown = report.SideBySide(rows, changes, today=(instance, sscflp.evaluate(instance, today)))
    tables = shown.tables()
    assert list(tables["scenarios"].saving) == [4260 - 1600, 6340 - 2300]
    assert tables["costs"].to_dict("list") == {
        "item": ["fixed_cost", "serving_cost", "total"],
        "Today's network": [100, 4160, 4260],
        "Today": [200, 1400, 1600],
        "Growth": [200, 2100, 2300],
    }
    assert list(tables["moved"].customer) == ["x", "y"] * 2
    assert list(tables["site_changes"].change) == ["opened", "kept"] * 2
    said = text(shown)
    assert "Saving €2,660 (62.4%) €4,040 (63.7%)" in said
    assert "Today's network then breaks 1 rule" in said  # 129 units at a site for 100
    assert "demand × 1.5; at most 2 open sites A" in said and shown._page().count("<figure") == 3


def every_kind(instance, before, after):
    result = solved(instance, after)
    return (
        result._report(),
        sscflp.compare(instance, before, result),
        report.SideBySide([report.Scenario("Base", result)], {"Base": {}}),
    )


def test_the_readers_notes_are_in_every_page_workbook_and_json():
    note = "The column '<b>' is not used."
    for shown in every_kind(line().replace(notes=[note]), [0, 0, 0], [0, 0, 1]):
        assert note in text(shown) and data(shown)["notes"] == [note]
        assert list(shown.tables()["notes"].note) == [note]


def test_reports_on_roads_speak_in_minutes_and_give_the_credit(tmp_path):
    credit, towns = "© OpenStreetMap contributors", country(9, 3)
    minutes = sscflp.model.pair_distances(towns).block(np.arange(9), np.arange(3))
    road = RoadMap(credit=credit, lines=(towns.locations.customers[:3],))
    towns = towns.replace(cost=minutes, distance=minutes, distance_unit="min", road_map=road)
    for shown in every_kind(towns, [0] * 9, nearest(towns, range(3))):
        said = text(shown)
        assert "Mean travel time" in said and "istance" not in said + str(shown)
        assert credit in said and "Longest detour" in said
        assert any(credit in str(table.to_dict()) for table in shown.tables().values())
        assert f'stroke="{report.style.GROUND["roads"][1]}"' in shown._page()
        for suffix in (".svg", ".geojson"):
            shown.write(path := tmp_path / f"plan{suffix}")
            assert credit[2:] in path.read_text("utf-8")


def test_plants_and_their_flows_add_up(tmp_path):
    towns = with_plants(country(30, 4))
    plan, change, side = every_kind(towns, [0] * 30, nearest(towns, range(3)))
    shown, tables = data(plan), plan.tables()
    assert shown["open_plants"] == list(tables["plants"].plant) == ["North", "=South"]
    assert tables["plants"].cost.sum() + tables["sites"].cost.sum() == pytest.approx(shown["cost"])
    flows, costs = tables["inbound"], shown["costs"]
    assert flows.inbound_cost.sum() == pytest.approx(costs["inbound_cost"])
    assert flows.groupby("site").amount.sum().to_dict() == pytest.approx(
        {site["site"]: site["load"] for site in shown["sites"]}
    )
    made = tables["production"].set_index(["plant", "product"]).load
    assert made.to_dict() == pytest.approx(
        flows.groupby(["plant", "product"]).amount.sum().to_dict()
    )
    assert made @ [4, 5, 3] == pytest.approx(costs["making_cost"])
    assert costs["plant_fixed_cost"] == 300 and len(shown["inbound"]) == len(flows)
    for one in (plan, change, side):
        assert "Inbound freight" in text(one) and "Inbound freight" in str(one).replace("+ i", "I")
        assert "What each plant makes" in text(one) and "production" in one.tables()
        assert "inbound" in one.tables() and '<path class="plant"' in one._page()
    assert "The current plan states no flows from plants" in text(change)
    assert "The new plan states no" not in text(change) and "states no" not in text(plan)
    lanes = re.search('<g class="inbound">(.*?)</g>', plan._page())[1]
    assert lanes.count("<path") == len(flows.groupby(["plant", "site"]))
    plan.write(path := tmp_path / "plan.geojson")
    features = json.loads(path.read_text())["features"]
    lines = [f["geometry"] for f in features if f["properties"]["kind"] == "inbound"]
    assert len(lines) == len(flows) and lines[0]["coordinates"][0][0] == [9, 53]


def test_a_page_says_when_it_holds_only_some_rows(monkeypatch):
    for module in (report.store, report.maps.drawing):
        monkeypatch.setattr(module, "ROWS", 20)
    shown = report.PlanReport(country(30, 2), [0] * 30)
    assert "This page holds the first 20 of 30 rows." in text(shown)
    assert '\\n20"' in shown._page() and "\\n21\\n22" not in shown._page()


@pytest.mark.parametrize("seed", range(8))
def test_any_plan_under_any_rules_has_cost_lines_that_add_up(seed):
    (instance, goal), rng = random_network(seed), np.random.default_rng(seed)
    plans = rng.integers(-1, len(instance.site_ids), (2, len(instance.demand)))
    old, new = (sscflp.evaluate(instance, plan, **goal) for plan in plans)
    change = sscflp.compare(instance, old, new)
    for shown in (report.PlanReport(instance, old), change):
        assert not re.search(r"\b(nan|inf|None)\b", str(shown) + text(shown)) and data(shown)
    *lines, total = change.tables()["costs"].after.astype(float)
    assert sum(lines) == pytest.approx(total, nan_ok=True)


def test_a_scenarios_settings_are_in_plain_words():
    terms = report.PlanReport(line(currency="€", distance_unit="km"), [0, 0, 1]).terms
    changes = {"rate": 0.2, "inbound_rate": "150%", "plant_status": "Ulm=closed; {F}=open"}
    changes |= {"product_factor": {"Cold": 1.5}, "plant_capacity": "80%", "max_open": None}
    assert report.series.settings.in_words(terms, changes) == (
        "transport at €0.20 per km; inbound freight at 150%; Ulm closed, {F} open; "
        "demand for Cold × 1.5; the capacity of every plant at 80%; no limit on open sites"
    )


def test_a_pyomo_models_own_rows_stand_among_the_rules():
    row = sscflp.model.Standing("balance[2]", "at most", 5, 5, False)
    result = dataclasses.replace(solved(line(), [0, 0, 1]), side_rows=(row,))
    assert [(r["rule"], r["status"]) for r in data(result._report())["rules"]] == [
        ("balance[2]", "binds")
    ]

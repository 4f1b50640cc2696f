"""The studies on towns, the published sets, and the generated extract."""

import numpy as np
import pytest

import sscflp
from sscflp.model import NamedPlan
from sscflp.scripts.measure import networks, published, roads, studies, towns, variants


@pytest.fixture(autouse=True)
def made_up_world(monkeypatch):
    rng = np.random.default_rng(0)
    world = [
        {
            "countrycode": "US",
            "admin1code": "AK" if k == 1 else f"R{k % 9}",
            "population": 10**6 // k,
            "latitude": rng.uniform(30, 40),
            "longitude": rng.uniform(-100, -90),
        }
        for k in range(300, 0, -1)
    ]
    monkeypatch.setattr(towns, "_world", lambda: world)
    yield
    towns.towns.cache_clear()


def test_towns_are_the_mainlands_from_the_largest_down():
    assert towns.towns("us").demand[:3].tolist() == [5000, 3334, 2500]
    with pytest.raises(sscflp.InputError, match="No country"):
        towns.towns("xx")


def test_every_study_can_be_made_and_has_room():
    names = {name for kind in studies.SETS for name in studies.members(f"{kind}/us")}
    for name in names - {"households/us", "households-many/us"}:
        instance = studies.study(name)
        assert instance.capacity.sum() >= instance.demand.sum(), name
        assert "+" not in name or instance.rules or instance.supply, name
    assert len(studies.members("rules-s")) == 28
    assert studies.members("holmberg/p1") == ["holmberg/p1"]


def test_all_rules_together_leave_the_naive_plan(monkeypatch):
    plans, first_come = [], variants._first_come
    monkeypatch.setattr(
        variants, "_first_come", lambda *a: plans.append(first_come(*a)) or plans[-1]
    )
    network = variants.all_rules(networks.depots(towns.towns("us"), networks.Shape(200, 30, 6)))
    sizes = {str(site + 1): "medium" for site in plans[0]}
    site_of = {str(k + 1): str(site + 1) for k, site in enumerate(plans[0])}
    assert sscflp.evaluate(network.instance(), NamedPlan(site_of, size_of=sizes)).feasible


def test_published_layouts(tmp_path):
    points = "\n".join(f"{k + 1} {1.5 * k:e} 0" for k in range(10))
    (tmp_path / "fl1400.tsp").write_text(f"NAME : fl1400\nNODE_COORD_SECTION\n{points}\nEOF\n")
    (tmp_path / "SJC1.dat").write_text("2 1\n0 0 9 4\n3 4 8 2")
    (tmp_path / "c05100").write_text("2 3  1 2 3 4 5 6  7 8 9 10 11 12  20 30")
    gap, median, sjc = (
        entry.instance(tmp_path) for entry in published.chosen(["SJC1", "c05100", "fl1400_10"])
    )
    assert (gap.cost[2].tolist(), gap.rules[0].demand[2].tolist()) == ([3, 6], [9, 12])
    assert (median.cost[0, :4].tolist(), median.min_open) == ([0, 1, 3, 4], 10)
    assert sscflp.evaluate(sjc, [0, 0]).cost == 5
    with pytest.raises(sscflp.InputError, match="is named SJC2"):
        published.chosen(["SJC2"])[0].instance(tmp_path)


def test_the_generated_extract_is_a_grid_to_drive_on(tmp_path, monkeypatch):
    pytest.importorskip("osmium")
    monkeypatch.setenv("SSCFLP_CACHE", str(tmp_path))
    roads.write_extract(tmp_path / "grid.osm.pbf", 11)
    km = sscflp.Roads(tmp_path / "grid.osm.pbf").between([(0, 0)], [(0, 10 * roads.BLOCK)])[1]
    assert km[0, 0] == pytest.approx(111.2 * 10 * roads.BLOCK, rel=0.06)

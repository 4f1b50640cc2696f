"""The README's example runs, and the links of all pages lead somewhere."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import sscflp
from oracles import SHARED, needs_shared
from sscflp.instances import entries
from sscflp.scripts.measure.published import chosen

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", PAGES[0].read_text("utf-8"), re.DOTALL)[1], {})
    assert capsys.readouterr().out.startswith("optimal 29.0 29.0")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


@needs_shared
def test_each_record_beats_the_catalog_by_the_stated_cost():
    records = sorted((ROOT / "docs" / "records").glob("*.json"))
    results = (ROOT / "docs" / "benchmarks.md").read_text("utf-8")
    assert records
    for path in records:
        name = f"{path.stem.partition('_')[0]}/{path.stem}"
        instance = sscflp.read(SHARED / "benchmarks" / name)
        plan = sscflp.evaluate(instance, sscflp.read_plan(path, instance))
        assert plan.feasible
        assert plan.cost < entries(name)[0].best_known - 0.01
        assert f"| {plan.cost:.2f} |" in results


@needs_shared
def test_each_two_stage_record_is_feasible_at_the_stated_cost():
    records = sorted((ROOT / "docs" / "records" / "two-stage").glob("*.json"))
    assert records
    for path in records:
        (entry,) = chosen([path.stem])
        instance = entry.instance(SHARED / "networks" / "published")
        plan = sscflp.evaluate(instance, sscflp.read_plan(path, instance))
        assert plan.feasible
        assert plan.cost < entry.best_known - 1
        assert f"| {plan.cost:.2f} |" in (ROOT / "docs" / "benchmarks.md").read_text("utf-8")


@needs_shared
@pytest.mark.parametrize("name", ["ali535_150", "fnl4461_0100", "u724_010"])
def test_each_p_median_record_is_feasible_at_the_stated_cost(name):
    numbers = (SHARED / "networks" / "published" / "cpmp" / name).read_text().split()
    points = np.array(numbers[2:], float).reshape(-1, 4)
    spots, capacity, demand = points[:, :2], points[:, 2], points[:, 3]
    saved = json.loads((ROOT / "docs" / "records" / "p-median" / f"{name}.json").read_text())
    home = np.array([int(saved["assignment"][str(i + 1)]) - 1 for i in range(len(points))])
    medians = np.unique(home)
    assert len(medians) == int(name.partition("_")[2])
    assert (home[medians] == medians).all()
    assert (np.bincount(home, demand, len(points)) <= capacity).all()
    cost = np.linalg.norm(spots - spots[home], axis=1).sum()
    assert f"| {cost:.2f} |" in (ROOT / "docs" / "benchmarks.md").read_text("utf-8")

"""The README's example runs, and the links of all pages lead somewhere."""

import re
from pathlib import Path

import pytest

import sscflp
from oracles import SHARED, needs_shared
from sscflp.instances import entries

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

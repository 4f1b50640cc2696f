"""The manual's Python examples run, and their assertions hold."""

import inspect
import re
from pathlib import Path

import pytest

import sscflp
from oracles import SHARED, brief_examples, needs_shared

PAGE = Path(__file__).parents[2] / "docs" / "python.md"
TEXT = PAGE.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["python.md", "rules.md"])
def test_the_examples_run(page):
    text = PAGE.with_name(page).read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert examples
    exec(compile("\n".join(examples), page, "exec"), {})


@pytest.mark.parametrize(
    "page", ["heuristics.md", "pyomo.md", pytest.param("bench.md", marks=needs_shared)]
)
def test_the_other_pages_examples_run_their_solves(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SSCFLP_DATA", str(SHARED / "benchmarks"))
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"sscflp": sscflp, "instance": sscflp.generate(30, 8)}
    exec(brief_examples(page), names)
    if page == "bench.md":
        assert [row.failed for row in names["done"].rows] == [False] * 142
    elif page == "pyomo.md":
        assert names["results"].solver.termination_condition == "optimal"


def test_the_table_has_every_argument_of_solve_with_its_default():
    for name, parameter in inspect.signature(sscflp.solve).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY:
            assert f"| `{name}` | `{parameter.default!r}` |".replace("'", '"') in TEXT

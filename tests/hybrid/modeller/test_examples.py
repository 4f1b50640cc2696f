import runpy
from pathlib import Path

import pytest
from pyomo_models import assert_values_fit, highs_optimum

import sscflp

EXAMPLES = Path(__file__).resolve().parents[3] / "docs" / "examples"


@pytest.mark.parametrize(
    "name",
    [
        "economies_of_scale",
        "exclusive_sites",
        "few_moves",
        "fixed_cost_budget",
        "minimum_throughput",
        "site_sizes",
    ],
)
def test_an_example_changes_the_answer_and_equals_highs(name):
    made = runpy.run_path(str(EXAMPLES / f"{name}.py"))
    model, result = made["model"], made["result"]
    assert result.status == "optimal"
    assert_values_fit(model, result.cost)
    assert result.cost == pytest.approx(highs_optimum(model))
    assert result.cost != pytest.approx(sscflp.solve(made["instance"]).cost)

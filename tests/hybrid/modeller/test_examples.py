import runpy
from pathlib import Path

import pytest
from pyomo_models import assert_values_fit, highs_optimum

import sscflp

EXAMPLES = Path(__file__).resolve().parents[3] / "docs" / "examples"


@pytest.mark.parametrize("name", ["balanced_loads", "economies_of_scale"])
def test_an_example_changes_the_answer_and_equals_highs(name):
    made = runpy.run_path(str(EXAMPLES / f"{name}.py"))
    model, result = made["model"], made["result"]
    assert result.status == "optimal"
    assert_values_fit(model, result.cost)
    assert result.cost == pytest.approx(highs_optimum(model))
    assert result.cost != pytest.approx(sscflp.solve(made["instance"]).cost)


def test_the_two_stages_go_to_the_engine():
    made = runpy.run_path(str(EXAMPLES / "two_stages.py"))
    model, result = made["model"], made["result"]
    assert "supply from 2 plants (by w), and nothing else" in made["results"].solver.message
    assert (result.status, result.cost) == ("optimal", pytest.approx(highs_optimum(model)))
    assert result.instance.supply.product_ids == ("dry", "chilled")
    assert_values_fit(model, result.cost)


def test_each_rule_of_the_example_changes_the_answer():
    made = runpy.run_path(str(EXAMPLES / "business_rules.py"))
    assert len(made["results"]) == 5
    for result in made["results"].values():
        assert result.status == "optimal"
        assert result.cost != pytest.approx(made["cheapest"].cost)

"""Random mixes of rules, objectives and split supply, against a naive twin of the program."""

import highspy
import pytest
from ruled_oracles import Twin, random_study

import sscflp
from sscflp.model import program


def check(instance, goal, optimum, method, **settings):
    twin, told = Twin(instance, **goal), []
    result = sscflp.solve(instance, method, threads=1, callback=told.append, **goal, **settings)
    if optimum is None:
        assert (result.status, result.value, told) == ("infeasible", None, [])
        return
    assert result.status == "optimal"
    assert [result.value, twin.value(result)] == pytest.approx([optimum] * 2, 1e-6, 1e-6)
    assert [twin.value(found) for found in told] == pytest.approx([found.value for found in told])
    again = sscflp.evaluate(instance, result)
    assert (again.violations, again.cost, again.value) == ((), result.cost, result.value)


@pytest.mark.parametrize("seed", range(60))
def test_every_method_agrees_with_brute_force(seed):
    instance, goal = random_study(seed, customers=5, sites=3)
    twin = Twin(instance, **goal)
    optimum = twin.optimum() if instance.splittable else twin.brute_force()
    for method in ("auto", "search", "exact"):
        check(instance, goal, optimum, method)


@pytest.mark.parametrize("seed", range(100, 115))
def test_a_saved_plan_is_judged_compared_and_resumed(seed, tmp_path):
    instance, goal = random_study(seed, often=0.15)
    if (result := sscflp.solve(instance, threads=1, **goal)).value is None:
        return
    for name in ("plan.json", "plan.csv", "plan.xlsx"):
        result.write(tmp_path / name)
        plan = sscflp.read_plan(tmp_path / name, instance)
        again = sscflp.evaluate(instance, plan, **goal)
        assert (again.violations, again.size_of) == ((), result.size_of)
        assert [again.cost, again.value] == pytest.approx([result.cost, result.value])
    resumed = sscflp.solve(instance, start=plan, time_limit=0, **goal)
    assert resumed.value == pytest.approx(result.value)
    assert sscflp.compare(instance, plan, result).saving == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", range(200, 216))
def test_an_exported_program_has_the_same_optimum(seed, tmp_path):
    instance, goal = random_study(seed, often=0.2)
    path, highs = tmp_path / f"model.{('lp', 'mps')[seed % 2]}", highspy.Highs()
    highs.setOptionValue("threads", 1)  # the first run on a thread fixes the number for all later
    program.export(instance, path, strengthened=seed % 4 < 2, **goal)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(path))
    highs.run()
    if (optimum := Twin(instance, **goal).optimum()) is None:
        assert highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
    else:
        negated = path.suffix == ".mps" and goal["objective"] == "coverage"  # MPS only minimises
        assert highs.getObjectiveValue() == pytest.approx((-1) ** negated * optimum, 1e-5, 1e-5)

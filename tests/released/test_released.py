"""What a release offered or wrote must keep working. Add to the files here; never rewrite one."""

import argparse
import inspect
import shutil
from importlib import import_module
from pathlib import Path

import pytest

import sscflp
from sscflp.scripts.benchmarking import references
from sscflp.scripts.cli import COMMANDS

SAVED = Path(__file__).with_name("format-1")
PLAN = {"=a": "Süd", "007": "Süd", "'c": "-N", "d": None}


def interface():
    """A line for each argument, attribute and flag."""
    for name in sscflp.__all__:
        thing = getattr(sscflp, name)
        if name == "InputError":
            continue
        for place, argument in enumerate(inspect.signature(thing).parameters.values()):
            at = f" at {place}" if argument.kind == argument.POSITIONAL_OR_KEYWORD else ""
            default = "" if argument.default is argument.empty else f"={argument.default!r}"
            yield f"{name}({argument.name}{default}){at}"
        if inspect.isclass(thing):
            yield from (f"{name}.{member}" for member in dir(thing) if member[0] != "_")
    for name in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"sscflp.scripts.commands.{name.replace('-', '_')}").add_arguments(parser)
        yield from (f"sscflp {name} {flag}" for flag in parser._option_string_actions)


def test_no_argument_attribute_or_flag_is_gone():
    released = Path(__file__).with_name("interface.txt").read_text().splitlines()
    assert set(released) - set(interface()) == set()


@pytest.mark.parametrize("name", ["network", "network.xlsx"])
def test_saved_tables_open_whole(name):
    instance = sscflp.read(SAVED / name)
    assert (instance.customer_ids, instance.site_ids) == (tuple(PLAN), ("Süd", "-N", "far"))
    assert instance.demand.tolist() == [4, 2.5, 3, 1]
    assert (instance.must_close, instance.min_open, instance.max_open) == (("far",), 1, 2)
    assert sscflp.evaluate(instance, PLAN).cost == 10 + 30 + 2 * (4 * 1 + 2.5 * 2 + 3 * 1) + 50


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])
def test_saved_plans_open_whole(name):
    assert sscflp.read_plan(SAVED / name, sscflp.read(SAVED / "network")) == PLAN


@pytest.mark.parametrize("tables", ["network", "network.xlsx"])
@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])
def test_files_with_rules_sizes_and_shares_open_whole(tables, name):
    instance = sscflp.read(SAVED.with_name("format-2") / tables)
    plan = sscflp.read_plan(SAVED.with_name("format-2") / name, instance)
    assert (plan.size_of, plan.shares) == ({"Süd": "=big"}, {"=a": {"Süd": 0.625, "-N": 0.375}})
    checked = sscflp.evaluate(instance, plan)
    costs = {"fixed": 34, "assignment": 14, "handling": 3, "closing": 3, "moves": 2, "unserved": 0}
    assert (checked.violations, checked.costs) == ((), costs)
    limits = {"minimum load": 2, "cold": 1, "budget": 40, "customers moved": 1}
    assert {rule.name: rule.limit for rule in checked.rules} == limits


def test_a_saved_benchmark_resumes_with_its_cached_reference(tmp_path, monkeypatch):
    shutil.copytree(SAVED, tmp_path, dirs_exist_ok=True)
    monkeypatch.setenv("SSCFLP_CACHE", str(tmp_path))
    monkeypatch.setattr(references, "solve", None)
    instances = {"=net": sscflp.read(SAVED / "network")}
    (row,) = sscflp.bench(instances, "search", time_limit=5, out=tmp_path / "runs.csv").rows
    assert (row.instance, row.cost, row.reference, row.status) == ("=net", 114, 114, "optimal")
    assert (tmp_path / "runs.csv").read_bytes() == (SAVED / "runs.csv").read_bytes()


@pytest.mark.parametrize("tables", ["network", "network.xlsx"])
@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])
def test_files_with_plants_and_products_open_whole(tables, name):
    instance = sscflp.read(SAVED.with_name("format-3") / tables)
    supply = instance.supply
    assert (supply.plant_ids, supply.product_ids) == (("=F", "Ulm"), ("007", "Kühl"))
    assert (supply.must_open, supply.max_open, instance.current_size) == (("=F",), 2, {"Süd": "L"})
    plan = sscflp.read_plan(SAVED.with_name("format-3") / name, instance)
    flows = {("=F", "Süd", "007"): 3, ("Ulm", "Süd", "007"): 1, ("Ulm", "Süd", "Kühl"): 2}
    assert plan.inbound == (None if name == "plan.csv" else flows)
    checked = sscflp.evaluate(instance, plan)
    assert (checked.violations, checked.size_of) == ((), {"Süd": "L"})
    costs = {name: checked.costs[name] for name in ("plant_fixed", "making", "inbound", "fixed")}
    assert costs == {"plant_fixed": 12, "making": 11, "inbound": 12, "fixed": 20}

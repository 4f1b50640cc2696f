"""The public surface is kept for ever, so a change to it must be meant."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sscflp

NAMES = """
    EngineParams InputError Instance Pairs PaperParams Result bench build_model compare evaluate
    from_points from_tables generate load read read_plan scenarios site_losses solve sweep
    warm_start Budget ClosingCost MinLoad Moves PairLimit Resource ServiceLevel SiteLimit Sizes
    Nearest Roads Supply
"""
PUBLIC = sorted(NAMES.split())


def test_the_surface_is_pinned():
    assert sorted(sscflp.__all__) == sorted(sscflp._HOMES) == PUBLIC


@pytest.mark.parametrize("name", PUBLIC)
def test_each_name_resolves_and_is_documented(name):
    assert getattr(sscflp, name).__name__ == name
    assert getattr(sscflp, name).__doc__


def test_type_checkers_see_each_name_at_its_home():
    tree = ast.parse(Path(sscflp.__file__).read_text())
    homes = {
        alias.name: node.module.removeprefix("sscflp.")
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("sscflp.")
        for alias in node.names
    }
    assert homes == sscflp._HOMES


def test_importing_the_package_loads_nothing_heavy():
    code = "import sscflp, sys; assert not {'numba', 'numpy', 'pyomo'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)

"""The kernel cache under faults, on an install whose only kernels are tiny."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sscflp
import sscflp.heuristics
import sscflp.model

INNER = """from ..compile.jit import kernel

@kernel
def factor() -> int:
    return {}
"""
OUTER = """from ..compile.jit import entry
from .inner import factor

@entry
def scaled(value: int) -> int:
    return value * factor()
"""
PROGRAM = """from sscflp.heuristics.compile import jit
from sscflp.heuristics.tiny.outer import scaled
jit.prepare("sscflp.heuristics.tiny")
print(scaled(7), "loaded" if scaled.stats.cache_hits else "compiled")
"""
OWN_WAY = """from sscflp.heuristics.compile import jit
assert jit._linking is jit._loading is None
"""
UNTESTED = f"""import numba
numba.__version__ = "0.99.0"
{OWN_WAY}"""
NAMES_GONE = f"""from numba.core import caching, codegen
kept = caching.NullCache, codegen.JITCodeLibrary
del caching.NullCache, codegen.JITCodeLibrary
{OWN_WAY}
caching.NullCache, codegen.JITCodeLibrary = kept  # numba itself needs them
"""
READ_ONLY = """from sscflp.model import files
def refuse(folder):
    raise PermissionError(folder)
files._try_writing = refuse  # permissions would not bind root
"""
ASKING = """from sscflp.heuristics.compile import jit
import sscflp.heuristics.tiny.outer
print(jit.is_cached("sscflp.heuristics.tiny"))
"""


def install(site, factor):
    package = site / "sscflp"
    junk = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(sscflp.model.__file__).parent, package / "model", ignore=junk)
    for source in Path(sscflp.__file__).parent.glob("*.py"):
        shutil.copy(source, package)
    tiny = package / "heuristics" / "tiny"
    tiny.mkdir(parents=True)
    searches, runtime = Path(sscflp.heuristics.__file__).parent, tiny.parent / "runtime"
    shutil.copytree(searches / "compile", tiny.parent / "compile", ignore=junk)
    runtime.mkdir()
    shutil.copy(searches / "runtime" / "cores.py", runtime)
    for folder in (tiny, runtime, tiny.parent):
        (folder / "__init__.py").write_text("")
    (tiny / "inner.py").write_text(INNER.format(factor))
    (tiny / "outer.py").write_text(OUTER)
    return site


def launch(site, cache, prelude="", **variables):
    chosen = {"PYTHONPATH": site, "SSCFLP_CACHE": cache, "PYTHONDONTWRITEBYTECODE": 1, **variables}
    return subprocess.Popen(
        [sys.executable, "-c", f"{prelude}\n{PROGRAM}"],
        env=os.environ | {name: str(value) for name, value in chosen.items()},
        cwd=site,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    output, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    return output.strip(), errors


@pytest.fixture(scope="module")
def first_runs(tmp_path_factory):
    """An install, the cache that two first runs at once have left, and what they printed."""
    site, cache = install(tmp_path_factory.mktemp("site"), 2), tmp_path_factory.mktemp("cache")
    both = [launch(site, cache), launch(site, cache)]
    return site, cache, [finish(process) for process in both]


def test_two_first_runs_at_once_agree(first_runs):
    printed = first_runs[2]
    assert [output.split()[0] for output, _ in printed] == ["14", "14"]
    assert any("compiling" in errors for _, errors in printed)


def test_another_install_of_the_same_version_shares_the_cache(first_runs, tmp_path):
    assert finish(launch(install(tmp_path, 2), first_runs[1], ASKING)) == ("True\n14 loaded", "")


def test_a_read_only_cache_is_used(first_runs):
    assert finish(launch(*first_runs[:2], READ_ONLY)) == ("14 loaded", "")


def test_filling_ahead_of_time_prunes_other_versions_and_nothing_else(first_runs, tmp_path):
    old = [tmp_path / "kernels" / name for name in ("sscflp-0.0.1", "scaled-0123456789abcdef")]
    for folder in (*old, foreign := tmp_path / "kernels" / "python3"):
        folder.mkdir(parents=True)
    filling = f"{ASKING}print(any(jit.fill_cache().rglob('*.nbc')))"
    assert finish(launch(first_runs[0], tmp_path, filling))[0] == "False\nTrue\n14 compiled"
    assert foreign.exists() and not any(folder.exists() for folder in old)


def test_a_run_prunes_the_versions_that_are_out_of_use(first_runs):
    site, cache, _ = first_runs
    used, unused = (cache / "kernels" / name for name in ("sscflp-0.0.2", "sscflp-0.0.1"))
    used.mkdir(), unused.mkdir()
    os.utime(unused, (0, 0))
    assert finish(launch(site, cache))[0] == "14 loaded"
    assert used.exists() and not unused.exists()


def test_a_new_entry_can_call_one_that_was_loaded(first_runs):
    caller = """from sscflp.heuristics.compile import jit
from sscflp.heuristics.tiny.outer import scaled
jit.prepare("sscflp.heuristics.tiny")
@jit.entry
def twice(value: int) -> int:
    return scaled(scaled(value))
jit.prepare("__main__")
print(twice(5), jit._linking._Compiler.linking)
"""
    assert finish(launch(*first_runs[:2], caller))[0] == "20 True\n14 loaded"


def test_an_upgrade_of_only_a_callee_is_noticed(first_runs):
    site, cache, _ = first_runs
    inner = site / "sscflp" / "heuristics" / "tiny" / "inner.py"
    inner.write_text(INNER.format(3))
    try:
        output, errors = finish(launch(site, cache))
    finally:
        inner.write_text(INNER.format(2))
    assert output == "21 compiled"
    assert "compiling" in errors


@pytest.mark.parametrize("prelude", [UNTESTED, NAMES_GONE], ids=["untested", "names gone"])
def test_another_numba_compiles_and_caches_in_its_own_way(first_runs, tmp_path, prelude):
    site = first_runs[0]
    assert finish(launch(site, tmp_path, prelude))[0] == "14 compiled"
    assert finish(launch(site, tmp_path, prelude)) == ("14 loaded", "")


@pytest.mark.parametrize(
    "change",
    [
        "linking._Program._optimize_final_module = None",
        "loading._Store.load_overload = None",
    ],
)
def test_an_override_that_fails_at_work_is_withdrawn(first_runs, tmp_path, change):
    prelude = f"from sscflp.heuristics.compile import linking, loading; {change}"
    assert finish(launch(first_runs[0], tmp_path, prelude))[0] == "14 compiled"


def test_a_damaged_cache_is_replaced(first_runs, tmp_path):
    site, cache, _ = first_runs
    damaged = list(shutil.copytree(cache, tmp_path / "cache").rglob("*.nbc"))
    assert damaged
    for path in damaged:
        path.write_bytes(path.read_bytes()[:100])
    assert finish(launch(site, tmp_path / "cache"))[0] == "14 compiled"
    assert max(path.stat().st_size for path in damaged if path.exists()) > 100  # and mended


def test_nothing_needs_to_be_writable(first_runs, tmp_path):
    """Permissions do not bind root, so every cache folder is blocked by a file in its place."""
    site, blocked = first_runs[0], tmp_path / f"sscflp-{os.getuid()}"
    blocked.touch()
    before = sorted(site.rglob("*"))
    process = launch(site, blocked, HOME=blocked, XDG_CACHE_HOME=blocked, TMPDIR=tmp_path)
    output, errors = finish(process)
    assert output == "14 compiled"
    assert "no cache folder is writable" in errors
    assert sorted(site.rglob("*")) == before

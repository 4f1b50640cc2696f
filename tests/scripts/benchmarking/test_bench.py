import csv
import dataclasses
import hashlib
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import time

import pytest

import sscflp
from oracles import SHARED, brute_force, needs_shared, random_instance
from sscflp.instances import catalog, catalog_entries
from sscflp.scripts import paper_tables
from sscflp.scripts.benchmarking import ranks, references
from sscflp.scripts.benchmarking.plot import mean_gap_curve
from sscflp.scripts.benchmarking.records import Row, open_ledger, read_rows
from sscflp.scripts.benchmarking.subjects import fingerprint
from sscflp.scripts.benchmarking.summary import Benchmark, figures
from sscflp.scripts.cli import main

SMALL = "2 4\n9 5\n9 6\n4 4 4 1\n1 2 3 0\n3 2 1 0\n"  # its optimum is 15
QUICK = {"max_iterations": 3, "time_limit": None}
COMMAND = [sys.executable, "-c", "from sscflp.scripts.cli import main; raise SystemExit(main())"]
MPIRUN = shutil.which("mpirun", path=sysconfig.get_path("scripts"))
needs_mpi = pytest.mark.skipif(MPIRUN is None, reason="there is no mpirun")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(references, "cache_folder", lambda _: tmp_path)
    monkeypatch.setenv("SSCFLP_DATA", str(SHARED / "benchmarks"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "a.txt").write_text(SMALL)
    return tmp_path / "mine"


@pytest.fixture
def solves(monkeypatch):
    """The method of each solve so far. `changes` maps a solve's number to what befalls it."""

    class Calls(list):
        def __call__(self, instance, method, **arguments):
            self.append(method)
            change = self.changes.get(len(self), {})
            if isinstance(change, Exception):
                raise change
            return dataclasses.replace(sscflp.solve(instance, method, **arguments), **change)

    calls = Calls()
    calls.changes = {}
    monkeypatch.setattr(ranks, "solve", calls)
    monkeypatch.setattr(references, "solve", calls)
    return calls


def lines(path="runs.csv"):
    with open(path, newline="") as file:  # noqa: PTH123
        return list(csv.DictReader(file))


def row(**values):
    return Row("a", "C1", "hash", "its", 0, "{}", "0", "feasible")._replace(**values)


def test_own_files_get_an_exact_reference_that_is_cached_by_content(folder, solves):
    done = sscflp.bench("mine", ["sa-f", "its"], runs=2, out="runs.csv", **QUICK)
    assert [(r["method"], r["seed"]) for r in lines()] == [
        (method, seed) for seed in "01" for method in ("sa-f", "its")
    ]
    assert {(r.reference, r.reference_kind) for r in done.rows} == {(15, "optimum")}
    assert list(done.table().gap_percent) == [100 * (r.cost / 15 - 1) for r in done.rows]
    (folder / "a.txt").rename(folder / "renamed")
    sscflp.bench("mine", "its", **QUICK)
    assert solves.count("exact") == 1


def test_an_unproved_reference_is_a_bound_until_more_time_is_given(solves):
    solves.changes = {1: {"status": "feasible", "bound": 10.0}}
    for seconds, expected in [(5, (10, "bound")), (4, (10, "bound")), (6, (15, "optimum"))]:
        sscflp.bench("mine", "its", reference_time_limit=seconds, out="runs.csv", **QUICK)
        [saved] = lines()
        assert (float(saved["reference"]), saved["reference_kind"]) == expected
    assert solves == ["exact", "its", "exact"]


def test_references_agree_with_brute_force():
    instances = {str(seed): random_instance(seed, 5, 3) for seed in range(12)}
    for run in sscflp.bench(instances, "sa-n", **QUICK).rows:
        optimum = float("inf") if run.reference is None else run.reference
        assert optimum == pytest.approx(brute_force(instances[run.instance]))


def test_the_fingerprint_sees_costs_and_rules():
    base = sscflp.generate(5, 3)
    rate = dataclasses.replace(base.cost, rate=2)
    others = [base.replace(cost=rate), base.replace(max_open=2), base.replace(must_open=["1"])]
    assert len({fingerprint(x) for x in [base, sscflp.generate(5, 3), *others]}) == 4


def test_only_new_runs_are_made(folder, solves):
    def count(**changes):
        before = len(solves)
        sscflp.bench("mine", "its", reference="none", out="runs.csv", **QUICK | changes)
        return len(solves) - before

    assert [count(), count(), count(runs=3), count(max_iterations=4)] == [1, 0, 2, 1]
    (folder / "a.txt").write_text(SMALL.replace("9 5", "9 7"))
    assert (count(), len(lines())) == (1, 5)


def test_a_file_cut_at_any_byte_keeps_its_whole_rows(tmp_path):
    path, rows = tmp_path / "runs.csv", [row(instance='=é,"', cost=0.1), row(instance="'", seed=1)]
    with open_ledger(path) as ledger:
        for one in rows:
            ledger.add(one)
    whole = path.read_bytes()
    assert lines()[0]["instance"].startswith("'=")
    for end in range(len(whole)):
        path.write_bytes(whole[:end])
        with open_ledger(path) as ledger:
            assert ledger.rows == rows[: max(0, whole[:end].count(b"\n") - 1)]
            for one in rows:
                ledger.add(one)
        assert path.read_bytes() == whole


@pytest.mark.parametrize("content", ["id,demand\n1,2\n", "no line end"])
def test_another_file_is_left_alone(content, tmp_path):
    (tmp_path / "runs.csv").write_text(content)
    with pytest.raises(sscflp.InputError, match="not a results file"):
        sscflp.bench("mine", out="runs.csv")
    assert (tmp_path / "runs.csv").read_text() == content


def test_two_benchmarks_cannot_share_a_file():
    with open_ledger("runs.csv"), pytest.raises(sscflp.InputError, match="Another bench"):
        sscflp.bench("mine", out="runs.csv")


def test_failures_are_recorded_then_retried_and_an_interrupted_run_is_not_recorded(folder, solves):
    (folder / "0-broken").write_text(SMALL[:-8])
    (folder / "README.md").write_text("Not an instance.")
    solves.changes = {1: MemoryError("no\nroom"), 3: {"stopped_by": "interrupt"}}
    arguments = {"runs": 3, "reference": "none", "out": "runs.csv", **QUICK}
    assert sscflp.bench("mine", "its", **arguments).interrupted
    assert [r["status"] for r in lines()] == ["error"] * 4 + ["feasible"]
    assert "truncated" in lines()[0]["message"]
    assert lines()[3]["message"] == r"MemoryError: no\nroom"
    assert not sscflp.bench("mine", "its", **arguments).interrupted
    assert [r["status"] for r in lines()] == ["error"] * 3 + ["feasible"] * 3
    assert len(solves) == 5


def test_a_plan_that_beats_the_catalog_is_saved(monkeypatch, tmp_path):
    digest = hashlib.sha256(SMALL.encode()).hexdigest()
    entry = catalog.Entry("toy/p1", "", "holmberg", 3, 2, 99, False, "", digest)
    monkeypatch.setattr(catalog_entries, "_table", lambda: (entry,))
    [run] = sscflp.bench("mine", "its", out="runs.csv", **QUICK).rows
    assert (run.reference_kind, run.gap_percent < 0) == ("best known", True)
    assert (tmp_path / f"toy-p1-{run.cost:.2f}.json").is_file()


def test_each_instance_counts_the_same_in_a_mean():
    found = figures(
        [
            row(cost=100, gap_percent=0, seconds=1, reference_kind="optimum"),
            row(cost=102, gap_percent=2, seconds=3, reference_kind="optimum"),
            row(instance="b", cost=50, gap_percent=7, seconds=6, reference_kind="bound"),
            row(instance="b", status="unknown", seconds=60),
        ]
    )
    assert found == (2, 4, 1, 4, 7, pytest.approx(2**0.5), 4, "optimum (1), bound (1)")


def test_the_curve_starts_when_every_run_has_a_plan():
    runs = [row(history="1:120 3:100", seconds=4), row(history="2:110", seconds=5)]
    times, gaps = mean_gap_curve([run._replace(reference=100) for run in runs])
    assert (list(times), list(gaps)) == ([2, 3, 5], pytest.approx([15, 5, 5]))


def test_names_stay_text():
    done = Benchmark((row(group=r"[a_b|<i>&\x"),))
    assert r"| \[a\_b\|\<i\>\&\\x |" in done.summary("markdown")
    assert r"{[}a\_b\textbar{}\textless{}i\textgreater{}\&\textbackslash{}x &" in done.summary(
        "latex"
    )


def test_the_command_writes_a_summary_and_a_plot(tmp_path, capsys):
    outputs = ["--summary", "s.tex", "--plot", "p.svg", "--format", "markdown"]
    assert main(["bench", "mine", "--methods", "its", "--max-iterations", "3", *outputs]) == 0
    assert "| mine | its | 1 | 1 | 0 |" in capsys.readouterr().out
    assert (tmp_path / "s.tex").read_text().startswith(r"\begin{tabular}")
    assert "its (1 of 1 runs)" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    "flags",
    ["nowhere", "--methods sa", "--runs 0", "--reference best", "--plot p.doc", "--layout x"],
)
def test_bad_arguments_are_refused_before_any_run(flags, solves, tmp_path):
    assert main(["bench", "mine", *flags.split(), "--out", "runs.csv"]) == 2
    assert not solves
    assert not (tmp_path / "runs.csv").exists()


def test_the_command_loads_nothing_heavy():
    code = "import sys, sscflp.scripts.commands.bench; sys.exit('numpy' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", code]) == 0


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_benchmark_resumes(number, tmp_path):
    flags = (
        "bench example --methods sa-f --runs 6 --time-limit 0.25 --reference none --out runs.csv"
    )
    path = tmp_path / "runs.csv"
    with subprocess.Popen([*COMMAND, *flags.split()]) as process:
        while process.poll() is None and not (path.exists() and len(read_rows(path)) >= 2):
            time.sleep(0.02)
        time.sleep(0.1)
        os.kill(process.pid, number)
    assert process.returncode == (130 if number == signal.SIGTERM else -number)
    before = read_rows(path)
    assert 2 <= len(before) < 6
    assert main(flags.split()) == 0
    assert [int(r["seed"]) for r in lines()] == list(range(6))
    assert read_rows(path)[: len(before)] == before
    assert min(run.seconds for run in before) > 0.2


@needs_mpi
def test_ranks_share_each_run_and_one_writes(folder):
    (folder / "0-broken").write_text("")
    flags = "bench mine --methods its sa-f --max-iterations 3 --reference none --mpi --out runs.csv"
    command = [MPIRUN, "-n", "2", *COMMAND, *flags.split()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stdout.count("Mean gap")) == (1, 1), done.stderr
    assert [r["status"] for r in lines()] == ["error", "error", "feasible", "feasible"]
    assert '"ranks": 2' in lines()[-1]["parameters"]


@needs_shared
@needs_mpi
def test_the_four_tables_stand_beside_the_published_gaps(capfd):
    flags = "--instances diaz-fernandez/p1 holmberg/p1 --time-limit 0.02 --runs 1 --workers 2"
    assert paper_tables.main(flags.split()) == 0
    tables = capfd.readouterr().out
    runs = lines("paper-runs.csv")
    assert len(runs) == 2 * 12
    assert not [run for run in runs if run["status"] == "error"]
    for table, first, published in zip(
        tables.split("###")[1:], runs[::6], ["1.62", "2.56", "1.06", "0.53"], strict=True
    ):
        gap = first["gap_percent"] and f"{float(first['gap_percent']):.2f}"
        assert f"| C1 | {gap or '-'} | {published} |" in table


def test_the_published_classes_average_to_the_published_means():
    classes = [entry.paper_class for entry in catalog_entries.entries() if entry.paper_class]
    for column, overall in enumerate(paper_tables.PUBLISHED["All"]):
        mean = sum(paper_tables.PUBLISHED[name][column] for name in classes) / len(classes)
        assert mean == pytest.approx(overall, abs=0.03)

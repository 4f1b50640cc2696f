"""The command line, as users run it: in this process where that will do, or else in another."""

import errno
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

import sscflp
from sscflp.model import report
from sscflp.scripts.cli import COMMANDS, main
from sscflp.scripts.commands import checkpoints

DOCS = Path(__file__).resolve().parents[2] / "docs"
MAIN = "import sys; from sscflp.scripts.cli import main; sys.exit(main())"
SSCFLP = [sys.executable, "-c", MAIN]
ENDLESS = ["solve", "example", "--method", "sa-n", "--time-limit", "600"]
MPIRUN = shutil.which("mpirun", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("small").mkdir()
    Path("small/customers.csv").write_text("id,demand\n東京,4\nb,3\n", "utf-8")
    Path("small/sites.csv").write_text("id,capacity,fixed cost\nSüd,5,10\nN,9,30\n", "utf-8")
    Path("small/costs.csv").write_text("customer,Süd,N\n東京,1,20\nb,2,3\n", "utf-8")


@pytest.fixture
def command(capsys):
    def run(line):
        status = main(shlex.split(line))
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def started():
    """Start `sscflp`, and wait until it has written a file."""
    processes = []

    def start(arguments, awaited):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(process := subprocess.Popen([*SSCFLP, *arguments], **pipes))
        deadline = time.monotonic() + 300
        while not Path(awaited).exists():
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.02)
        return process

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def test_json_is_all_that_standard_output_holds(command):
    status, out, _ = command("solve small --json --out small/plan.csv")
    plan = json.loads(out)
    assert (status, plan["format"], plan["status"], plan["cost"]) == (0, 3, "optimal", 44)
    assert plan["assignment"] == {"東京": "Süd", "b": "N"} and plan["open_sites"] == ["Süd", "N"]
    assert command("solve small --start small/plan.csv --out small/plan.csv")[0] == 0


@pytest.mark.parametrize(
    ("line", "expected", "words"),
    [
        ("--version", 0, sscflp.__version__),
        ("solve small --max-open 1", 0, "53"),
        ("solve small --method its --params loops=3 --time-limit none", 0, "44"),
        ("solve small --must-close N", 3, "No plan is possible"),
        ("solve example --time-limit 0", 4, "No plan was found"),
        ("solve", 2, "sscflp solve example"),
        ("solve nowhere", 2, "nowhere"),
        ("solve holmberg/p999", 2, "p999"),
        ("solve small --method magic", 2, "sa-f"),
        ("solve small --method its --params heat=1", 2, "loop_length"),
        ("solve small --time-limit soon", 2, "--time-limit"),
        ("solve small --out plan.pdf", 2, ".xlsx"),
        ("solve small --out nowhere/plan.csv", 2, "Cannot write"),
        ("solve small --out small/../small/sites.csv", 2, "one of the inputs"),
        ("solve --customers small/sites.csv --out small/sites.csv", 2, "one of the inputs"),
        ("sweep small --site-counts 2-1", 2, "range"),
        ("sweep small --demand-factors 9", 3, "no plan"),
        ("site-losses small", 0, "no plan"),
        ("generate --out small", 2, "exists"),
    ],
)
def test_exit_status_and_message(command, line, expected, words):
    status, out, err = command(line)
    assert status == expected and words in (err if expected == 2 else out)


def test_evaluate_lists_violations_and_savings(command):
    Path("today.csv").write_text("Shop,From\n東京,Süd\nb,Süd\n", "utf-8")
    today = "evaluate small --plan today.csv --column plan.customer=Shop --column plan.site=From"
    status, out, _ = command(today)
    assert status == 3 and "load 7, over its capacity 5" in out
    command("solve small --out best.xlsx")
    status, out, _ = command(f"{today} --compare best.xlsx --json")
    assert (status, json.loads(out)["saving"], json.loads(out)["opened"]) == (0, 13 - 44, ["N"])


def test_a_full_disk_does_not_lose_the_plan(command, monkeypatch, tmp_path):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(report.formats, "write_csv", full)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    status, _, err = command("solve small --out plan.csv")
    [saved] = tmp_path.glob("sscflp-*.json")
    assert status == 2 and saved.name in err and json.loads(saved.read_text())["cost"] == 44
    assert saved.stat().st_mode & 0o077 == 0  # nobody else may read it


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize("buffering", [1, -1])
@pytest.mark.parametrize("line", ["--help", "solve small --json --out plan.csv"])
def test_a_full_standard_output(command, monkeypatch, line, buffering):
    with Path("/dev/full").open("w", buffering) as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        status, _, err = command(line)
    assert status == 2 and "Cannot write to standard output: No space" in err
    assert Path("plan.csv").exists() == ("--out" in line)


@pytest.mark.parametrize("disguised", [False, True])
def test_a_signal_while_reading(command, monkeypatch, disguised):
    def read(*_, **__):
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            if disguised:
                raise ImportError("as an extension module reports it") from None
            raise

    monkeypatch.setattr("sscflp.instances.read_study", read)
    assert command("solve small") == (130, "", "Interrupted.\n")


def test_a_killed_run_leaves_a_plan_to_resume_from(started, command):
    process = started([*ENDLESS, "--out", "plan.json"], "plan.json")
    process.kill()
    process.wait()
    left = json.loads(Path("plan.json").read_text())
    assert left["stopped_by"] is None
    status, out, _ = command(
        "solve example --start plan.json --out plan.json --time-limit 0 --json"
    )
    assert status == 0 and json.loads(out)["assignment"] == left["assignment"]


def test_a_large_plan_is_not_written_early_in_its_search(monkeypatch):
    monkeypatch.setattr(checkpoints, "PAUSE", 0.001)
    monkeypatch.setattr(checkpoints, "SECONDS_PER_CUSTOMER", 1000)
    result = sscflp.solve(sscflp.read("small"))
    with checkpoints.Checkpoints(["plan.json"]) as files:
        files.note(result)
        time.sleep(0.2)
    assert not Path("plan.json").exists()


def test_the_last_improvement_is_written_without_another(monkeypatch):
    monkeypatch.setattr(checkpoints, "PAUSE", 0.01)
    instance = sscflp.read("small")
    with checkpoints.Checkpoints(["plan.json"]) as files:
        for most, cost in ((1, 53), (2, 44)):
            files.note(sscflp.solve(instance.replace(max_open=most)))
            deadline = time.monotonic() + 60
            while (
                not Path("plan.json").exists()
                or f'"cost": {cost}' not in Path("plan.json").read_text()
            ):
                assert time.monotonic() < deadline
                time.sleep(0.01)


def test_sigterm_writes_the_best_plan(started):
    process = started([*ENDLESS, "--out", "plan.json", "--json"], "plan.json")
    process.terminate()
    out, err = process.communicate(timeout=60)
    assert process.returncode == 130 and "Traceback" not in err
    assert json.loads(out) == json.loads(Path("plan.json").read_text())
    assert json.loads(out)["stopped_by"] == "interrupt"


def test_the_exit_does_not_wait_for_a_highs_that_ignores_its_stop():
    deaf = "import highspy, time; highspy.Highs.run = lambda _: time.sleep(600); "
    line = ["solve", "example", "--method", "exact", "--time-limit", "3", "--json"]
    done = subprocess.run(
        [sys.executable, "-c", deaf + MAIN, *line], capture_output=True, timeout=300
    )
    assert (done.returncode, json.loads(done.stdout)["status"]) == (0, "feasible")


def test_a_broken_pipe_still_writes_the_files():
    reader, writer = os.pipe()
    os.close(reader)
    line = [*SSCFLP, "solve", "small", "--out", "plan.csv"]
    run = subprocess.run(line, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert run.returncode == 141 and "Error" not in run.stderr and Path("plan.csv").exists()


def test_an_ascii_terminal():
    narrow = os.environ | {"PYTHONIOENCODING": "ascii"}
    run = subprocess.run([*SSCFLP, "solve", "small"], capture_output=True, env=narrow)
    assert run.returncode == 0 and rb"S\xfcd" in run.stdout


@pytest.mark.parametrize("line", ["solve --help", "solve example"])
def test_no_needless_imports(line):
    code = MAIN.replace("sys.exit(main())", "assert main() == 0; print(*sys.modules)")
    out = subprocess.check_output([sys.executable, "-c", code, *line.split()], text=True)
    heavy = {"pandas", "scipy.spatial", "matplotlib", "pyomo", "jinja2", "mpi4py"}
    heavy |= {"numba", "highspy", "rich"} if "--help" in line else set()
    assert not heavy & set(out.split())


@pytest.mark.skipif(not MPIRUN, reason="mpirun is not installed")
@pytest.mark.parametrize("path", ["small", "nowhere"])
def test_under_mpirun_only_rank_0_speaks(path):
    line = [MPIRUN, "-n", "2", *SSCFLP, "solve", path, "--mpi", "--json"]
    run = subprocess.run(line, capture_output=True, text=True, timeout=300)
    if path == "small":
        assert run.returncode == 0 and json.loads(run.stdout)["cost"] == 44
    else:
        assert run.returncode == 2 and run.stderr.count("Cannot read nowhere") == 1


@pytest.mark.parametrize("name", [name for name in COMMANDS if name not in ("bench", "compile")])
def test_the_manual_names_every_flag(command, name):
    flags = set(re.findall(r"^  (--[a-z-]+)", command(f"{name} --help")[1], re.MULTILINE))
    manual = (DOCS / "command-line.md").read_text("utf-8")
    manual += manual.replace("--no-", "--")
    assert flags and not {flag for flag in flags if flag not in manual}

"""No run costs a user a file."""

import json
import shlex
import stat
from pathlib import Path

import openpyxl
import pytest

import sscflp
from sscflp import hybrid
from sscflp.model import overwriting
from sscflp.scripts import what_if
from sscflp.scripts.cli import main

PLAN = [("customer", "site"), ("a", "P"), ("b", "Q")]
KINDS = ["json", "csv", "xlsx", "html", "geojson", "svg", "png"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(overwriting, "cache_folder", lambda _: tmp_path)
    Path("study").mkdir()
    Path("study/customers.csv").write_text("id,demand\na,4\nb,3\n")
    Path("study/sites.csv").write_text("id,capacity,fixed cost\nP,5,10\nQ,9,30\n")
    Path("study/costs.csv").write_text("customer,P,Q\na,1,20\nb,2,3\n")


@pytest.fixture
def refused(capsys, monkeypatch):
    """The message of a command that stops before any search, and leaves the file as it was."""

    def run(line, path):
        before = Path(path).read_bytes()
        with monkeypatch.context() as patch:
            for home in (hybrid, hybrid.scenarios, what_if):  # one imported later would keep None
                patch.setattr(home, "solve", None)
            assert main([*shlex.split(line), "--out", path]) == 2
        assert Path(path).read_bytes() == before
        return capsys.readouterr().err

    return run


def solve(path, *flags):
    return main(["solve", "study", "--out", path, *flags])


def elsewhere(monkeypatch):
    monkeypatch.setattr(overwriting, "cache_folder", lambda _: None)


def add_sheet(path, name, rows):
    book = openpyxl.load_workbook(path) if Path(path).exists() else openpyxl.Workbook()
    sheet = book.create_sheet(name)
    for row in rows:
        sheet.append(row)
    book.save(path)


@pytest.mark.parametrize(
    ("line", "path"),
    [
        ("solve study --start book.xlsx:today", "book.xlsx"),
        ("evaluate study --plan book.xlsx:today", "book.xlsx"),
        ("site-losses study --plan book.xlsx:today", "book.xlsx"),
        ("scenarios study --table book.xlsx:today", "book.xlsx"),
        ("sweep study --site-counts 1", "study/sites.csv"),
        ("solve study", "link.csv"),
    ],
)
def test_not_even_force_replaces_an_input(refused, line, path):
    add_sheet("book.xlsx", "today", PLAN)
    Path("link.csv").symlink_to("study/costs.csv")
    assert "one of the inputs" in refused(f"{line} --force", path)


@pytest.mark.parametrize("kind", KINDS)
def test_a_strangers_file_needs_force_and_our_own_does_not(refused, monkeypatch, kind):
    Path(path := f"mine.{kind}").write_text("item,amount\nroof,1200\n")
    assert "--force" in refused("solve study", path)
    assert solve(path, "--force") == solve(path, "--max-open=1") == 0
    elsewhere(monkeypatch)
    assert solve(path) == 0


@pytest.mark.parametrize(("kind", "old", "new"), [("csv", "a,P", "a,Q"), ("html", "</main>", "PS")])
def test_an_edit_of_our_file_is_kept(refused, kind, old, new):
    solve(path := f"plan.{kind}")
    Path(path).write_bytes(Path(path).read_bytes().replace(old.encode(), new.encode()))
    assert "has been changed" in refused("solve study", path)
    assert "one of the inputs" in refused(f"solve study --start {path} --force", path)


def test_additions_are_seen_on_another_machine(refused, monkeypatch):
    solve("plan.xlsx", "--out=plan.csv")
    elsewhere(monkeypatch)
    add_sheet("plan.xlsx", "my notes", [("roof", 1200)])
    assert "has been changed" in refused("solve study", "plan.xlsx")
    Path("plan.csv").write_bytes(Path("plan.csv").read_bytes().replace(b"\r\n", b",note\r\n"))
    assert "--force" in refused("solve study", "plan.csv")


def test_a_read_only_plan_is_kept(refused):
    solve("agreed.json")
    Path("agreed.json").chmod(0o444)
    assert "read-only" in refused("solve study", "agreed.json")
    assert solve("agreed.json", "--max-open=1", "--force") == 0
    assert json.loads(Path("agreed.json").read_text())["cost"] == 53


@pytest.mark.parametrize("lock", ["~$plan.xlsx", ".~lock.plan.xlsx#"])
def test_a_workbook_that_is_open_is_refused_before_the_search(refused, lock):
    solve("plan.xlsx")
    Path(lock).touch()
    assert "close it" in refused("solve study", "plan.xlsx")


def test_a_file_that_windows_holds_is_refused_before_the_search(refused, monkeypatch):
    def held(path, mode="r", *rest, opened=Path.open, **named):
        if (path.name, mode) == ("plan.csv", "rb+"):
            raise PermissionError(13, "Permission denied")
        return opened(path, mode, *rest, **named)

    solve("plan.csv")
    monkeypatch.setattr(Path, "open", held)
    assert "close it" in refused("solve study --force", "plan.csv")


def test_a_private_file_stays_private_and_an_empty_one_is_free():
    Path("plan.csv").touch(0o600)
    assert solve("plan.csv") == 0
    assert stat.S_IMODE(Path("plan.csv").stat().st_mode) == 0o600


def test_python_keeps_a_strangers_file_unless_told():
    result = sscflp.solve(sscflp.read("study"))
    Path("mine.json").write_text("{}")
    with pytest.raises(sscflp.InputError, match="overwrite=True"):
        result.write("mine.json")
    result.write("mine.json", overwrite=True)
    assert json.loads(Path("mine.json").read_text())["cost"] == 44


@pytest.mark.parametrize(
    "line", ["solve study --must-close Q", "sweep study --demand-factors 5 9 --force"]
)
def test_a_run_without_a_plan_replaces_nothing(capsys, line):
    solve("plan.csv")
    before, _ = Path("plan.csv").read_bytes(), capsys.readouterr()
    assert main([*line.split(), "--out", "plan.csv"]) == 3
    said = capsys.readouterr().err
    assert Path("plan.csv").read_bytes() == before and "left as it was" in said
    assert "Wrote" not in said


@pytest.mark.parametrize("path", ["study/customers.csv", "book.xlsx"])
def test_python_never_replaces_an_input(path):
    add_sheet("book.xlsx", "today", PLAN)
    study, before = sscflp.read("study"), Path(path).read_bytes()
    result = sscflp.solve(study, start=sscflp.read_plan("book.xlsx:today", study))
    with pytest.raises(sscflp.InputError, match="one of the inputs"):
        result.write(path, overwrite=True)
    assert Path(path).read_bytes() == before


def test_python_continues_from_its_own_plan():
    study = sscflp.read("study")
    sscflp.solve(study.replace(max_open=1)).write("study/plan.json")
    sscflp.solve(study, start=sscflp.read_plan("study/plan.json", study)).write("study/plan.json")
    assert json.loads(Path("study/plan.json").read_text())["cost"] == 44


@pytest.mark.parametrize("path", ["model.lp", "model.mps"])
def test_an_export_replaces_only_an_export(refused, monkeypatch, path):
    Path(path).write_text("somebody's model")
    assert "--force" in refused("export study", path)
    assert main(["export", "study", "--out", path, "--force"]) == 0
    elsewhere(monkeypatch)
    assert main(["export", "study", "--out", path]) == 0

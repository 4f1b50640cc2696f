"""The guides' commands run, and give the figures that the guides quote."""

import re
import shlex
from pathlib import Path

import pytest

from sscflp.instances.example import SCENARIOS
from sscflp.scripts.cli import main

DOCS = Path(__file__).resolve().parents[2] / "docs"
QUOTED = {  # what the page says, and what a command prints
    "guide.md": {
        "€102,501": "€102,500.96",
        "116.0 km": "mean 116.0 km",
        "€80,782": "€80,781.53",
        "91.8% of demand within 150 km": "91.8% within 150 km",
        "€82,987": "€82,986.72",
        "€198,930": "€198,929.77",
        "€170,011": "€170,011.11",
    },
    "coverage.md": dict.fromkeys(["8 sites reach 71.5% of demand within 75 km."], ""),
    "command-line.md": {},
}


@pytest.mark.parametrize("page", QUOTED)
def test_the_page_runs(page, tmp_path, monkeypatch, capsys):
    """Series, and solves whose figures are not quoted, stop at a wide gap."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    text, printed = (DOCS / page).read_text("utf-8"), ""
    blocks = re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL)
    assert blocks
    for language, code in blocks:
        if language == "python":
            solving = r"(sscflp\.(solve|scenarios|sweep|site_losses)\(.*)\)"
            exec(re.sub(solving, r"\1, gap=0.3)", code), {})
            continue
        for line in code.splitlines():
            arguments = shlex.split(line)[1:]
            if arguments[0] in ("scenarios", "sweep", "site-losses"):
                arguments += ["--gap", "0.3"]
            status, (out, err) = main(arguments), capsys.readouterr()
            printed += out
            assert status == 0, (line, err)
            assert all(Path(path).exists() for path in re.findall(r"--out (\S+)", line))
    for said, shown in QUOTED[page].items():
        assert said in " ".join(text.split()) and (shown or said) in printed


def test_the_guide_shows_the_scenarios_that_the_workbook_holds():
    text = (DOCS / "guide.md").read_text("utf-8")
    for row in SCENARIOS:
        assert "|" + "".join(" |" if cell is None else f" {cell} |" for cell in row) in text

"""The pages in a real browser, offline. One browser opens them all, each in a frame."""

import html
import itertools
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from reports import CUSTOMERS, SITES, awkward_result, country, nearest, solved

import sscflp
from sscflp.model import report

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")

PROBE = f"<script>{Path(__file__).with_name('probe.js').read_text()}</script>"
NAMES = ["<img src=x>", "=1+1", "site"]


def pages():
    awkward = awkward_result()
    towns = country(600, 60, max_distance=60, unserved_penalty=9e6, splittable=True, currency="$")
    forty = solved(towns, nearest(towns, range(40)))
    split = forty.site_of | {"1": {towns.site_ids[0]: 0.75}}
    crowded = report.PlanReport(towns, split)._page()
    plans = [solved(towns, nearest(towns, range(k, k + 6))) for k in range(3)]
    rows = list(itertools.starmap(report.Scenario, zip(NAMES, plans, strict=True)))
    named = report.Scenarios("scenario", rows, changes=dict.fromkeys(NAMES, "<b>"))._page()
    return {
        "awkward": (1200, report.PlanReport(awkward.instance, awkward)._page()),
        "crowded": (1200, crowded),
        "phone": (360, crowded),
        "comparison": (1200, sscflp.compare(towns, plans[0], plans[2])._page()),
        "scenarios": (1200, named),
        "scenarios on a phone": (360, named),
    }


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    frames = "".join(
        f'<iframe name="{name}" width="{width}" height="900" srcdoc="{html.escape(page)}"></iframe>'
        for name, (width, page) in pages().items()
    )
    folder = tmp_path_factory.mktemp("pages")
    (page := folder / "all.html").write_text(f'<meta charset="utf-8">{frames}{PROBE}', "utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *flags.split(), f"--user-data-dir={folder / 'user'}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300).stdout
    return json.loads(html.unescape(dom.split("PROBE")[1]))


def collide(a, b):
    return bool((np.maximum(a[:2], b[:2]) < np.minimum(a[2:], b[2:])).all())


def test_the_pages_in_a_browser(seen):
    for name, page in seen.items():
        assert not (page["injected"] or page["loaded"] or page["overflow"]), name
        assert len(set(page["figures"])) <= 1, f"{name}: a long figure takes two lines"
        assert page["zoom"] == 2 and not page["cardStays"], name
        assert set(page["ground"]) == {name != "awkward"}, name
        for names in (*page["names"], page["zoomedNames"]):
            boxes = [label["box"] for label in names]
            assert not any(itertools.starmap(collide, itertools.combinations(boxes, 2))), name
        assert page["card"].startswith(page["names"][0][0]["name"]), name
        assert "Mean distance" in page["card"] and "Load" in page["card"], name

    awkward, crowded = seen["awkward"], seen["crowded"]
    assert "Within 1.0% of optimal" in awkward["text"] and "Assumptions" in awkward["text"]
    assert awkward["tables"][0] == SITES and awkward["found"] == [CUSTOMERS[11]]

    assert sum(label["open"] for label in crowded["names"][0]) == 40
    assert 0 < len(seen["phone"]["names"][0]) < 40
    assert all(label["open"] for label in seen["phone"]["names"][0])
    layers = crowded["layers"]
    assert layers.index("unused") < layers.index("territories") < layers.index("unserved")
    assert crowded["pies"] == ["1\n75.0% from Depot 0\n25.0% not served"]

    for name, maps, shared in (("comparison", 2, 4), ("scenarios", 3, 4)):
        first, *_, last = colours = seen[name]["colours"]
        assert len(colours) == maps and len(both := first.keys() & last.keys()) == shared
        assert all(first[site] == last[site] for site in both) and len(set(first.values())) == 6
    (wide,), (narrow,) = seen["scenarios"]["charts"], seen["scenarios on a phone"]["charts"]
    assert narrow < 360 < wide
    text = seen["scenarios"]["text"]
    assert all(name in text for name in NAMES)
    assert "Open in every scenario: Depot WW2, Depot WWW3, Depot 4, Depot W5." in text

"""The pages in a real browser, offline, and their print in a PDF reader that is not Chromium's."""

import itertools
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from playwright.sync_api import sync_playwright
from reports import CUSTOMERS, SITES, awkward_result, country, nearest, solved, with_plants

import sscflp
from sscflp.model import report
from sscflp.model.report.maps import drawing

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")

FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-sync"
FLAGS += " --disable-background-networking --disable-component-update"
NAMES = ["<img src=x>", "=1+1", "site"]
BOXES = """(all) => all.map((one) => {
  const { left, top, right, bottom } = one.getBoundingClientRect();
  return [left, top, right, bottom];
})"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS.split())


@pytest.fixture
def opened(browser):
    """Opens a report. No page may fail, load anything, run users' text or overflow."""
    pages, faults = [], []

    def open_page(shown, width=1200):
        page = browser.new_page(viewport={"width": width, "height": 1200}, has_touch=width < 600)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: faults.append(request))
        page.set_content(shown._page())
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        assert not page.locator("img, b:not(.badge)").count()
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.close()
    assert not faults


@pytest.fixture(scope="module")
def towns():
    names = ["Düsseldorf", "Łódź", "Gießen", *(f"Town {k}" for k in range(3, 400))]
    return country(400, 60, customer_ids=names, unserved_penalty=9, splittable=True, currency="$")


@pytest.fixture(scope="module")
def crowded(towns):
    forty = solved(towns, nearest(towns, range(40)))
    return report.PlanReport(towns, forty.site_of | {"Łódź": {towns.site_ids[0]: 0.75}})


def section(page, title):
    return page.locator("section").filter(has=page.get_by_role("heading", name=title, exact=True))


def column(box, k=0):
    return box.locator(f"table:not(.part) tbody td:nth-child({k + 1})").all_text_contents()


def boxes(page, selector):
    return np.array(page.eval_on_selector_all(selector, BOXES)).reshape(-1, 4)


def view(page):
    return page.eval_on_selector(".map svg", "({ viewBox: { baseVal: v } }) => [v.x, v.y, v.width]")


def middle(page, selector):
    return boxes(page, selector)[0].reshape(2, 2).mean(0).tolist()


def assert_names_are_clear(page):
    names = boxes(page, ".names text") + np.array([0, 1, 0, -1])
    for a, b in (*itertools.combinations(names, 2), *itertools.product(names, boxes(page, "rect"))):
        assert not (np.maximum(a[:2], b[:2]) < np.minimum(a[2:], b[2:])).all()
    lines = """(all) => all.flatMap((line) => [...Array(30).keys()].map((k) => {
      const point = line.getPointAtLength(k / 30 * line.getTotalLength());
      const { x, y } = point.matrixTransform(line.getScreenCTM());
      return [x, y];
    }))"""
    points = np.array(page.eval_on_selector_all(".names line", lines)).reshape(-1, 1, 2)
    assert not ((names[:, :2] < points) & (points < names[:, 2:])).all(2).any()


def test_users_text_stays_text(opened):
    page = opened(awkward_result()._report())
    assert "Within 1.0% of optimal" in page.inner_text("header")
    assert column(section(page, "Open sites")) == SITES
    (table := section(page, "Customers")).locator("input").fill("ONERROR")
    assert column(table) == [CUSTOMERS[11]]
    page.fill(".map input", "onerror")
    page.press(".map input", "Enter")
    assert page.inner_text(".card strong") == CUSTOMERS[11]


def test_tables_sort_and_a_search_ignores_accents_and_marks_the_map(opened, crowded):
    page = opened(crowded)
    assert page.locator("th").count() == page.locator("th > button").count()
    table, demand = section(page, "Customers"), sorted(crowded.instance.demand)
    first, button = column(table), table.get_by_role("button", name="Demand")
    for expected in (demand[:10], demand[:-11:-1]):
        button.press("Enter")
        assert list(map(float, column(table, 4))) == expected
    button.press("Enter")
    assert column(table) == first
    table.get_by_role("button", name="Customer").press("Enter")
    assert column(table)[:5] == ["Düsseldorf", "Gießen", "Łódź", "Town 3", "Town 4"]
    (sites := section(page, "Open sites")).get_by_role("button", name="Serving").press("Enter")
    costs = [float(cell.replace(",", "")) for cell in column(sites, 4)]
    assert costs == sorted(costs) and costs[0] < 10_000 < costs[-1]

    for typed, name in (("dusseld", "Düsseldorf"), ("LODZ", "Łódź"), ("giessen", "Gießen")):
        table.locator("input").fill(typed)
        assert column(table) == [name] and page.locator(".matches circle").count() == 1
    page.evaluate("scrollTo(0, 0)")
    page.mouse.move(*middle(page, ".matches circle"))
    assert page.locator(".card strong").all_text_contents() == ["Depot WW2", "Gießen"]
    assert "Mean distance" in page.inner_text(".card")
    table.locator("input").fill("")
    assert not page.locator(".matches circle").count()


def test_the_map_is_explored_by_keyboard_and_its_names_stay_clear(opened, crowded):
    page = opened(crowded)
    whole = view(page)
    assert page.locator(".names text").count() >= 36 and page.locator(".names line").count()
    assert_names_are_clear(page)
    order = page.eval_on_selector_all(".map svg > *", "(all) => all.map((e) => e.classList[0])")
    assert order.index("territories") < order.index("pies") < order.index("marks")
    page.focus(".map svg")
    for key in "++":
        page.keyboard.press(key)
    x, y, width = view(page)
    assert width == whole[2] / 4 and "Zoomed in 4×" in page.inner_text(".map .status")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowUp")
    assert view(page)[0] > x and view(page)[1] < y
    assert any(name.startswith("Town") for name in page.locator(".names text").all_text_contents())
    assert_names_are_clear(page)
    page.keyboard.press("p")
    assert page.inner_text(".card strong").startswith("Town")
    page.fill(".map input", "lodz")
    page.press(".map input", "Enter")
    assert "partly served" in page.inner_text(".card") and "75.0%" in page.inner_text(".card")
    page.click("text=Reset")
    assert view(page) == whole


def test_a_phone_taps_pinches_and_keeps_the_row_names(opened, crowded):
    page = opened(crowded, 390)
    assert 0 < page.locator(".names text").count() < 40
    page.locator(".map svg").scroll_into_view_if_needed()
    page.touchscreen.tap(*middle(page, ".marks rect"))
    assert "Load" in page.inner_text(".card")
    (x, y), width = middle(page, ".map svg"), view(page)[2]
    touch = page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 30), ("touchMove", 60), ("touchMove", 90), ("touchEnd", 0)):
        fingers = [{"x": x + side * apart, "y": y, "id": side + 1} for side in (-1, 1) if apart]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert view(page)[2] == pytest.approx(width / 3, rel=0.01)

    table = section(page, "Open sites")
    assert table.locator(".sideways").is_visible()
    name, last = table.locator("td").first, table.locator("th").last
    before = name.bounding_box()["x"], last.bounding_box()["x"]
    table.locator(".scroll").evaluate("(box) => { box.scrollLeft = 9999; }")
    assert name.bounding_box()["x"] == before[0] and last.bounding_box()["x"] < before[1] - 30


def test_right_to_left_ids_leave_their_figures_in_place(opened):
    sites = ["מחסן", "مستودع"]
    pair = country(2, 2, splittable=True).replace(site_ids=sites)
    page = opened(report.PlanReport(pair, {"1": {sites[0]: 0.6, sites[1]: 0.4}, "2": sites[1]}))
    left_edges = """(cell, words) => words.map((word) => {
      const range = new Range(), start = cell.textContent.indexOf(word);
      range.setStart(cell.firstChild, start);
      range.setEnd(cell.firstChild, start + word.length);
      return range.getBoundingClientRect().left;
    })"""
    cell = section(page, "Customers that are split").locator("bdi").last
    edges = cell.evaluate(left_edges, [sites[0], "60.0%", sites[1], "40.0%"])
    assert edges == sorted(edges)


def test_scenarios_share_their_colours_and_sort_across(opened, towns):
    supplied = with_plants(towns.replace(splittable=False))
    plans = [solved(supplied, nearest(supplied, range(k, k + 6))) for k in range(3)]
    rows = list(itertools.starmap(report.Scenario, zip(NAMES, plans, strict=True)))
    page = opened(report.SideBySide(rows, {name: {"rate": "<b>"} for name in NAMES}), 390)
    assert "Depot WW2, Depot WWW3, Depot 4, Depot W5." in page.inner_text("header")
    assert boxes(page, ".chart svg")[:, 2].max() < 390
    page.fill(".map input >> nth=0", "depot w5")  # which is open in all three
    colours = """(maps) => maps.map((map) => {
      const place = map.querySelector(".matches > g").getAttribute("transform");
      return map.querySelector(`.marks [transform="${place}"] rect`).getAttribute("fill");
    })"""
    assert len(set(found := page.eval_on_selector_all(".map", colours))) == 1 and len(found) == 3
    (table := section(page, "Side by side")).get_by_role("button", name="Total cost").click()
    by_cost = [name for name, _ in sorted(rows, key=lambda row: row.result.cost)]
    assert table.locator("th").all_text_contents()[1:] == by_cost != NAMES


def test_a_map_of_very_many_customers_draws_them_all_when_zoomed_in(opened, crowded, monkeypatch):
    monkeypatch.setattr(drawing, "DOTS", 2000)
    many = country(6000, 5)
    page = opened(report.PlanReport(many, nearest(many, range(5))))
    dots = "(paths) => paths.reduce((sum, p) => sum + p.getAttribute('d').split('M').length - 1, 0)"
    assert page.eval_on_selector_all(".dots", dots) == pytest.approx(2000, abs=5)
    assert "a sample of the 6,000 customers" in page.inner_text(".map")
    page.press(".map svg", "+")
    page.wait_for_selector(".filled", state="attached")
    assert 900 < page.eval_on_selector_all(".filled", dots) <= 2000


def printed(page, folder):
    """Its text, and its first sheet."""
    page.pdf(path=(pdf := folder / "page.pdf"), format="A4")
    draw = ["mutool", "draw", "-q"]
    subprocess.run([*draw, "-r", "200", "-o", folder / "1.png", pdf, "1"], check=True)
    text = subprocess.run([*draw, "-F", "txt", pdf], capture_output=True, check=True).stdout
    return " ".join(text.decode().split()), imread(folder / "1.png")[..., :3]


@pytest.mark.skipif(not shutil.which("mutool"), reason="mutool, of MuPDF, is not on PATH")
def test_print_loses_nothing_silently(opened, towns, tmp_path):
    change = sscflp.compare(towns, nearest(towns, range(3)), nearest(towns, range(3, 6)))
    page = opened(change)
    text, sheet = printed(page, tmp_path)
    assert len(change.moved) == 400 and all(f"{name} " in text for name in change.moved)
    assert text.count("Site before") > 4  # on each sheet
    sheet = sheet[:1200]  # the maps
    for colour in page.eval_on_selector_all(
        "rect", "(all) => all.map((r) => r.getAttribute('fill'))"
    ):
        # Dots are translucent, so only a site has the pure colour inside a frame of ink.
        pure, ink = (np.abs(sheet - to_rgb(c)).sum(2) < 0.02 for c in (colour, report.style.INK))
        framed = [
            np.any([np.roll(ink, side * step, axis) for step in range(5, 12)], axis=0)
            for side, axis in itertools.product((-1, 1), (0, 1))
        ]
        assert (pure & np.all(framed, axis=0)).any(), colour

    section(page, "Customers moved").locator("input").fill("town 39")
    page.press(".map svg >> nth=0", "+")
    text, _ = printed(page, tmp_path)
    assert "11 of 11 that match “town 39”, among 400" in text and "Zoomed in 2×" in text

    few = country(30, 16, currency="$")
    few = few.replace(
        demand=np.where(np.arange(30) == 15, 987_654_321, 1e8),
        locations=None,
        cost=np.ones((30, 16)),
    )
    rows = [report.Scenario(k, solved(few, np.arange(30) % k)) for k in range(1, 17)]
    text, _ = printed(opened(report.Sweep("site_count", rows)), tmp_path)
    assert "16 sites" in text and "987,654,321" in text  # only the last column has this load

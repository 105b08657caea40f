import shutil
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from essdesign.case.types import Lines, Nodes
from essdesign.report.run import dispatch
from essdesign.report.run.layout import node_positions
from essdesign.report.run.page import run_page
from essdesign.report.run.subject import Subject
from essdesign.runs.saving import save
from tests.report.made import HOSTILE, floats, made_outcome
from tests.report.test_first_screen import in_stages, many_sites, with_backup_that_fails

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """The page of a case with hostile ids on a phone, in a zone far from UTC, with all that it logs and requests."""
    if CHROMIUM is None:
        pytest.skip("chromium is not installed")
    folder = tmp_path_factory.mktemp("page")
    save(made_outcome(**HOSTILE, futures=("<img src=x>", "</script><a href='x'>b</a>")), folder)
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 375, "height": 700}, timezone_id="Pacific/Auckland")
        events = []
        page.on("console", lambda message: message.type == "error" and events.append(message.text))
        page.on("request", lambda request: request.url.endswith("/report.html") or events.append(request.url))
        page.on("pageerror", lambda error: events.append(error))
        page.on("dialog", lambda dialog: events.append(dialog.dismiss()))
        page.goto((folder / "report.html").as_uri(), timeout=120_000)
        yield page, events
        browser.close()


def unfold(page):
    if page.locator("details:not([open])").count():
        page.click("text=Open all")


def test_a_fold_draws_its_charts_when_opened_and_paper_has_them_all(opened):
    page, _ = opened
    if page.locator("details[open]").count():  # by another test
        page.reload()
    assert page.locator("details[open], .js-plotly-plot").count() == 0
    page.click("summary >> text=The plan")
    assert page.locator(".js-plotly-plot").evaluate("chart => chart.layout.width") == 375 - 2 * 12
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert (page.locator("details:not([open])").count(), page.locator(".js-plotly-plot").count()) == (0, 6)
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.locator("details[open] > summary").all_inner_texts() == ["The plan"]


@pytest.mark.parametrize("run", [many_sites, with_backup_that_fails, in_stages])
def test_the_four_answers_and_any_caution_fit_the_first_screen(opened, run):
    page = opened[0].context.browser.new_page()
    page.set_content(run_page(*run()).decode().partition("<script")[0])
    assert page.locator("dt").all_inner_texts() == ["What to build", "When", "What it earns", "How sure"]
    for width, height in ((1366, 600), (375, 700)):  # what a browser leaves of a small laptop's screen, and a phone's
        page.set_viewport_size({"width": width, "height": height})
        box = page.locator(".answer, .cautions").last.bounding_box()
        assert box["y"] + box["height"] <= height
        assert page.evaluate("document.documentElement.scrollWidth") == width
    page.close()


def test_the_page_draws_every_chart_with_no_error_and_no_request(opened):
    page, events = opened
    unfold(page)
    page.select_option("#future", "1")
    assert page.locator(".js-plotly-plot").count() == 6  # the map, costs, cash flow, futures, dispatch and heat map
    assert page.pdf().startswith(b"%PDF")
    assert events == []


def test_the_answer_is_on_a_phones_first_screen_and_nothing_sticks_out(opened):
    page, _ = opened
    unfold(page)
    assert page.locator(".answer strong >> text=Saves 840,720 EUR a year").evaluate("answer => answer.offsetTop") < 400
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_hostile_ids_stay_text(opened):
    page, _ = opened
    unfold(page)
    assert page.inner_text("h1") == "=1+2 and <script>alert(1)</script>"
    assert {HOSTILE["port"], "</script><a href='x'>b</a>"} <= set(page.locator("svg text").all_text_contents())
    assert page.locator("main img, main script, main a[href], svg a").count() == 0


def test_the_charts_show_the_schedule_on_the_cases_own_clock(opened):
    page, _ = opened
    unfold(page)
    price, discharge, charge, stored = page.evaluate("document.getElementById('dispatch').data")
    assert price["x"][0] == "2025-01-01 00:00:00"
    assert price["y"][:4] == pytest.approx([20, 20, 100, 100], abs=0.01)
    assert (discharge["y"][:4], charge["y"][:4], stored["y"]) == ([0, 0, 2, 2], [-2, -2, 0, 0], [0, 2, 4, 2, 0])
    assert page.evaluate("document.getElementById('heat').data[0].z")[:5] == [[-2], [-2], [2], [2], [None]]


def test_packing_keeps_four_digits_and_an_idle_store_at_0():
    values = floats(-37.3, 0, 12.345, 150)
    levels, low, unit = dispatch.packed(values)
    assert low + unit * levels == pytest.approx(values, abs=187.3 / 65_000)
    assert low + unit * levels[1] == 0


def test_sites_that_would_make_the_page_too_large_are_left_out_and_counted():
    outcome = made_outcome()
    stores = {
        name: np.tile(getattr(outcome.best.schedule, name), 2) for name in ("charge_mw", "discharge_mw", "stored_mwh")
    }
    stores["reserve_mw"] = np.zeros((4, 2, 0))
    plan = replace(outcome.best.plan, energy_mwh=floats(4, 5))
    best = replace(outcome.best, plan=plan, schedule=replace(outcome.best.schedule, **stores))
    data = dispatch.dispatch_data(Subject(replace(outcome, best=best), {}), most_bytes=10)
    assert ([view["name"] for view in data["views"]], data["left_out"]) == (["All sites"], 2)


def network(count, ends, latitude=np.nan, longitude=np.nan):
    nodes = Nodes(
        tuple(map(str, range(count))), np.zeros((4, count)), np.full(count, latitude), np.full(count, longitude)
    )
    starts, stops = np.array(ends, dtype=np.int64).reshape(-1, 2).T
    lines = Lines(tuple(map(str, ends)), starts, stops, *[np.zeros(len(ends))] * 15)
    lines = replace(lines, one_way=np.zeros(len(ends), bool))
    return replace(made_outcome().case, nodes=nodes, lines=lines)


@pytest.mark.parametrize(
    "ends",
    [[], [(0, leaf) for leaf in range(1, 9)], [(n, (n + 1) % 9) for n in range(9)], [(0, 1), (1, 2), (4, 5), (4, 5)]],
    ids=["no lines", "star", "ring", "islands"],
)
def test_with_no_coordinates_nodes_stand_apart_and_lines_are_of_a_length(ends):
    points, geographic = node_positions(network(9, ends))
    assert not geographic
    assert min(np.hypot(*(a - b)) for a, b in combinations(points, 2)) > 0.5
    assert all(np.hypot(*(points[a] - points[b])) < 1.6 for a, b in ends)


def test_coordinates_are_kept_and_a_node_without_them_goes_between_its_neighbours():
    points, geographic = node_positions(network(3, [(0, 2), (1, 2)], floats(59, 61, np.nan), floats(10, 14, np.nan)))
    assert geographic
    assert points == pytest.approx(np.array([[5, 59], [7, 61], [6, 60]]), abs=0.1)  # a degree at 60° N is half as wide

"""The explorer and the report in Chromium. Screenshots are left in build/screenshots, to be looked at."""

import os
import shutil
from urllib.parse import urlencode

import numpy as np
import pytest
from export_cases import CASES, WOOD, WOODS, case, points_of
from playwright.sync_api import sync_playwright
from scipy import stats
from support import ROOT

import gpseq as gs

PHONE, DESK = {"width": 390, "height": 844}, {"width": 1100, "height": 800}
QUIET = ["--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def opened(browser):
    """Open a file. The test fails if the page raises, breaks its own policy, shows a dialog or asks for anything."""
    problems, contexts = [], []

    def opened(path, viewport=DESK, fragment=""):
        contexts.append(browser.new_context(viewport=viewport, offline=True, has_touch=viewport is PHONE))
        page = contexts[-1].new_page()
        for event in ("pageerror", "dialog", "console"):
            page.on(event, lambda what: problems.append(str(what)))
        page.on("request", lambda one: one.url.startswith(("file:", "data:")) or problems.append(one.url))
        page.goto(path.as_uri() + fragment)
        return settled(page)

    yield opened
    for context in contexts:
        context.close()
    assert problems == []


def settled(page):
    page.wait_for_selector("#explorer[aria-busy=false]")
    return page


def go_to(page, point):
    page.evaluate(
        "text => new Promise(done => { addEventListener('hashchange', done); location.hash = text; })", urlencode(point)
    )


def shown(page):
    """By heading: the low end, the value and the high end."""
    script = "rows => rows.map(row => [row.cells[0].textContent, row.dataset.low, row.dataset.value, row.dataset.high])"
    return {
        name: np.array(ends, dtype=float) for name, *ends in page.eval_on_selector_all(".predictions tbody tr", script)
    }


def photograph(page, name):
    page.screenshot(path=ROOT / "build" / "screenshots" / f"{name}.png", full_page=True)


@pytest.mark.parametrize("name", CASES)
def test_the_page_predicts_as_the_study_does(name, opened, tmp_path):
    study, (table, _, _) = case(name), points_of(case(name), 6)
    study.save_model(tmp_path / "m.html")
    page, (means, stds) = opened(tmp_path / "m.html"), study.predict(table, return_std=True)
    for k in range(6):
        go_to(page, {key: column[k] for key, column in table.items()})
        by_output = {heading.split(" ")[0]: ends for heading, ends in shown(page).items()}
        for output in study._plan.names.outputs:
            column, (low, value, high) = study.columns.index(output.column(output.width // 2)), by_output[output.name]
            spread, variance = np.nanstd(study.Y[:, column]), (np.log(high / low) / 3.92) ** 2 if output.log else 0
            std = (
                value * np.sqrt(np.expm1(2 * variance) - 2 * np.expm1(variance / 2))
                if output.log
                else (high - low) / 3.92
            )
            assert abs(value - means[k, column]) < 1e-6 * spread
            assert np.isnan(std) if name == "polynomial" else abs(std - stds[k, column]) < 0.01 * std + 1e-5 * spread
    photograph(settled(page), name)


@pytest.fixture
def beam(tmp_path):
    case("beam").save_model(tmp_path / "beam.html", baseline={"w": 20, "h": 45.5})
    return tmp_path / "beam.html"


def values(page):
    return [float(box.input_value()) for box in page.locator(".cards input[type=number]").all()]


def test_the_buttons_the_keyboard_and_a_shared_address(beam, opened):
    page, best = opened(beam), case("beam").result().x
    assert np.allclose(values(page), best)
    page.keyboard.press("Tab"), page.keyboard.press("Tab"), page.keyboard.press("Enter")
    assert values(page) == [20, 45.5, best[2]]
    before, paths = shown(page), settled(page).locator(".mean").nth(3).get_attribute("d")
    page.get_by_role("slider", name="w (mm)").press("PageUp")
    assert 21 < values(page)[0] < 24 and shown(page)["mass (kg)"][1] > before["mass (kg)"][1]
    assert page.locator(".mean").nth(3).get_attribute("d") != paths
    page.wait_for_url(f"**#w={values(page)[0]:g}&**")
    assert values(opened(beam, fragment="#" + page.url.split("#")[1])) == values(page)
    page.get_by_role("button", name="Best design").click()
    assert np.allclose(values(page), best) and page.locator(".nearest tbody tr").first.get_attribute("class") == ""
    assert np.allclose(values(opened(beam, fragment="#w=wide&h=&ribs=2.2&other=1")), [*best[:2], 2])


def test_the_chances_are_those_of_the_models(beam, opened):
    page, study = opened(beam), case("beam")
    widths = np.linspace(10, 25, 3000)
    line = {"w": widths, "h": np.full(3000, 38.0), "ribs": np.full(3000, 2)}
    means, stds = study.predict(line, return_std=True)
    row = np.argmin(np.abs((250 - means[:, 1]) / stds[:, 1] - 0.5))
    go_to(page, {name: column[row] for name, column in line.items()})
    stress, sag = stats.norm(means[row, 1], stds[row, 1]), stats.norm(means[row, 2], stds[row, 2])
    expected = [stress.cdf(250), sag.cdf(3) - sag.cdf(0.2)]
    found = page.eval_on_selector_all(".chances tbody tr", "rows => rows.map(row => Number(row.dataset.chance))")
    assert 0.01 < found[0] < 0.999 and np.allclose(found, [*expected, np.prod(expected)], atol=0.01)


def test_an_event_of_two_outputs_has_its_chance(opened, tmp_path):
    goal = gs.FailureProbability(when="(p > 0.1 and q < 0.2) or p < -0.3", samples=1000)
    study = gs.Study({"x": (0, 1)}, goal, outputs=["p", "q"], surrogate=gs.Kriging(gs.Matern(2.5, [0.1], 0.3), 0.0))
    study.tell([0, 0.1, 0.9, 1], [[0.5, 0.1], [-0.5, 0.3], [0.2, 0.0], [0.0, 0.4]])
    study.save_model(tmp_path / "m.html")
    page, (mean, std) = opened(tmp_path / "m.html", fragment="#x=0.5"), study.predict(0.5, return_std=True)
    p, q = np.random.default_rng(0).normal(mean, std, (400_000, 2)).T
    expected = 1 - np.mean(((p > 0.1) & (q < 0.2)) | (p < -0.3))
    assert abs(float(page.locator(".chances tbody tr").get_attribute("data-chance")) - expected) < 0.004


@pytest.mark.parametrize(
    ("point", "said"),
    [("w=15&h=45", ""), ("w=9&h=55", "outside"), ("w=15&h=70", "outside"), ("w=29&h=40", "Runs failed")],
)
def test_the_warnings(point, said, beam, opened):
    text = opened(beam, fragment=f"#{point}").get_by_role("status").text_content()
    assert said in text and bool(text) == bool(said)


def test_names_and_labels_stay_text(opened, tmp_path):
    case("mixed").save_model(tmp_path / "m.html")
    page = opened(tmp_path / "m.html")
    menu = page.get_by_role("combobox").first
    assert menu.get_attribute("aria-label") == WOOD and menu.locator("option").all_text_contents() == WOODS
    menu.select_option(index=2)
    assert not page.locator("img").count() and "stress (</b>&MPa)" in shown(page)


def test_a_curve_has_a_slider_along_its_axis(opened, tmp_path):
    case("curves").save_model(tmp_path / "m.html")
    page = opened(tmp_path / "m.html", fragment="#a=0.5&b=0.25")
    page.get_by_role("slider", name="time (s)").press("End")
    assert np.isclose(shown(page)["sag at time (s) = 2"][1], case("curves").predict([0.5, 0.25])[0, 11])


@pytest.mark.parametrize("viewport", [PHONE, DESK])
def test_the_pages_fit_the_screen_and_the_report_sorts(viewport, beam, opened, tmp_path):
    case("beam").report(tmp_path / "report.html", baseline={"w": 20, "h": 45.5})
    for path in (beam, tmp_path / "report.html"):
        page = opened(path, viewport)
        photograph(page, f"{path.stem}-{viewport['width']}")
        assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
        assert page.get_by_role("slider").first.bounding_box()["height"] >= 24
    scales = page.eval_on_selector_all("img", "all => all.map(one => one.width / one.getAttribute('width'))")
    assert min(scales) > 0.8
    page.locator("#runs").get_by_role("button", name="h (mm)").click()
    heights = [float(text) for text in page.locator("#runs td:nth-child(3)").all_text_contents()]
    assert heights == sorted(heights) and len(heights) == 36

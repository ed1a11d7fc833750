"""The HTML report in headless Chromium: it loads nothing, logs nothing, and fits a phone."""

import importlib.util
from pathlib import Path

import pytest
from reported import missing, result, tool

SAMPLES = sorted((Path(__file__).parents[2] / "reports").glob("*.html"))


@pytest.fixture(scope="module")
def browser():
    chromium = tool("chromium", "chromium-browser", "google-chrome")
    if importlib.util.find_spec("playwright") is None:
        missing("playwright is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
        launched = playwright.chromium.launch(executable_path=chromium, args=quiet)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    context = browser.new_context(viewport={"width": 360, "height": 740}, offline=True)
    yield context.new_page()
    context.close()


def opens_cleanly(page, path):
    events = []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.goto(path.as_uri())
    assert events == [path.as_uri()]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("figure").count() == page.locator("figure:has(> figcaption):has(svg)").count() > 0
    assert page.locator("svg").count() == page.locator("figure svg").count()
    assert not page.evaluate(r"[...document.querySelectorAll('math')].some(m => m.textContent.includes('\\'))")


@pytest.mark.parametrize("kind", ["awkward", "refuted", "sweep 2"])
def test_a_report_opens_cleanly_on_a_phone(kind, page, tmp_path):
    result(kind).report(tmp_path / "r.html")
    opens_cleanly(page, tmp_path / "r.html")


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_a_sample_opens_cleanly_on_a_phone(sample, page):
    opens_cleanly(page, sample)


def test_the_first_screen_is_whole_and_the_certificate_downloads(page, tmp_path):
    checked = result("scaled")
    checked.report(tmp_path / "r.html")
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto((tmp_path / "r.html").as_uri())
    assert page.evaluate("document.querySelector('.lists').getBoundingClientRect().bottom") < 720
    with page.expect_download() as download:
        page.click("a[download]")
    assert Path(download.value.path()).read_bytes() == checked.certificate.text().encode()

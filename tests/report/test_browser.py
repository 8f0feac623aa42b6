import shutil

import pytest

from sumo_perimeter.report.page import write_report
from tests.report.folders import HOSTILE

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (path := next(found, None)) is None:
        pytest.skip("there is no Chromium on the PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.mark.parametrize("fixture", ["hostile_run", "study"])
def test_the_page_works_offline_and_its_slider_moves_the_map(browser, request, fixture):
    address = write_report(request.getfixturevalue(fixture), figures=False).as_uri()
    page, requests, errors = browser.new_page(offline=True), [], []
    page.on("request", lambda sent: requests.append(sent.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda error: errors.append(str(error)))
    page.goto(address)

    def shown(frame):
        page.locator("#slider").fill(str(frame))
        parts = (".road", ".map .queue", ".map .feeds")
        return [page.locator(p).evaluate_all("all => all.map(e => e.outerHTML)") for p in parts]

    frames = [shown(frame) for frame in (0, 2, 4, 6)]
    for part in zip(*frames, strict=True):  # roads, queues and greens
        assert any(later != part[0] for later in part)
    assert shown(0) == frames[0]
    page.click("#play")
    page.locator("#clock", has_text="minute 0").wait_for(state="detached")

    assert page.locator("img").count() == 0
    if fixture == "hostile_run":
        names = page.locator(".gates tbody th").all_text_contents()
        assert names[:4] == [f"{number}: {name}" for number, name in enumerate(HOSTILE, 1)]
    assert (requests, errors) == ([address], [])

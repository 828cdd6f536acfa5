"""report.html in a real browser."""

import shutil

import pytest

import etcon
from etcon.analysis.record.rundir import log_path
from support import needs
from support.browser import chromium

pytestmark = pytest.mark.system

PHONE = 360


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    needs(shutil.which("chromium"), "Chromium")
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


def complaints(browser):
    return browser.seen("Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled")


def requests(browser):
    urls = (event["request"]["url"] for event in browser.seen("Network.requestWillBeSent"))
    return [url for url in urls if not url.startswith("data:")]


@pytest.mark.parametrize(
    ("verdict", "keys"),
    [
        ("pass", {"delay": 0.01}),
        ("fail", {"lag": [0, 0.07], "names": ["<script>alert(1)</script>", *"bcd", "e" * 300]}),
        ("incomplete", {}),
        ("pass", {"kind": "random", "n": 1000, "x0": "random", "tau": 0, "lag": [0, 0.01]}),
    ],
    ids=["passing", "failing", "incomplete", "1000 agents"],
)
def test_the_page(browser, simulate, verdict, keys):
    folder = simulate(**keys).directory
    if verdict == "incomplete":
        log_path(folder, 2).write_bytes(log_path(folder, 2).read_bytes()[:900])
    page = etcon.load(folder).report()
    assert page.stat().st_size < 5_000_000

    browser.open(page, PHONE)
    assert verdict.upper() in browser.evaluate("document.querySelector('h1').innerText")
    header = browser.evaluate("document.querySelector('header').innerText")
    assert ("What to change" in header) == (verdict != "pass")
    widths = browser.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 11
    assert min(widths) > 0
    assert browser.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert complaints(browser) == []
    assert requests(browser) == [page.as_uri()]


def test_the_browser_would_notice(browser, tmp_path):
    page = tmp_path / "bad.html"
    page.write_text('<img src="missing.png"><script>undefinedName</script>')
    browser.open(page, PHONE)
    assert len(complaints(browser)) == len(requests(browser)) == 2

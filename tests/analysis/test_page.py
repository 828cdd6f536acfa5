"""report.html in a real browser."""

import shutil

import numpy as np
import pytest

import etcon
from etcon.analysis.record.rundir import log_path
from support import needs, wait_for
from support.browser import chromium
from support.foreign import drive

pytestmark = pytest.mark.system

PHONE = 360
FLASH = (0.01, 0.12), (-0.01, 0.2)  # the ages at which a broadcast is surely lit, and may be
SCATTERED = np.random.default_rng(0).random((1000, 2)).tolist()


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
        ("pass", {"kind": "random", "n": 1000, "x0": SCATTERED, "tau": 0, "duration": 5}),
    ],
    ids=["passing", "failing", "incomplete", "1000 agents"],
)
def test_the_page(browser, simulate, verdict, keys):
    folder = simulate(**keys).directory
    if verdict == "incomplete":
        log_path(folder, 2).write_bytes(log_path(folder, 2).read_bytes()[:900])
    result = etcon.load(folder)
    page = result.report()
    assert page.stat().st_size < 5_000_000

    browser.open(page, PHONE)
    title = browser.evaluate("document.querySelector('h1').innerText")
    assert f"{verdict.upper()} Outcome: {result.summary['outcome'] or 'unknown'}" in title
    text = browser.evaluate("document.body.innerText")
    assert all(check["title"] in text for check in result.summary["checks"].values())
    header = browser.evaluate("document.querySelector('header').innerText")
    assert ("What to change" in header) == (verdict != "pass")
    widths = browser.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 11
    assert min(widths) > 0
    assert browser.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert complaints(browser) == []
    assert requests(browser) == [page.as_uri()]


def scene(browser, t):
    """Moves the slider to about `t`. Gives the time shown, and what is on the screen then."""
    return browser.evaluate(
        f"""(() => {{
          slider.value = {t} / JSON.parse(motion.textContent).step;
          slider.dispatchEvent(new Event("input"));
          const all = (query, read) => [...document.querySelectorAll(query)].map(read);
          const centre = (element) => {{
            const box = element.getBoundingClientRect();
            return [box.x + box.width / 2, -box.y - box.height / 2];
          }};
          return {{
            t: parseFloat(clock.textContent),
            robots: all(".robot circle", centre),
            goals: all(".goal", centre),
            noses: all(".nose", (nose) => Math.atan2(-nose.getCTM().b, nose.getCTM().a)),
            classes: all(".robot", (robot) => [...robot.classList]),
            names: all(".robot title", (title) => title.textContent),
            lit: all(".link.lit", (link) => [link.x1.baseVal.value, link.y1.baseVal.value]),
            off: all(".link.off", () => 1).length,
          }};
        }})()"""
    )


def shape(points):
    """Without its place and its size, which the camera chooses."""
    points = np.array(points) - np.mean(points, axis=0)
    return points / np.abs(points).max()


def having(name, seen):
    return [agent for agent, classes in enumerate(seen["classes"], 1) if name in classes]


def test_unicycles_move_turn_crash_and_take_up_their_circle(browser, simulate):
    names = ["</script><script>alert(1)</script>", *"bcdef"]
    result = simulate("unicycles", names=names, duration=30)
    page = result.report()
    browser.open(page, PHONE)

    start = scene(browser, 0)
    assert names[0] in start["names"][0]
    assert start["noses"] == pytest.approx([0.0, 1.5, 3.0, -1.5, 0.8, 2.2], abs=0.01)
    assert (start["lit"], start["off"], having("down", start)) == ([], 0, [])
    during = scene(browser, 10)
    assert shape(during["robots"]) == pytest.approx(shape(result.states(during["t"])), abs=0.01)
    assert (having("down", during), during["off"]) == ([3], 4)
    end = scene(browser, 30)
    angles = np.arange(6) * np.pi / 3
    assert shape(end["goals"]) == pytest.approx(np.c_[np.cos(angles), np.sin(angles)], abs=0.01)
    assert np.array(end["robots"]) == pytest.approx(np.array(end["goals"]), abs=1)
    assert (having("down", end), end["off"]) == ([], 0)

    sends = result.broadcasts
    for t in sends["t"][10:100:15]:
        seen = scene(browser, t + 0.06)
        age = seen["t"] - sends["t"]
        surely, perhaps = (set(sends["agent"][(age > a) & (age < b)]) for a, b in FLASH)
        assert set() < surely <= set(having("lit", seen)) <= perhaps
        assert len(having("lit", seen)) <= len(seen["lit"]) <= 2 * len(having("lit", seen))

    scene(browser, 29.5)
    assert browser.evaluate("playButton.click(), playButton.textContent") == "Pause"
    wait_for(lambda: browser.evaluate("playButton.textContent") == "Play", "the end of the run")
    assert browser.evaluate("clock.textContent") == "30.00 s"
    assert browser.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert complaints(browser) == []
    assert requests(browser) == [page.as_uri()]


def test_the_view_travels_with_a_platoon(browser, simulate):
    browser.open(simulate("platoon").report(), PHONE)
    for t in (0, 20, 45):
        seen = scene(browser, t)
        assert having("leader", seen) == [1]
        across = np.array(seen["robots"])[:, 0]
        assert 0 < across.min() < PHONE / 3 < 2 * PHONE / 3 < across.max() < PHONE
        assert seen["goals"][0] == pytest.approx(seen["robots"][0], abs=0.5)
    assert complaints(browser) == []


def test_an_audit_shows_only_what_its_logs_hold(browser, tmp_path):
    scenario = etcon.scenario("paper", duration=5, x0=SCATTERED[:5])
    result = etcon.audit(scenario, drive(scenario).write(tmp_path / "logs", [3]), report=False)
    browser.open(result.report(), PHONE)
    seen = scene(browser, 1)
    assert (seen["names"], seen["goals"]) == (["agent 3"], [])
    text = browser.evaluate("document.body.textContent")
    assert "logs of devices" in text
    assert [word for word in ("None.", "nan ", "Lyapunov", "simulated") if word in text] == []
    assert complaints(browser) == []


def test_the_browser_would_notice(browser, tmp_path):
    page = tmp_path / "bad.html"
    page.write_text('<img src="missing.png"><script>undefinedName</script>')
    browser.open(page, PHONE)
    assert len(complaints(browser)) == len(requests(browser)) == 2

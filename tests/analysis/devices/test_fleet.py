"""Several agents' logs: one time axis, latency and loss, and every kind of fleet."""

import numpy as np
import pytest

import etcon
from etcon.analysis.export import FILE_NAMES, export
from support import etcon_json
from support.foreign import Habits, drive

PLANE = [[0, 0], [4, 1], [6, 4], [4, 7], [0, 6]]
FLEETS = {
    "vectors": {"x0": PLANE},
    "formation": {"x0": PLANE, "task": {"formation": "circle"}},
    "leader": {"task": {"leaders": [1]}},
    "rest": {"tolerance": 1e-3, "duration": 90},
    "resting-leader": {"tolerance": 1e-3, "duration": 60, "task": {"leaders": [1]}},
}


def finding(result, kind):
    return next((f["text"] for f in result.summary["findings"] if f["kind"] == kind), None)


def test_clocks_are_aligned_within_the_stated_bound(audit):
    scenario = etcon.scenario("paper", duration=12)
    starts, rates = [0.0, 0.3, 0.1, 0.2, 0.05], [1, 1.0005, 0.9995, 1.0002, 1]
    habits = {i + 1: Habits(poll=0.004, start=starts[i], rate=rates[i]) for i in range(5)}
    result = audit(scenario, drive(scenario, special=habits, latency=0.01))
    assert result.verdict == "pass"
    traces = result._run.traces
    for trace, start, rate in zip(traces, starts, rates, strict=True):
        for t, ahead, bound in trace.clocks:
            true = (trace.started - traces[0].started - start) + (t - start) * (rate - 1)
            assert abs(ahead - true) <= bound + 1e-5
            assert bound < 0.04
    latency = result.summary["link_latency"]
    assert abs(latency["p50"] - 0.0115) <= latency["clock_error_bound"] < 0.06
    assert "align the clocks to within" in finding(result, "clocks")
    assert abs(result.summary["drift"]["unexplained"]) < 1e-6


@pytest.mark.parametrize("expected", [False, True])
def test_every_lost_message_is_counted_even_among_equal_values(audit, expected):
    scenario = etcon.scenario("paper", duration=60, loss=0.1 * expected)
    field = drive(scenario, drops=lambda i, j, t: t < 55 and int(t * 1e4) % 10 == 0)
    result = audit(scenario, field)
    assert field.lost > 50
    messages = result.summary["messages"]
    assert (messages["sent"], messages["lost"]) == (field.sent, field.lost)
    assert result.summary["checks"]["delivery"]["ok"] is expected
    assert result.summary["checks"]["replay"]["ok"]


def test_agents_that_start_late_or_stop_early_lose_nothing(audit):
    scenario = etcon.scenario("paper")
    special = {2: Habits(start=3.0), 4: Habits(stop=15.0)}
    summary = audit(scenario, drive(scenario, special=special)).summary
    assert summary["verdict"] == "pass"
    assert summary["messages"]["lost"] == 0 < summary["messages"]["unlogged"]
    assert summary["agents"][3]["logged_until"] == pytest.approx(15, abs=0.1)


def test_a_receipt_that_nobody_sent_fails(audit):
    scenario = etcon.scenario("paper", duration=8)
    field = drive(scenario)
    rows = field.robots[3].rows
    k = [k for k, row in enumerate(rows) if "receive" in row][3]
    rows[k] = rows[k].rpartition(",")[0] + ",0.123456789"
    (detail,) = audit(scenario, field).summary["checks"]["replay"]["details"]
    assert (detail["agent"], "no such send" in detail["text"]) == (3, True)


@pytest.mark.parametrize("agent", [1, 3])
@pytest.mark.parametrize(
    ("habits", "text"),
    [
        (Habits(rate=0.9), "its clock runs at 0.9"),
        (Habits(pauses=[(3.0, 3.3)], clock_stops=True), "A clock stood still"),
    ],
    ids=["slow", "stops"],
)
def test_a_clock_that_could_hide_a_delay_fails(audit, agent, habits, text):
    scenario = etcon.scenario("paper", duration=12)
    result = audit(scenario, drive(scenario, special={agent: habits}))
    (detail,) = result.summary["checks"]["replay"]["details"]
    assert (detail["agent"], text in detail["text"]) == (agent, True)


def test_one_log_leaves_null_what_needs_the_others(audit):
    scenario = etcon.scenario("paper", duration=5, expect={"spread": 1e-9})
    result = audit(scenario, drive(scenario), [3])
    summary = result.summary
    assert summary["verdict"] == "pass"
    assert "Only agent 3" in summary["headline"]
    for key in ("outcome", "spread", "cost", "drift", "lyapunov", "messages", "link_latency"):
        assert summary[key] is None
    assert [summary["checks"][name]["ok"] for name in ("delivery", "heard", "spread")] == [None] * 3
    assert [agent["misses"] for agent in summary["agents"]] == [None, None, 0, None, None]
    assert np.isnan(result.states([0.0, 1.0])[:, [0, 1, 3, 4]]).all()
    assert np.isnan(result.final).tolist() == [True, True, False, True, True]


def test_a_one_way_link_has_loss_but_no_latency(audit):
    scenario = etcon.scenario("paper", duration=8, loss=0.1)
    field = drive(scenario, drops=lambda i, j, t: (i, j) == (3, 1) and 2 < t < 4)
    result = audit(scenario, field, [1, 3])
    assert result.summary["messages"]["lost"] == field.lost > 0
    assert result.summary["link_latency"]["p50"] is None
    assert [agent["clock_error_bound"] for agent in result.summary["agents"]] == [None] * 5
    assert "No bound holds" in finding(result, "clocks")


def test_the_logs_give_the_start(audit):
    field = drive(etcon.scenario("paper", x0=[10, 20, 30, 40, 50], duration=15))
    result = audit("paper", field)
    assert (result.summary["initial_average"], result.summary["outcome"]) == (30, "agreed")
    assert result.summary["duration"] == pytest.approx(15, abs=0.1)
    assert finding(result, "other_start")


@pytest.mark.parametrize("keys", FLEETS.values(), ids=FLEETS)
def test_fleets(audit, keys):
    scenario = etcon.scenario("paper", **keys)
    field = drive(scenario)
    result = audit(scenario, field)
    summary = result.summary
    assert (summary["verdict"], summary["outcome"]) == ("pass", "agreed"), summary["headline"]
    assert not {f["kind"] for f in summary["findings"]} - {"drift", "clocks", "unjudged"}
    ends = [robot.x + np.array(robot.row.offset or 0) for robot in field.robots.values()]
    assert result.final == pytest.approx(np.array(ends), abs=1e-5)
    assert np.abs(summary["drift"]["unexplained"]).max() < 1e-5
    if "tolerance" in keys:
        assert summary["agents"][2]["rested"] > 30


def test_time_outs(audit):
    scenario = etcon.scenario("paper", loss=0.1)
    field = drive(scenario, Habits(timeout=1.5), drops=lambda i, j, t: j == 1 and 1 < t < 5)
    summary = audit(scenario, field).summary
    assert summary["verdict"] == "pass"
    assert [(drop["agent"], drop["neighbour"]) for drop in summary["drops"]] == [(3, 1)]
    assert abs(summary["drift"]["unexplained"]) < 1e-5 < abs(summary["drift"]["dropped_neighbours"])


@pytest.mark.parametrize("keys", [{}, *FLEETS.values()], ids=["plain", *FLEETS])
@pytest.mark.parametrize("poll", [None, 0.02])
def test_the_logs_of_etcon_controller_audit_cleanly(tmp_path, keys, poll):
    scenario = etcon.scenario("paper", **({"duration": 45} | keys))
    x = {i: np.array(x0) for i, x0 in enumerate(scenario.x0, 1)}
    own = {i: scenario.controller(i, log=tmp_path / "logs" / f"{i}.csv") for i in x}
    t = 1000.0
    while t < 1000 + scenario.duration:
        for i, controller in own.items():
            if (value := controller.update(t, x[i])) is not None:
                for listener in (k for k, j, _ in scenario.edges if j == i):
                    own[listener].receive(t, i, value)
        step = poll or min(controller.wake_at for controller in own.values()) - t
        x = {i: x[i] + np.multiply(own[i].u, step) for i in x}
        t += step
    for controller in own.values():
        controller.stop(t)
    summary = etcon.audit(scenario, tmp_path / "logs", report=False).summary
    assert summary["verdict"] == "pass", summary["headline"]
    assert not {f["kind"] for f in summary["findings"]} - {"drift", "clocks"}
    assert summary["detection_delay"]["max"] <= (poll or 0) + 1e-3
    assert summary["messages"]["lost"] == 0


@pytest.mark.processes
@pytest.mark.parametrize("agents", [None, [3]])
def test_the_run_directory_is_an_ordinary_one(tmp_path, agents):
    scenario = etcon.scenario("paper", duration=3)
    paths = drive(scenario, special={3: Habits(pauses=[(0.2, 0.5)])}).write(tmp_path / "in", agents)
    flags = ("--out", "run", "--no-report")
    summary = etcon_json("audit", "paper", *paths, *flags, cwd=tmp_path, code=1)
    assert (summary["mode"], summary["misses"][0]["agent"]) == ("audit", 3)
    result = etcon.load("run")
    assert result.summary == summary
    assert "To judge the same logs again" in result.report().read_text("utf-8")
    assert all(path.stat().st_size for path in export(result._audit, [*FILE_NAMES], tmp_path, None))

    stored = tmp_path / "run" / "logs" / "agent-3.csv"
    stored.write_text(stored.read_text().replace("send,,2.0", "send,,2.00"))
    assert "altered" in etcon.load("run").summary["checks"]["replay"]["details"][0]["text"]
    stored.unlink()
    assert etcon.load("run").verdict == "incomplete"

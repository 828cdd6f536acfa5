"""Missed deadlines: that they are found, graded and explained."""

import json

import pytest
from scipy.stats import binom

import etcon
from etcon.analysis.audit.confidence import miss_rate_bound
from etcon.scenarios.scenario import digest
from support import etcon_json, failed, finding, read_csv, sets
from support.logs import read_records, write_records


def test_a_lag_above_delta_fails_with_exit_1(tmp_path):
    lag = sets(timing__lag="[0.06, 0.06]")
    summary = etcon_json("simulate", "paper", *lag, "--out=run", cwd=tmp_path, code=1)
    assert "detection_delay" in failed(summary)
    assert summary["detection_delay"]["max"] == pytest.approx(0.06)
    assert "timing.lag" in finding(summary, "injected_lag")
    assert len(read_csv(tmp_path / "run/misses.csv")) == summary["detection_delay"]["misses"]


@pytest.mark.parametrize(("lag", "verdict"), [(0.05, "pass"), (0.05 + 1e-8, "fail")])
def test_the_deadline_is_sharp(simulate, lag, verdict):
    assert simulate(lag=[lag, lag]).verdict == verdict


def test_a_miss_is_graded_by_whether_the_clock_went_negative(simulate):
    summary = simulate(lag=[0.0, 0.07]).summary
    assert {miss["clock_negative"] for miss in summary["misses"]} == {True, False}
    assert "clock" in failed(summary)


@pytest.mark.parametrize(("poll", "verdict"), [(0.04, "pass"), (0.2, "fail")])
def test_polling_delays_detection_by_up_to_its_period(simulate, poll, verdict):
    result = simulate(poll=poll)
    assert result.verdict == verdict
    assert poll / 2 < result.summary["detection_delay"]["max"] <= poll


def test_a_binding_limiter_is_blamed_for_its_share(simulate):
    summary = simulate(sigma=0.4).summary
    assert summary["checks"]["rate_limit"]["ok"]
    assert {miss["cause"] for miss in summary["misses"]} == {"limiter"}
    for miss in summary["misses"]:
        assert miss["limiter"] == pytest.approx(miss["delay"])


def as_real_run(folder, lates):
    """As if the host had made the planned stalls, and these agents had logged being late."""
    manifest = json.loads((folder / "run.json").read_text())
    manifest["mode"], manifest["scenario"]["faults"] = "run", []
    (folder / "run.json").write_text(json.dumps(manifest))
    for agent in range(1, 6):
        start, *rest = read_records(folder, agent)
        start[5] = digest(manifest["scenario"])
        write_records(folder, agent, [start, *(["late", *x] for x in lates.get(agent, ())), *rest])


# Agent 2 is late from 0.1 to 1.1 s. What each agent logged of that: start, end, queued, throttled.
@pytest.mark.parametrize(
    ("cause", "stalled", "late"),
    [
        ("slow_agent", [2], [0.1, 1.1, 0.0, 0]),
        ("all_stalled", [1, 2, 3, 4, 5], [0.1, 1.1, 0.0, 0]),
        ("cpu_saturation", [2], [0.1, 1.1, 0.9, 0]),
        ("throttling", [2], [0.1, 1.1, 0.9, 3]),
        ("delta_too_small", [2], None),
    ],
)
def test_the_cause_follows_the_evidence(simulate, cause, stalled, late):
    faults = [{"kind": "stall", "agent": agent, "at": 0.1, "length": 1.0} for agent in stalled]
    folder = simulate(duration=4.0, faults=faults).directory
    as_real_run(folder, {agent: [late] for agent in stalled if late})

    summary = etcon.load(folder).summary
    assert {miss["cause"] for miss in summary["misses"]} == {cause}
    assert summary["findings"][0]["kind"] == cause
    assert summary["findings"][0]["remedy"]


def test_a_frozen_agent_is_not_charged_with_a_lag_that_did_not_apply(simulate):
    """The lag could be 1.2 s, which is longer than the freeze. For this trigger it is far less."""
    keys = {"lag": [0, 1.2], "duration": 2.0, "seed": 66}
    sent = simulate(**keys).broadcasts
    assert sent[sent["agent"] == 2][0]["detection_delay"] < 0.04
    freeze = [{"kind": "stall", "agent": 2, "at": 0.1, "length": 1.0}]
    folder = simulate(**keys, faults=freeze).directory
    as_real_run(folder, {2: [[0.1, 1.1, 0.0, 0]]})
    misses = etcon.load(folder).summary["misses"]
    assert next(miss["cause"] for miss in misses if miss["agent"] == 2) == "slow_agent"
    assert {miss["cause"] for miss in misses if miss["agent"] != 2} == {"injected_lag"}


def test_a_short_stall_is_not_blamed_for_a_long_lag(simulate):
    first = simulate(lag=[0.2, 0.2], duration=1.0).broadcasts[0]
    stall = {"kind": "stall", "agent": int(first["agent"]), "at": first["t"] - 0.01, "length": 0.02}
    summary = simulate(lag=[0.2, 0.2], duration=1.0, faults=[stall]).summary
    assert {miss["cause"] for miss in summary["misses"]} == {"injected_lag"}


@pytest.mark.parametrize(("allowed", "excused"), [(0.3, True), (2.0, False)])
def test_in_flight_excuses_only_the_last_moments_of_a_real_run(simulate, allowed, excused):
    """Messages that a delay kept back, in a run whose scenario then claims instant links."""
    folder = simulate(duration=6.0, delay=allowed).directory
    manifest = json.loads((folder / "run.json").read_text())
    manifest["scenario"]["network"]["delay"] = 0.0
    (folder / "run.json").write_text(json.dumps(manifest))
    as_real_run(folder, {})
    result = etcon.load(folder)
    overdue = (result.broadcasts["t"] > 6 - allowed) & (result.broadcasts["t"] < 5.5)
    senders = [j for _, j, _ in result.scenario.edges]
    lost = sum(senders.count(agent) for agent in result.broadcasts["agent"][overdue])
    assert result.summary["messages"]["lost"] == lost
    assert failed(result.summary) == (set() if excused else {"delivery"})
    assert bool(finding(result.summary, "late_messages")) != excused


@pytest.mark.parametrize(("misses", "samples"), [(0, 100), (3, 500), (9, 10)])
def test_the_bound_on_the_miss_rate_leaves_five_percent(misses, samples):
    assert binom.cdf(misses, samples, miss_rate_bound(misses, samples)) == pytest.approx(0.05)


def test_expectations_become_checks(simulate):
    expect = {"spread": 1e-4, "average_error": 1e-3}
    assert simulate(expect=expect).summary["checks"]["spread"]["ok"]
    assert failed(simulate(expect=expect, duration=3.0, loss=0.3).summary) == set(expect)

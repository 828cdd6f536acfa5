"""What became of the agents, and the runs that once passed or failed and should not have."""

import json
import re

import numpy as np
import pytest

from etcon.analysis.formatting import seconds
from etcon.cli.conclude import conclude
from support import failed, finding

OVERSHOOTING = {"law": "periodic", "law_options": {"period": 1}, "heartbeat": "off"}
PARTED = [{"kind": "partition", "agents": [1, 3], "at": 0.5}]


@pytest.mark.parametrize(
    ("source", "keys", "outcome"),
    [
        ("paper", {}, "agreed"),
        ("paper", {"x0": 3.0}, "agreed"),
        ("paper", {"x0": 0.0, "constant": [0.1, 0, 0, 0, -0.1]}, "agreed"),
        ("paper", {"tolerance": 0.05}, "agreed"),
        ("paper-noisy", {"noise_step": 0.01}, "agreed"),
        ("crash", {}, "agreed"),
        ("paper", {"duration": 3.0}, "approaching"),
        ({"graph": {"kind": "ring", "n": 60}}, {"x0": [0] * 30 + [1] * 30}, "approaching"),
        ("paper-printed", {"sigma": 0.7}, "stalled"),
        ("paper", {"x0": 0.0, "constant": [0.1, 0, 0, 0, 0], "heartbeat": "off"}, "stalled"),
        ("paper", {"faults": PARTED}, "split"),
        ("paper", {"faults": PARTED, "timeout": "auto"}, "split"),
    ],
)
def test_a_run_that_passes_says_what_became_of_the_agents(simulate, source, keys, outcome):
    summary = simulate(source, **keys).summary
    assert (summary["verdict"], summary["outcome"]) == ("pass", outcome)
    assert outcome in summary["headline"]


@pytest.mark.parametrize(
    "disturbance",
    [{}, {"noise_variance": 1e-12}, {"noise_variance": 0.1}, {"constant": 5.0}, {"sine": 1.0}],
)
def test_divergence_fails_with_any_disturbance(simulate, disturbance):
    summary = simulate(**OVERSHOOTING, disturbance=disturbance | {"noise_step": 0.1}).summary
    assert summary["spread"] > 1e6
    assert (summary["outcome"], failed(summary)) == ("diverging", {"bounded"})


def test_a_disturbance_that_carries_all_agents_far_is_no_divergence(simulate):
    result = simulate(constant=100.0)
    assert result.final.mean() == pytest.approx(2000.8)
    assert result.verdict == "pass"


@pytest.mark.parametrize("duration", [60.0, 120.0])
def test_slow_divergence_fails_and_is_not_blamed_on_loss(simulate, duration):
    network = {"delay": 1, "keep_average": True, "repay_gain": 0.2}
    summary = simulate(network=network, duration=duration).summary
    assert (summary["verdict"], summary["outcome"]) == ("fail", "diverging")
    assert "keep_average = false" in finding(summary, "divergence")
    assert summary["drift"]["link_loss"] == 0
    assert not re.search(r"\blos[st]", json.dumps(summary["findings"]))


def test_a_swing_through_agreement_is_not_agreement(simulate):
    """With this period, two agents swap places for ever, and pass each other at t = 10.5."""
    summary = simulate([[0, 1], [1, 0]], x0=[0, 1], **OVERSHOOTING, duration=10.5).summary
    assert summary["spread"] < 1e-9
    assert summary["outcome"] == "stalled"


@pytest.mark.parametrize(
    ("keys", "words"), [({"delay": 20}, '"20 ms"'), ({"loss": 1}, "network.loss")]
)
def test_a_run_in_which_nothing_is_heard_fails(simulate, keys, words):
    result = simulate(**keys)
    assert len(result.receipts) == 0
    assert (failed(result.summary), result.summary["outcome"]) == ({"heard"}, "split")
    assert words in finding(result.summary, "dead_link")


def test_one_deaf_agent_fails_a_run(simulate):
    summary = simulate(links=[{"edge": [2, 5], "loss": 1.0}]).summary
    assert [each["agent"] for each in summary["checks"]["heard"]["details"]] == [2]


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "partition", "agents": [2], "at": 0.0},
        {"kind": "crash", "agent": 2, "at": 0.0},
        {"kind": "stall", "agent": 2, "at": 0.0, "length": 30.0},
    ],
)
def test_a_planned_fault_explains_a_deaf_agent(simulate, fault):
    result = simulate(faults=[fault])
    assert 2 not in result.receipts["receiver"]
    assert result.summary["checks"]["heard"]["ok"]
    assert result.summary["checks"]["delivery"]["ok"]


def test_a_planned_fault_does_not_explain_what_comes_after_it(simulate):
    faults = [{"kind": "partition", "agents": [2], "at": 0.0, "length": 2.0}]
    summary = simulate(faults=faults, links=[{"edge": [2, 5], "loss": 1.0}]).summary
    assert "heard" in failed(summary)


def test_running_sums_that_cancel_replay(simulate):
    assert simulate(keep_average=True, x0=[-2, -1, 0, 1, 2]).verdict == "pass"


def test_expectations_are_of_the_survivors(simulate):
    result = simulate("crash", duration=60.0, expect={"spread": 0.01})
    assert np.ptp(result.final) > 0.1 > 1e-9 > np.ptp(np.delete(result.final, 2))
    assert result.verdict == "pass"


def test_a_longer_run_is_advised_only_if_it_would_help(simulate):
    expect = {"spread": 1e-9}
    assert "duration" in finding(simulate(expect=expect).summary, "expectation")
    for source, keys in (("paper", {"faults": PARTED}), ("paper", {"tolerance": 0.05})):
        text = finding(simulate(source, **keys, expect=expect).summary, "expectation")
        assert "expect.spread" in text
        assert "duration" not in text


def test_a_disturbance_is_not_blamed_before_messages_have_had_time_to_act(simulate):
    pair = {"graph": {"kind": "complete", "n": 2}, "agents": {"x0": [1.0, 0.0]}}
    summary = simulate(pair, duration=60.0, delay=50.0, constant=0.02).summary
    assert summary["spread"] > 0.5
    assert summary["outcome"] != "agreed"


def test_agents_that_diverge_side_by_side_are_said_to(simulate):
    # Agents 2 and 3 are alike, and overshoot the last value of agent 1 further each time.
    trio = {"graph": {"kind": "complete", "n": 3}, "agents": {"x0": [1.0, 0.0, 0.0]}}
    crash = [{"kind": "crash", "agent": 1, "at": 0.1}]
    rare = OVERSHOOTING | {"law_options": {"period": 6}}
    headline = simulate(trio, **rare, duration=60.0, faults=crash).summary["headline"]
    assert "diverging together: they ended 0 apart, but " in headline


def test_a_link_that_is_dead_twice_over_gets_both_remedies(simulate):
    text = finding(simulate(loss=1.0, delay=50.0).summary, "dead_link")
    assert "network.loss = 0.01" in text
    assert 'network.delay = "50 ms"' in text


def test_a_polled_agent_broadcasts_once_per_tick_though_it_is_due_again_at_once(simulate):
    result = simulate(law="dynamic", law_options={"eta0": 1e-6}, poll=0.5, duration=5.0)
    sends = result.broadcasts
    assert (sends["t_due"] % 0.5 == 0).any()
    for agent in range(1, 6):
        assert np.diff(sends["t"][sends["agent"] == agent]).min() == pytest.approx(0.5)
    assert {miss["cause"] for miss in result.summary["misses"]} == {"injected_lag"}


def test_a_run_too_short_to_show_anything_says_so(simulate):
    summary = simulate(duration=0.3).summary
    assert "too short" in summary["headline"]
    assert "duration" in finding(summary, "too_short")


def test_the_terminal_shows_titles_and_the_outcome_beside_the_verdict(simulate, capsys):
    result = simulate()
    assert conclude(result.directory, json=False, report=False) == 0
    text = capsys.readouterr().out
    assert all(check["title"] in text for check in result.summary["checks"].values())
    assert text.splitlines()[-2:] == ["Outcome: agreed", f"PASS: {result.summary['headline']}"]
    assert not re.search(r"e-\d+ µs", text)


@pytest.mark.parametrize(
    ("value", "text"), [(5.55e-17, "0 s"), (2e-8, "0.02 µs"), (0.05, "50 ms"), (1234.0, "1234 s")]
)
def test_times_read_plainly(value, text):
    assert seconds(value) == text

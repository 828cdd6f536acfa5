"""That the audit names the right cause for an average that moved."""

import numpy as np
import pytest

from support import finding


def parts(summary):
    """Those that are more than rounding."""
    assert np.abs(summary["drift"]["unexplained"]).max() < 1e-11
    found = {name for name, part in summary["drift"].items() if np.abs(part).max() > 1e-9}
    return found - {"total"}


def test_a_dead_link_is_named_and_so_is_the_average_that_it_moved(simulate):
    result = simulate(keep_average=True, links=[{"edge": [1, 2], "loss": 1.0}], duration=40.0)
    assert result.final == pytest.approx([0] * 5, abs=1e-4)  # agent 2's initial value
    assert "from agent 2 to agent 1" in finding(result.summary, "dead_link")
    assert "moved by -0.8, all from lost messages" in finding(result.summary, "drift")


def test_waiting_for_a_stalled_agent_is_not_link_latency(simulate):
    result = simulate(faults=[{"kind": "stall", "agent": 4, "at": 0, "length": 0.9}])
    summary = result.summary
    assert parts(summary) == {"late_listeners"}
    assert summary["drift"]["late_listeners"] == pytest.approx(result.final.mean() - 0.8)
    assert summary["link_latency"]["max"] < 1e-9
    assert "stalled agent" in finding(summary, "drift")


def test_a_stall_on_slow_links_is_split_between_the_two(simulate):
    stall = [{"kind": "stall", "agent": 4, "at": 0, "length": 0.9}]
    result = simulate(faults=stall, delay=0.05)
    weights = {(i, j): w for i, j, w in result.scenario.edges}
    last, expected = dict(enumerate(result.scenario.x0, 1)), 0.0
    for send in result.broadcasts[result.broadcasts["t"] < 19.9]:
        agent = int(send["agent"])
        listening = sum(w for (_, j), w in weights.items() if j == agent)
        expected -= listening * (send["value"] - last[agent]) * 0.05 / 5
        last[agent] = send["value"]
    assert parts(result.summary) == {"link_latency", "late_listeners"}
    assert result.summary["drift"]["link_latency"] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"delay": 0.5, "jitter": 0.5, "duration": 3.0}, {"link_latency"}),
        ({"loss": 0.3}, {"link_loss"}),
        ({"tolerance": 0.05}, {"resting"}),
        ({"plant": {"max_speed": 0.5}}, {"plants"}),
        ({"constant": 0.1}, {"disturbance"}),
        ({"task": {"leaders": [1], "velocity": 0.1}}, {"leaders"}),
        ({"faults": [{"kind": "crash", "agent": 3, "at": 1, "length": 4}]}, {"stopped_agents"}),
        (
            {"faults": [{"kind": "partition", "agents": [1, 3], "at": 0.1}], "timeout": "auto"},
            {"link_loss", "dropped_neighbours"},
        ),
    ],
)
def test_only_the_causes_that_the_scenario_has_are_named(simulate, keys, expected):
    assert parts(simulate(**keys).summary) == expected


@pytest.mark.parametrize("seed", range(4))
def test_after_a_crash_on_lossy_links_the_values_held_are_named(simulate, seed):
    result = simulate("crash", duration=100.0, loss=0.3, seed=seed)
    heard = result.receipts["value"][result.receipts["sender"] == 3]
    held = heard[-1] if len(heard) else 2.0
    assert np.delete(result.final, 2) == pytest.approx([held] * 4, abs=1e-6)
    assert f"towards it: {held:.4g}." in finding(result.summary, "crash")
    # No part may grow with the run's length, only to cancel another.
    assert max(map(abs, result.summary["drift"].values())) < 3


@pytest.mark.parametrize(
    "keys",
    [
        {"heartbeat": "off"},
        {"timeout": "auto"},
        {"plant": {"max_speed": 50.0}},
        {"loss": 0.7, "duration": 200.0},
        {"duration": 2.0},
        {"links": [{"edge": [1, 2], "loss": 1.0}]},
    ],
)
def test_keep_average_is_not_advised_where_it_cannot_help(simulate, keys):
    text = finding(simulate(**{"loss": 0.2} | keys).summary, "drift")
    assert "lost messages" in text
    assert "keep_average" not in text

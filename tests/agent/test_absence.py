"""Agents that time out, reboot and rest."""

import numpy as np
import pytest

import etcon
from etcon.analysis.replay.run import Run
from support import failed
from support.logs import of_kind, read_records, write_records

REBOOT = {"kind": "crash", "agent": 3, "at": 1.0, "length": 4.0}


def test_survivors_drop_a_crashed_agent_and_agree_among_themselves(simulate):
    ring = {"graph": {"kind": "ring", "n": 5}, "agents": {"x0": [0, 1, 9, 2, 3]}}
    result = simulate(ring, timeout=2.0, duration=60, faults=[{**REBOOT, "length": None}])
    assert result.verdict == "pass"
    sent = result.broadcasts
    last = sent[sent["agent"] == 3][-1]
    drops = [trace.drops for trace in Run.load(result.directory).traces]
    expected = [(3, pytest.approx(last["t"] + 2.0), None)]
    assert drops == [[], expected, [], expected, []]
    survivors = np.delete(result.final, 2)
    assert np.ptp(survivors) < 1e-6
    assert abs(survivors[0] - last["value"]) > 0.01


def test_a_rebooted_agent_starts_where_it_stood_and_is_heard_again(simulate):
    result = simulate(faults=[REBOOT], timeout="auto", duration=40, disturbance={"sine": 0.01})
    assert result.verdict == "pass"
    sent = result.broadcasts
    first = sent[(sent["agent"] == 3) & (sent["t"] > 1)][0]
    assert (first["t"], first["value"]) == pytest.approx((5.0, result.states(1.0)[2]))
    assert 5.0 in result.receipts["t"][result.receipts["sender"] == 3]
    assert result.summary["spread"] < 0.02


@pytest.mark.parametrize(
    ("kind", "place", "change"), [("boot", 1, -1.0), ("boot", 2, 0.1), ("drop", 1, -0.01)]
)
def test_an_early_boot_or_drop_or_a_moved_body_fails_the_replay(simulate, kind, place, change):
    folder = simulate(faults=[REBOOT], timeout=2.5, duration=8).directory
    agent = next(a for a in range(1, 6) if of_kind(read_records(folder, a), kind))
    write_records(folder, agent, records := read_records(folder, agent))
    assert etcon.load(folder).verdict == "pass"
    of_kind(records, kind)[0][place] += change
    write_records(folder, agent, records)
    assert "replay" in failed(etcon.load(folder).summary)


def test_a_log_that_lacks_its_second_life_is_incomplete(simulate):
    folder = simulate(faults=[REBOOT], duration=8).directory
    records = read_records(folder, 3)
    write_records(folder, 3, records[: records.index(of_kind(records, "boot")[0])])
    assert etcon.load(folder).verdict == "incomplete"


@pytest.mark.slow
def test_rest_saves_nine_messages_in_ten(simulate):
    busy, quiet = simulate(duration=600), simulate(duration=600, tolerance=1e-3)
    assert quiet.verdict == "pass"
    assert 10 * quiet.summary["broadcasts"] <= busy.summary["broadcasts"]
    assert quiet.summary["spread"] <= 4e-3  # no path is longer than 4 edges


def test_a_step_wakes_resting_agents(simulate):
    step = {"step": [0.01, 0, 0, 0, 0], "step_at": 300}
    result = simulate(duration=600, tolerance=1e-3, disturbance=step)
    assert result.verdict == "pass"
    times = result.broadcasts["t"]
    assert (times > 450).sum() > 10 * ((times > 150) & (times < 300)).sum()
    assert result.summary["spread"] < 0.05  # unanswered, the step would have made it 3


@pytest.mark.parametrize("seed", range(5))
def test_resting_agents_still_agree_at_30_percent_loss(simulate, seed):
    result = simulate(duration=600, tolerance=1e-3, loss=0.3, seed=seed)
    assert result.verdict == "pass"
    assert result.summary["spread"] <= 4e-3


def test_a_resting_neighbour_is_not_taken_for_a_silent_one(simulate):
    folder = simulate(duration=600, tolerance=1e-3, timeout="auto").directory
    assert [trace.drops for trace in Run.load(folder).traces] == [[]] * 5

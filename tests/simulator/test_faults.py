"""Planned faults, in virtual time."""

import numpy as np
import pytest

from support import failed, finding


def test_a_stall_is_a_miss_that_the_audit_knows_was_planned(simulate):
    result = simulate(faults=[{"kind": "stall", "agent": 2, "at": 0.1, "length": 1.0}])
    assert result.verdict == "fail"
    assert {(m["agent"], m["cause"]) for m in result.summary["misses"]} == {(2, "planned_stall")}
    sent, heard = result.broadcasts, result.receipts
    for times in (sent["t"][sent["agent"] == 2], heard["t"][heard["receiver"] == 2]):
        assert not ((times > 0.1) & (times < 1.1)).any()
    assert result.summary["checks"]["delivery"]["ok"]


def test_a_trigger_that_is_never_answered_is_a_miss(simulate):
    result = simulate(duration=3.0, faults=[{"kind": "stall", "agent": 3, "at": 1.0, "length": 9}])
    assert "detection_delay" in failed(result.summary)
    assert [(m["agent"], m["answered"]) for m in result.summary["misses"]] == [(3, False)]


def test_a_frozen_agent_that_never_fell_due_is_still_visible(simulate):
    result = simulate(x0=1.0, faults=[{"kind": "stall", "agent": 3, "at": 0.5, "length": 3.0}])
    assert result.verdict == "pass"
    assert "agent 3" in finding(result.summary, "late_heartbeat")


def test_survivors_of_a_crash_follow_its_last_broadcast(simulate):
    result = simulate("crash", duration=80.0)
    last = result.broadcasts["value"][result.broadcasts["agent"] == 3][-1]
    assert result.verdict == "pass"
    assert result.summary["survivors"]["average"] == pytest.approx(last, abs=1e-6)
    assert "agent 3 crashed" in finding(result.summary, "crash")
    assert np.isnan(result.states([2.0])[0]).tolist() == [False, False, True, False, False]
    assert abs(result.summary["drift"]["unexplained"]) < 1e-12


def test_a_stall_after_a_crash_is_not_reported_as_having_happened(simulate):
    stall = {"kind": "stall", "agent": 3, "at": 2.0, "length": 1.0}
    summary = simulate("crash", duration=4.0, **{"faults.1": stall}).summary
    assert finding(summary, "crash")
    assert not finding(summary, "planned_fault")


def test_a_partition_cuts_only_the_links_across_it(simulate):
    heard = simulate("partition").receipts
    during = heard[(heard["t"] > 0.5) & (heard["t"] < 3.5)]
    assert len(during)
    assert (np.isin(during["receiver"], (1, 3)) == np.isin(during["sender"], (1, 3))).all()


def test_the_average_is_recovered_once_a_partition_heals(simulate):
    assert simulate("partition").final == pytest.approx([0.8] * 5, abs=1e-5)
    assert abs(simulate("partition", keep_average=False).summary["average_error"]) > 0.01

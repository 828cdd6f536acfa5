"""Verdicts that were once wrong, on real processes. The other files here have them in virtual time.

Most run faster than real time, so the host may make them miss deadlines. All else must hold.
"""

import json
import os
import signal
from contextlib import contextmanager, suppress

import numpy as np
import pytest

import etcon
from support import failed, finding, sets, wait_for
from support.logs import SEND, of_kind, read_records, write_records

pytestmark = [pytest.mark.processes, pytest.mark.filterwarnings("ignore::UserWarning")]

RING = sets(graph__kind="ring", graph__n=7, network__transport="broker", duration=6)


def run(source="paper", **keys):
    result = etcon.run(source, report=False, **keys)
    assert result.verdict != "incomplete", result.summary["headline"]
    return result


def faults(result):
    return failed(result.summary) - {"detection_delay", "clock"}


@contextmanager
def frozen(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)


def test_divergence_fails_under_faint_noise():
    law = {"law": "periodic", "law_options": {"period": 1}, "heartbeat": "off"}
    result = run(**law, noise_variance=1e-12, noise_step=0.1, speed=10)
    assert np.ptp(result.final) > 1e3
    assert (result.summary["outcome"], faults(result)) == ("diverging", {"bounded"})


def test_repaying_over_slow_links_converges():
    result = run(delay=1, keep_average=True, duration=60, speed=10)
    assert np.ptp(result.final) < 0.3
    assert result.summary["outcome"] in ("agreed", "approaching")
    assert not faults(result)
    assert "lost" not in finding(result.summary, "drift")


@pytest.mark.parametrize("keys", [{"delay": 20}, {"loss": 1}])
def test_a_run_in_which_nothing_is_heard_fails(keys):
    result = run(**keys, duration=8, speed=4)
    assert len(result.receipts) == 0
    assert "heard" in faults(result)
    assert "any link" in finding(result.summary, "dead_link")


@pytest.mark.parametrize("thawed", [True, False])
def test_a_broker_frozen_to_the_end_fails_delivery(lab, thawed):
    launcher = lab.run(*RING, *sets(agents__heartbeat=0.9))
    lab.wait_until(0.5)
    with frozen(lab.manifest()["broker"]["pid"]):
        for agent in range(1, 8):
            wait_for(lambda agent=agent: of_kind(lab.logged(agent), "halt"), "the end")
        if not thawed:
            launcher.end()
    summary = launcher.summary(1)
    assert "delivery" in failed(summary)
    assert not failed(summary) & {"replay", "miet", "rate_limit"}
    assert summary["messages"]["lost"] > summary["messages"]["in_flight"]
    assert "frozen" in finding(summary, "lost_messages")


def test_a_delay_under_a_fast_measured_sine_cannot_be_hidden():
    sine = {"mode": "measured", "sine": 1.0, "sine_frequency": 50.0}
    result = run(disturbance=sine, lag=[0.06, 0.06], duration=2)
    assert failed(result.summary) == {"detection_delay"}
    records = read_records(result.directory, 4)
    for send in of_kind(records, "send"):
        send[SEND["due"]] = send[SEND["due"]] and send[SEND["t"]]
    write_records(result.directory, 4, records)
    hidden = etcon.load(result.directory).summary
    assert "replay" in failed(hidden)
    assert hidden["agents"][3]["misses"] == result.summary["agents"][3]["misses"] > 0


def test_a_longer_deadline_in_run_json_does_not_make_a_pass():
    result = run(disturbance={"mode": "measured", "constant": 0.1}, lag=[0.06, 0.07], duration=1.5)
    assert failed(result.summary) == {"detection_delay"}
    path = result.directory / "run.json"
    manifest = json.loads(path.read_text())
    manifest["scenario"]["agents"]["delta"] = [0.09] * 5
    path.write_text(json.dumps(manifest))
    assert "it ran with Δ = 0.05" in etcon.load(result.directory).summary["headline"]


def test_running_sums_that_cancel_replay():
    assert not faults(run(keep_average=True, x0=[-2, -1, 0, 1, 2], speed=10))


def test_survivors_meet_the_expectation_at_the_value_that_they_hold():
    result = run("crash", loss=0.3, expect={"spread": 0.01}, duration=60, speed=10)
    heard = result.receipts["value"][result.receipts["sender"] == 3]
    held = heard[-1] if len(heard) else 2.0
    assert np.delete(result.final, 2) == pytest.approx([held] * 4, abs=0.01)
    assert not faults(result)
    assert f"towards it: {held:.4g}." in finding(result.summary, "crash")


def test_a_dead_link_and_the_average_that_it_moved_are_named():
    result = run(keep_average=True, links=[{"edge": [1, 2], "loss": 1.0}], duration=40, speed=10)
    assert result.final == pytest.approx([0] * 5, abs=0.05)  # agent 2's initial value
    assert "from agent 2 to agent 1" in finding(result.summary, "dead_link")
    assert "from lost messages" in finding(result.summary, "drift")


def test_waiting_for_a_stalled_agent_is_not_link_latency():
    stall = {"kind": "stall", "agent": 4, "at": 0, "length": 0.9}
    drift = run(faults=[stall], duration=1.5, speed=0.5).summary["drift"]
    assert abs(drift["late_listeners"]) > 2 * abs(drift["link_latency"])


def test_a_frozen_agent_is_not_charged_with_a_lag_that_did_not_apply(lab):
    """The lag could be 5 s. With this seed, that of agent 2's first trigger is under 0.2 s."""
    law = sets(agents__law="periodic", agents__law_options__period=3, agents__heartbeat="off")
    launcher = lab.run(*law, *sets(graph__scale=0.05, timing__lag="[0, 5]", seed=66, duration=6))
    lab.wait_until(0.0, agent=2)
    with frozen(lab.pid(2)):
        lab.wait_until(4.5)
    miss = next(miss for miss in launcher.summary(1)["misses"] if miss["agent"] == 2)
    assert miss["cause"] in ("slow_agent", "all_stalled", "cpu_saturation")

"""What the replay recomputes, and how closely it asks the logs to agree."""

import json

import numpy as np
import pytest

import etcon
from support import failed
from support.logs import SEND, of_kind, read_records, write_records

FAST_SINE = {"mode": "measured", "sine": 1.0, "sine_frequency": 50.0}


def by_brute_force(result, agent, push, step=2e-6):
    """Each trigger's due time, from the tables and the law's equations on a very fine grid."""
    scenario, sent, heard = result.scenario, result.broadcasts, result.receipts
    sigma, delta, d = (v[agent - 1] for v in (scenario.sigma, scenario.delta, scenario.degree))
    chi, last, x_hat, found = 0.0, 0.0, scenario.x0[agent - 1], []
    for send in sent[sent["agent"] == agent]:
        t, h = np.linspace(last, send["t"], int((send["t"] - last) / step), retstep=True)
        z, phi = 0.0, 0.0
        for i, j, w in scenario.edges:
            if i == agent:
                own = heard[(heard["receiver"] == i) & (heard["sender"] == j)]
                values = np.append(scenario.x0[j - 1], own["value"])
                gap = x_hat - values[np.searchsorted(own["t"], t, "right")]
                z, phi = z + w * gap, phi + w * gap**2
        e = push(t) - push(last) - np.cumsum(z) * h
        clock = chi + np.cumsum(sigma * phi + 2 * e * z) * h
        due = (sigma / d * clock <= delta * (clock + e**2)) & (t >= last + sigma / d - delta)
        # A trigger that is answered at once is due on the grid's last point, give or take.
        touches = sigma / d * clock[-1] <= (delta + 1e-3) * (clock[-1] + e[-1] ** 2)
        found.append(t[due.argmax()] if due.any() else t[-1] if touches else np.nan)
        chi = max(clock[-1], 0) if send["cause"] == "trigger" else 0.0
        last, x_hat = send["t"], send["value"]
    return sent[sent["agent"] == agent]["t_due"], np.array(found)


def sine(t):
    return (1 - np.cos(100 * np.pi * t)) / (100 * np.pi)


@pytest.mark.parametrize("as_function", [False, True])
def test_no_crossing_is_stepped_over_under_a_fast_sine(simulate, tmp_path, as_function):
    source = "from math import *\ndef w(t, x, agent): return (agent == 4) * sin(100 * pi * t)"
    (tmp_path / "w.py").write_text(source)
    keys = {"mode": "measured", "function": "w.py:w"} if as_function else FAST_SINE
    result = simulate(duration=1.0 if as_function else 4.0, disturbance=keys)
    assert result.summary["checks"]["replay"]["ok"]
    logged, found = by_brute_force(result, 4, sine)
    assert logged == pytest.approx(found, abs=1e-4, nan_ok=True)
    assert as_function or logged[7] == pytest.approx(3.8084, abs=1e-4)


@pytest.mark.parametrize(
    "keys", [FAST_SINE, {"mode": "measured", "noise_variance": 0.01, "step": 0.3, "step_at": 0.5}]
)
def test_a_hidden_delay_under_a_measured_disturbance_is_found(simulate, keys):
    folder = simulate(duration=1.5, disturbance=keys, lag=[0.06, 0.06]).directory
    before = etcon.load(folder).summary
    assert failed(before) == {"detection_delay"}
    records = read_records(folder, 2)
    for send in of_kind(records, "send"):
        send[SEND["due"]] = send[SEND["due"]] and send[SEND["t"]]
    write_records(folder, 2, records)
    after = etcon.load(folder).summary
    assert failed(after) == {"detection_delay", "replay"}
    assert after["detection_delay"]["misses"] == before["detection_delay"]["misses"]


@pytest.mark.parametrize(
    ("section", "key", "value", "complaint"),
    [
        ("agents", "delta", [0.09] * 5, "Δ = 0.05, but run.json says 0.09"),
        ("agents", "tau", [0.0] * 5, "τ = "),
        ("expect", "spread", 100.0, "another scenario"),
        ("timing", "lag", [0.0, 0.0], "another scenario"),
    ],
)
def test_an_edited_scenario_never_turns_a_fail_into_a_pass(
    simulate, section, key, value, complaint
):
    disturbance = {"mode": "measured", "constant": 0.1}
    result = simulate(duration=3, disturbance=disturbance, lag=[0, 0.07], expect={"spread": 1e-9})
    path = result.directory / "run.json"
    manifest = json.loads(path.read_text())
    manifest["scenario"][section][key] = value
    path.write_text(json.dumps(manifest))
    assert (
        complaint in etcon.load(result.directory).summary["checks"]["replay"]["details"][0]["text"]
    )


@pytest.mark.parametrize("shift", [0.0, 1e6])
@pytest.mark.parametrize("keys", [{}, {"delay": 0.05, "loss": 0.1}])
def test_states_that_cancel_do_not_fail_the_replay(simulate, shift, keys):
    x0 = [shift + x for x in (-2, -1, 0, 1, 2)]
    assert simulate(x0=x0, keep_average=True, duration=200, **keys).verdict == "pass"


def test_running_sums_keep_their_accuracy_far_into_consensus(simulate):
    """With eleven neighbours, a message only corrects ẑ and φ̂. Here they are summed exactly."""
    result = simulate({"graph": {"kind": "complete", "n": 12}}, duration=8.0)
    assert result.verdict == "pass"
    assert result.summary["spread"] < 1e-13
    assert abs(result.summary["average_error"]) < 1e-14

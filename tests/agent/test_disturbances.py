"""ẋ = u + w."""

from math import cos, pi

import numpy as np
import pytest

from etcon.agent.control.signals import WienerPath
from support import finding


def assert_gaps_hold(summary):
    assert summary["checks"]["miet"]["ok"]
    for agent in summary["agents"]:
        assert agent["min_gap"] >= agent["gap_bound"] - 1e-9


@pytest.mark.slow
def test_the_average_under_noise_is_a_wiener_process(simulate):
    seeds, times = 400, np.array([0.5, 1.0, 2.0])
    averages = []
    for seed in range(seeds):
        result = simulate("paper-noisy", seed=seed, duration=2.0, noise_step=0.01)
        assert result.verdict == "pass"
        assert_gaps_hold(result.summary)
        averages.append(result.states(times).mean(axis=1) - 0.8)
    # A variance from n normal samples has a relative standard error of √(2/n).
    ratios = np.mean(np.square(averages), axis=0) / (times * 0.1 / 5)
    assert np.abs(ratios - 1).max() < 3 * (2 / seeds) ** 0.5


def test_the_noise_does_not_depend_on_when_it_is_read():
    forwards, backwards = (WienerPath("key", 0.1, 0.001) for _ in range(2))
    times = np.linspace(0, 30, 77).tolist()
    assert [forwards(t) for t in times] == [backwards(t) for t in times[::-1]][::-1]


def test_the_noise_does_not_depend_on_when_agents_wake(simulate):
    prompt, tardy = simulate("paper-noisy"), simulate("paper-noisy", lag=[0, 0.05])
    assert prompt.final.tolist() != tardy.final.tolist()
    assert prompt.final.mean() == pytest.approx(tardy.final.mean(), abs=1e-12)


@pytest.mark.parametrize(
    ("keys", "moved"),
    [
        ({"constant": [0.5, 0, 0, 0, 0]}, 0.1 * 4),
        ({"step": 0.2, "step_at": 1.5}, 0.2 * 2.5),
        ({"sine": 1.0, "sine_frequency": 0.3}, (1 - cos(0.6 * pi * 4)) / (0.6 * pi)),
    ],
)
@pytest.mark.parametrize("mode", ["self-triggered", "measured"])
def test_the_average_moves_by_the_integral_of_w(simulate, keys, moved, mode):
    result = simulate(duration=4.0, disturbance=keys | {"mode": mode})
    assert result.summary["average_error"] == pytest.approx(moved, abs=1e-9)
    assert result.summary["checks"]["replay"]["ok"]
    assert_gaps_hold(result.summary)


def test_a_function_of_the_state_is_integrated_accurately(simulate, tmp_path):
    (tmp_path / "drag.py").write_text("def drag(t, x):\n    return -0.3 * x\n")
    result = simulate(duration=4.0, function="drag.py:drag")
    assert result.verdict == "pass"
    assert result.final.mean() == pytest.approx(0.8 * np.exp(-0.3 * 4), abs=1e-8)
    assert "disturbance function" in finding(result.summary, "replay_scope")


def test_measuring_e_under_noise_keeps_the_gap_but_promises_no_clock(simulate):
    result = simulate("paper-noisy", duration=3.0, disturbance={"mode": "measured"})
    assert result.verdict == "pass"
    assert_gaps_hold(result.summary)
    assert result.summary["checks"]["clock"]["ok"] is None
    predicted = simulate("paper-noisy", duration=3.0)
    assert result.broadcasts["t"].tolist() != predicted.broadcasts["t"].tolist()

"""What the theory promises, on random balanced digraphs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import etcon
from support import failed
from support.graphs import PAPER_X0, balanced_digraph

seeds, sizes = st.integers(0, 2**32), st.integers(2, 9)


@settings(max_examples=120)
@given(
    seed=seeds,
    size=sizes,
    lag_share=st.sampled_from([0.0, 1.0]) | st.floats(0, 1),
    fixed_lag=st.booleans(),
    heartbeat=st.sampled_from(["auto", "off"]),
)
def test_the_guarantees_hold_for_every_lag_up_to_delta(
    simulate, seed, size, lag_share, fixed_lag, heartbeat
):
    rng = np.random.default_rng(seed)
    adjacency, sigma = balanced_digraph(rng, size), rng.uniform(0.05, 0.95, size)
    period = sigma / adjacency.sum(axis=1)
    delta = rng.uniform(0.01, 0.9) * period.min()
    lag = [lag_share * delta * fixed_lag, lag_share * delta]
    keys = {"sigma": sigma, "delta": delta, "lag": lag, "heartbeat": heartbeat}
    result = simulate(adjacency, seed=seed, duration=4.0, **keys)

    assert result.verdict == "pass", result.summary["headline"]
    assert result.summary["checks"]["clock"]["ok"] is True
    sent = result.broadcasts
    for index in range(size):
        gaps = np.diff(sent["t"][sent["agent"] == index + 1], prepend=0.0)
        assert (gaps >= period[index] - delta - 1e-9).all()
    v = result.summary["lyapunov"]["v"]
    assert np.diff(v).max() <= 1e-12 * v[0]
    assert np.ptp(result.states(np.linspace(0, 4, 50)).mean(axis=1)) < 1e-12


@settings(max_examples=30)
@given(seed=seeds, size=sizes, sigma=st.floats(0.2, 0.9))
def test_with_the_heartbeat_every_graph_converges(simulate, seed, size, sigma):
    adjacency = balanced_digraph(np.random.default_rng(seed), size)
    laplacian = np.diag(adjacency.sum(axis=1)) - adjacency
    rate = np.linalg.eigvalsh((laplacian + laplacian.T) / 2)[1]
    duration = 30 / rate / (1 - sigma)  # V falls at (1 − σ) times the rate of φ̂
    result = simulate(adjacency, seed=seed, sigma=sigma, duration=duration)
    assert result.verdict == "pass", result.summary["headline"]
    assert result.final == pytest.approx(np.mean(result.scenario.x0), abs=1e-6)


@pytest.mark.parametrize("scale", [1e9, 1e-9])
def test_the_unit_of_the_states_changes_no_event(simulate, scale):
    plain = simulate(duration=5.0)
    scaled = simulate(x0=np.multiply(PAPER_X0, scale), duration=5.0)
    assert scaled.verdict == "pass"
    assert scaled.broadcasts["t"] == pytest.approx(plain.broadcasts["t"], abs=1e-9)
    assert scaled.final == pytest.approx(plain.final * scale, rel=1e-9)


def test_small_differences_on_top_of_large_states(simulate):
    result = simulate(x0=np.add(PAPER_X0, 1e9), duration=60.0)
    assert result.verdict == "pass"
    assert result.final - 1e9 == pytest.approx([0.8] * 5, abs=1e-5)


def test_equal_states_only_ever_send_heartbeats(simulate):
    result = simulate(x0=3.0)
    assert result.verdict == "pass"
    assert set(result.broadcasts["cause"]) == {"heartbeat"}
    assert result.final.tolist() == [3.0] * 5
    assert "no deadline was tested" in result.summary["headline"]
    assert len(simulate(x0=3.0, heartbeat="off").broadcasts) == 0


def test_two_agents(simulate):
    result = simulate([[0, 1], [1, 0]], x0=[0, 1], duration=60.0)
    assert result.verdict == "pass"
    assert result.final == pytest.approx([0.5, 0.5], abs=1e-9)


@pytest.mark.parametrize("heartbeat", ["auto", "off"])
@pytest.mark.parametrize("x0", [PAPER_X0, [-2, 0, 2, 1, -1]], ids=["rounding", "underflow"])
def test_far_past_convergence(simulate, x0, heartbeat):
    result = simulate("paper-printed", x0=x0, heartbeat=heartbeat, duration=1500.0)
    assert not failed(result.summary)
    assert abs(result.summary["average_error"]) < 1e-12


def test_a_seed_repeats_a_run_and_another_does_not(simulate):
    ring = etcon.scenario({"graph": {"kind": "random", "n": 9}}, lag=[0, 0.02], loss=0.1)
    first, again, other = (simulate(ring, seed=seed).broadcasts for seed in (1, 1, 2))
    assert first.tobytes() == again.tobytes() != other.tobytes()

"""keep_average's gain: lower where the usual one diverges, and the same elsewhere."""

import numpy as np
import pytest

import etcon
from etcon.scenarios.load import load_scenario


def ring(kind, n):
    return {"graph": {"kind": kind, "n": n}}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*up to a loss of")
@pytest.mark.parametrize(
    ("source", "keys"),
    [
        ("paper", {"delay": 1.0, "duration": 150}),
        (ring("directed-ring", 4), {"delay": 2.0, "duration": 500}),
        (ring("directed-ring", 8), {"loss": 0.6, "delay": 0.3, "duration": 500}),
    ],
)
def test_runs_that_diverge_at_the_usual_gain_converge(simulate, source, keys):
    def error(**gain):
        result = simulate(source, keep_average=True, **keys, **gain)
        return np.abs(result.final - np.mean(result.scenario.x0)).max(), result

    with pytest.warns(UserWarning, match="likely to make the states diverge"):
        etcon.scenario(source, keep_average=True, repay_gain=0.2, **keys)
    usual, _ = error(repay_gain=0.2)
    lowered, result = error()
    assert lowered < 0.02 < 1 < usual
    assert result.verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("loss", [0.0, 0.6])
@pytest.mark.parametrize("age", [0.5, 2, 8])
@pytest.mark.parametrize(("kind", "d"), [("ring", 2), ("complete", 4), ("directed-ring", 1)])
def test_the_chosen_gain_never_diverges(simulate, kind, d, age, loss):
    result = simulate(ring(kind, 5), keep_average=True, delay=age / d, loss=loss, duration=600 / d)
    spreads = np.ptp(result.states(np.linspace(0, 600 / d, 900)), axis=1)
    _, middle, last = spreads.reshape(3, -1).max(axis=1)
    assert last < spreads[0]
    assert last < middle or last < 1e-3 * spreads[0]


@pytest.mark.parametrize(
    "network",
    [{}, {"delay": 0.2}, {"delay": 0.02, "loss": 0.7}, {"loss": 0.3, "burst": 4.0}, {"loss": 1.0}],
)
def test_the_gain_stays_where_it_is_stable(network):
    scenario = load_scenario("paper", {"network": network | {"keep_average": True}})
    assert {row.repay_gain for row in scenario.rows} == {0.2}


@pytest.mark.parametrize(("kind", "delay"), [("ring", 2.0), ("directed-ring", 0.5)])
def test_a_large_graph_gets_what_its_eigenvalues_would_give(monkeypatch, kind, delay):
    keys = ring(kind, 30) | {"network": {"delay": delay, "keep_average": True}}
    exact = load_scenario(keys).network.repay_gain
    monkeypatch.setattr("etcon.scenarios.repayment._DENSE_AGENTS", 10)
    assert load_scenario(keys).network.repay_gain == exact < 0.1

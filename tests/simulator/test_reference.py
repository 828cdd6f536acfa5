"""The simulator against figures computed to 80 digits, and against SciPy's integrator."""

import numpy as np
import pytest

from benchmarks.ivp_reference import ivp_events
from support import DATA, finding, read_csv
from support.graphs import balanced_digraph

# Broadcasts and smallest gaps by agent, final spread, cost.
REFERENCE = {
    "paper-printed": ([8, 82, 89, 39, 80], [0.45, 0.2, 0.2, 0.104198, 0.2], 1.1289e-4, 1.403450605),
    "paper": ([25, 37, 35, 46, 47], [0.402337, 0.25, 0.25, 0.204076, 0.2], 5.1606e-8, 1.655280296),
}
# The lists stop just short of 5 s: `paper` has one more event, at 4.996, which its counts include.
LISTED_UNTIL = 4.99


@pytest.mark.parametrize("name", REFERENCE)
def test_events_of_the_first_five_seconds(simulate, name):
    sent, rows = simulate(name).broadcasts, read_csv(DATA / f"{name}.csv")
    for agent in range(1, 6):
        expected = [row for row in rows if row["agent"] == str(agent)]
        own = sent[(sent["agent"] == agent) & (sent["t"] < LISTED_UNTIL)]
        assert own["cause"].tolist() == [row["cause"] for row in expected]
        for column in ("t", "value"):
            assert own[column] == pytest.approx([float(r[column]) for r in expected], abs=1e-9)


@pytest.mark.parametrize("name", REFERENCE)
def test_counts_gaps_spread_and_cost(simulate, name):
    counts, gaps, spread, cost = REFERENCE[name]
    summary = simulate(name).summary
    assert summary["verdict"] == "pass"
    assert [agent["broadcasts"] for agent in summary["agents"]] == counts
    assert [agent["min_gap"] for agent in summary["agents"]] == pytest.approx(gaps, abs=1e-6)
    assert summary["spread"] == pytest.approx(spread, rel=1e-4)
    assert summary["cost"] == pytest.approx(cost, abs=1e-9)


@pytest.mark.parametrize("row", read_csv(DATA / "sigma-sweep.csv"), ids=lambda row: row["sigma"])
@pytest.mark.parametrize("heartbeat", ["off", "auto"])
def test_cost_against_sigma(simulate, row, heartbeat):
    result = simulate("paper-printed", sigma=float(row["sigma"]), heartbeat=heartbeat)
    assert result.verdict == "pass"
    assert result.summary["cost"] == pytest.approx(
        float(row[f"cost_heartbeat_{heartbeat}"]), abs=1e-3
    )


@pytest.mark.parametrize("seed", range(8))
def test_events_match_solve_ivp(simulate, seed):
    rng = np.random.default_rng(seed)
    size = 3 + seed
    adjacency, x0 = balanced_digraph(rng, size), rng.normal(size=size)
    sigma = rng.uniform(0.2, 0.8, size)
    delta = rng.uniform(0.05, 0.4, size) * sigma / adjacency.sum(axis=1)
    keys = {"x0": x0, "sigma": sigma, "delta": delta, "duration": 2.0}
    sent = simulate(adjacency, heartbeat="off", **keys).broadcasts
    expected = ivp_events(adjacency, **keys, rtol=1e-11)
    assert len(expected) >= size
    assert sent["agent"].tolist() == [event.agent for event in expected]
    assert sent["t"] == pytest.approx([event.t for event in expected], abs=1e-7)
    assert sent["value"] == pytest.approx([event.value for event in expected], abs=1e-7)


def test_without_the_heartbeat_the_papers_graph_stalls(simulate):
    result = simulate("paper-printed", sigma=0.7)
    assert result.final == pytest.approx([1, 1, 1, 0, 1], abs=1e-3)
    assert "stalled" in result.summary["headline"]
    assert "Agent 4" in finding(result.summary, "stall")
    assert "agents.heartbeat" in finding(result.summary, "stall")


def test_with_the_heartbeat_it_converges(simulate):
    result = simulate("paper-printed", sigma=0.7, heartbeat="auto")
    assert result.final == pytest.approx([0.8] * 5, abs=1e-5)
    assert not finding(result.summary, "stall")

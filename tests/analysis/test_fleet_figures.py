"""What the summary says of leaders, formations, plants, time-outs, reboots and rest."""

import json
import re

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.distance import pdist

from support import failed, finding, read_csv

UNBALANCED = np.array([[0, 1, 0, 0], [0, 0, 3, 0], [1, 0, 0, 0.5], [2, 0, 0, 0]])
LINE = {"graph": {"edges": [[2, 1, 1], [2, 3, 1], [3, 2, 1], [3, 4, 1]]}}
RING = {"graph": {"kind": "ring", "n": 6}}


def test_an_unbalanced_graph_is_measured_against_its_own_limit(simulate):
    x0 = np.array([4.0, 0.0, -1.0, 2.0])
    projection = expm(200 * (UNBALANCED - np.diag(UNBALANCED.sum(axis=1))))
    limit, shares = projection @ x0, projection[0]
    result = simulate(UNBALANCED, x0=x0, task={"kind": "agree"}, duration=6.0)
    summary = result.summary
    assert summary["target_error"] == pytest.approx(np.abs(result.final - limit).max())
    v = summary["lyapunov"]
    assert v["initial"] == pytest.approx(4 * shares @ (x0 - limit) ** 2)
    assert v["largest_rise"] == 0
    assert abs(summary["drift"]["total"]) < 1e-12 < 0.01 < abs(summary["average_error"])


def test_followers_between_two_leaders_have_agreed(simulate):
    result = simulate(LINE, x0=[0, 5, 5, 3], task={"leaders": [1, 4]})
    assert result.final == pytest.approx([0, 1, 2, 3], abs=1e-4)
    assert (result.summary["outcome"], result.summary["spread"]) == ("agreed", 3)
    assert result.summary["agents"][0]["gap_bound"] is None


def test_followers_that_lose_one_leader_agree_with_the_other(simulate):
    crash = [{"kind": "crash", "agent": 4, "at": 1.0}]
    keys = {"x0": [0, 5, 5, 3], "task": {"leaders": [1, 4]}, "faults": crash, "duration": 40.0}
    assert simulate(LINE, **keys, timeout="auto").summary["outcome"] == "agreed"
    assert simulate(LINE, **keys).summary["outcome"] == "stalled"


def test_target_error_can_be_expected(simulate):
    keys = {"task": {"leaders": [1]}, "expect": {"target_error": 1e-3}}
    assert simulate(**keys, duration=40.0).summary["checks"]["target_error"]["ok"]
    assert failed(simulate(**keys, duration=3.0).summary) == {"target_error"}


def test_a_formation_is_shown_in_true_positions(simulate):
    offsets = np.array([0.0, 10, 20, 30, 40])
    result = simulate(task={"formation": offsets.tolist()}, duration=30.0)
    summary, places = result.summary, offsets - 20 + 0.8
    assert [agent["x"] for agent in summary["agents"]] == pytest.approx(places, abs=1e-5)
    assert summary["spread"] < 1e-5
    assert summary["final_average"] == pytest.approx(0.8)
    for table, who in (("broadcasts.csv", "agent"), ("receipts.csv", "sender")):
        last = read_csv(result.directory / table)[-1]
        assert float(last["value"]) == pytest.approx(places[int(last[who]) - 1], abs=1e-4)


def test_vectors_read_back_exactly_from_the_tables(simulate):
    result = simulate("rendezvous", duration=2.0, delay=0.01)
    for name, table in (("broadcasts", result.broadcasts), ("receipts", result.receipts)):
        rows = read_csv(result.directory / f"{name}.csv")
        assert [json.loads(row["value"]) for row in rows] == table["value"].tolist()
        assert [float(row["t"]) for row in rows] == table["t"].tolist()


def test_the_closest_approach_matches_a_dense_search(simulate):
    keys = {"task": {"formation": "circle", "spacing": 2.0}, "plant": {"max_speed": 1.0}}
    result = simulate(RING, dimension=2, seed=3, duration=6.0, **keys)
    distances = np.array([pdist(x) for x in result.states(np.linspace(0, 6, 3001))])
    closest = result.summary["closest_approach"]
    assert closest["distance"] == pytest.approx(distances.min(), abs=2e-3)
    assert closest["distance"] < 0.9 * min(distances[0].min(), distances[-1].min())
    one, other = result.states([closest["t"]])[0][np.subtract(closest["agents"], 1)]
    assert np.linalg.norm(one - other) == pytest.approx(closest["distance"], abs=1e-3)


def test_the_shortfall_is_the_distance_commanded_less_the_distance_gone(simulate):
    """Nobody broadcasts in this time, so each is commanded a speed of 4, and goes at 1."""
    result = simulate([[0, 1], [1, 0]], x0=[0, 4], plant={"max_speed": 1.0}, duration=0.2)
    assert len(result.broadcasts) == 0
    assert [agent["shortfall"] for agent in result.summary["agents"]] == pytest.approx([0.6] * 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "plant", "outcome"),
    [
        ("ring", {"kind": "double-integrator", "time_constant": 1.0}, "approaching"),
        ("directed-ring", {"kind": "double-integrator", "time_constant": 1.0}, "diverging"),
        ("ring", {"kind": "unicycle", "max_turn_rate": 0.01}, "approaching"),
    ],
)
def test_a_sluggish_plant_is_no_pass_and_the_remedy_makes_it_one(simulate, graph, plant, outcome):
    keys = {"graph": {"kind": graph}, "duration": 60.0}
    summary = simulate(RING, plant=plant, **keys).summary
    assert (summary["outcome"], "plant" in failed(summary)) == (outcome, True)
    assert summary["spread"] > 1e-3
    advice = finding(summary, "sluggish_plant")
    key, value = re.search(r"plant\.(\w+) = ([\d.]*\d)", advice).groups()
    mended = simulate(RING, plant=plant | {key: float(value)}, **keys).summary
    assert (mended["verdict"], mended["outcome"]) == ("pass", "agreed")
    assert mended["checks"]["plant"]["ok"]
    assert not finding(mended, "sluggish_plant")


@pytest.mark.slow
def test_followers_slower_than_their_leader_fail(simulate):
    keys = {"task": {"leaders": [1], "velocity": 0.3}, "duration": 40.0}
    summary = simulate(**keys, plant={"max_speed": 0.2}).summary
    assert (summary["outcome"], "plant" in failed(summary)) == ("diverging", True)
    summary = simulate(**keys, plant={"max_speed": 0.6}).summary
    assert (summary["outcome"], summary["verdict"]) == ("agreed", "pass")


def test_a_reboot_is_reported_with_the_drop_and_the_return(simulate):
    result = simulate(timeout=2.0, faults=[{"kind": "crash", "agent": 3, "at": 1.0, "length": 4.0}])
    summary, heard = result.summary, result.receipts
    last = heard["t"][(heard["sender"] == 3) & (heard["t"] < 1)].max()
    drop = {"agent": 4, "neighbour": 3, "t": pytest.approx(last + 2), "returned": 5.0}
    assert summary["drops"] == [drop]
    assert summary["agents"][2]["outages"] == [[1.0, 5.0]]
    sent = result.broadcasts["t"][result.broadcasts["agent"] == 1]
    assert summary["messages"]["to_crashed"] == ((sent > 1) & (sent < 5)).sum() > 0
    assert (summary["verdict"], summary["outcome"], summary["survivors"]) == (
        "pass",
        "agreed",
        None,
    )
    assert not finding(summary, "false_timeout")


def test_a_time_out_that_hits_a_living_neighbour_is_told_apart(simulate):
    assert "network.timeout" in finding(simulate(timeout=1.2, loss=0.4).summary, "false_timeout")


def test_rest_is_reported(simulate):
    result = simulate(tolerance=0.01, duration=100.0)
    assert all(80 < agent["rested"] < 100 for agent in result.summary["agents"])
    assert result.summary["drift"]["resting"] == pytest.approx(result.final.mean() - 0.8)
    assert "as closely as the tolerance allows" in result.summary["headline"]

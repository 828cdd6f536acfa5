"""Rooted graphs, leaders and formations: what is predicted, and that runs bear it out."""

import json
import math
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm, null_space
from typer.testing import CliRunner

import etcon
from etcon.cli.app import app
from etcon.scenarios import convergence
from etcon.scenarios.graphs import linear
from etcon.scenarios.load import load_scenario
from etcon.scenarios.scenario import Scenario, digest
from etcon.scenarios.targets import Theory
from support import DATA, sets

CHAIN = {"graph": {"edges": [[2, 1, 2.0], [3, 2, 1.0], [4, 3, 4.0]]}}
EVERYTHING = {
    "task": {"leaders": [1], "path": [[2, 1, 1]], "formation": "circle", "spacing": 2},
    "plant": {"kind": "unicycle", "max_speed": 3, "heading": [0, 1, 2, 3, 4, 5]},
    "radio": "aloha",
    "network.timeout": "auto",
    "agents.tolerance": 1e-3,
    "faults": [{"kind": "crash", "agent": 2, "at": 1, "length": 2}],
}


def laplacian(size, edges, leaders=()):
    weights = np.zeros((size, size))
    for i, j, weight in edges:
        weights[i - 1, j - 1] += weight * (i not in leaders)
    return np.diag(weights.sum(axis=1)) - weights


def design(source, **keys):
    done = CliRunner().invoke(app, ["design", str(source), *sets(**keys), "--json"])
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


@st.composite
def fleets(draw):
    """The keys of a random rooted graph, and its Laplacian. Often the roots are leaders."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    size, leaders = int(rng.integers(4, 9)), draw(st.sampled_from([0, 0, 1, 2, 3]))
    ids = (rng.permutation(size) + 1).tolist()
    pairs = {(ids[k], ids[rng.integers(k)]) for k in range(1, size)}
    pairs |= {(ids[-1], leader) for leader in ids[:leaders]}
    pairs |= {tuple(rng.choice(ids, 2, replace=False).tolist()) for _ in range(rng.integers(12))}
    edges = [[i, j, rng.uniform(0.5, 2)] for i, j in sorted(pairs)]
    shape = draw(st.sampled_from([(size,), (size, 2)]))
    keys = {
        "graph": {"edges": edges},
        "agents": {"x0": rng.uniform(-5, 5, shape), "sigma": rng.uniform(0.2, 0.9, size)},
        "task": {"leaders": ids[:leaders]} if leaders else {"kind": "agree"},
    }
    if draw(st.booleans()):
        keys["task"]["formation"] = rng.uniform(-2, 2, shape)
    return keys, laplacian(size, edges, ids[:leaders])


def slowest_rate(matrix):
    rates = np.linalg.eigvals(matrix).real
    return rates[rates > 1e-9].min()


@pytest.mark.slow
@settings(max_examples=60)
@given(fleets())
def test_agents_end_at_the_limit_of_continuous_consensus(simulate, fleet):
    keys, matrix = fleet
    offsets = keys["task"].get("formation", 0.0)
    limit = expm(-matrix * 2000) @ (keys["agents"]["x0"] - offsets) + offsets
    result = simulate(keys, duration=30 + 40 / slowest_rate(matrix))
    assert (result.verdict, result.summary["outcome"]) == ("pass", "agreed")
    assert result.final == pytest.approx(limit, abs=1e-5)
    assert [agent["target"] for agent in result.summary["agents"]] == pytest.approx(limit, abs=1e-9)
    for agent, (d, sigma) in enumerate(
        zip(matrix.diagonal(), keys["agents"]["sigma"], strict=True)
    ):
        sends = result.broadcasts["t"][result.broadcasts["agent"] == agent + 1]
        if d:  # Δ is 0.1/d by default
            assert np.diff(sends, prepend=0.0).min() >= (sigma - 0.1) / d - 1e-9


@settings(max_examples=40)
@given(fleets())
def test_the_rate_and_the_weights_of_v(fleet):
    keys, matrix = fleet
    scenario = load_scenario(keys)
    theory = Theory(scenario)
    assert convergence.convergence(scenario).rate == pytest.approx(slowest_rate(matrix), rel=1e-3)
    if scenario.leaders:
        followers = matrix.diagonal() > 0
        pulls = theory.weights[followers] @ matrix[followers][:, followers]  # pᵀH is constant
        assert pulls == pytest.approx(np.full(len(pulls), abs(pulls[0])))
        assert not theory.weights[~followers].any()
    else:
        xi = null_space(matrix.T)[:, 0]
        assert theory.shares == pytest.approx(xi / xi.sum(), abs=1e-9)


@pytest.mark.parametrize("cheap", [True, False])
@pytest.mark.parametrize("task", [{"kind": "agree"}, {"leaders": [1, 2]}])
def test_the_solvers_for_large_graphs_agree_with_dense_ones(monkeypatch, cheap, task):
    monkeypatch.setattr(linear, "factorises_cheaply", lambda matrix: cheap)
    monkeypatch.setattr(convergence, "_DENSE_AGENTS", 10)
    rng = np.random.default_rng(1)
    edges = [
        [k + 1, (k + step) % 60 + 1, rng.uniform(0.5, 2)] for k in range(60) for step in (1, 7)
    ]
    scenario = load_scenario({"graph": {"edges": edges}, "task": task})
    matrix = laplacian(60, edges, task.get("leaders", ()))
    assert Theory(scenario).targets[:, 0] == pytest.approx(expm(-matrix * 2000) @ scenario.x0)
    assert convergence.convergence(scenario) == (pytest.approx(slowest_rate(matrix), 1e-4), True)


@pytest.mark.parametrize("task", [{"kind": "agree"}, {"leaders": [2]}])
def test_v_never_rises_with_the_fitting_weights(simulate, task):
    edges = [[1, 2, 3.0], [2, 3, 0.2], [3, 1, 1.0], [3, 4, 0.5], [4, 1, 2.0]]
    v = simulate({"graph": {"edges": edges}, "task": task}).summary["lyapunov"]
    assert v["largest_rise"] < 1e-12 < v["initial"] - v["final"]


def test_followers_trail_a_moving_leader_as_design_says(tmp_path, simulate):
    scenario = etcon.scenario(CHAIN, x0=0, leaders=[1], velocity=0.5, duration=30)
    (tmp_path / "chain.toml").write_text(scenario.to_toml(), "utf-8")
    agents = design("chain.toml")["agents"]
    assert [agent["trail"] for agent in agents] == pytest.approx([0, 0.5, 1.5, 1.75])
    matrix = laplacian(4, scenario.edges)
    ideal = solve_ivp(lambda t, x: [0.5, 0, 0, 0] - matrix @ x, (0, 30), [0] * 4, rtol=1e-9)
    assert [agent["target"] for agent in agents] == pytest.approx(ideal.y[:, -1], abs=1e-4)
    # No value that an agent holds is older than a heartbeat, which is at most 2 s.
    assert simulate(scenario).final == pytest.approx(ideal.y[:, -1], abs=0.5 * 2 / 2)


def test_the_gaps_between_broadcasts_add_at_most_half_the_leaders_heartbeat(simulate):
    result = simulate(CHAIN, x0=0, leaders=[1], velocity=0.5, heartbeat=2.0, duration=60)
    states = result.states(np.linspace(20, 60, 801))
    extra = (states[:, :1] - states).mean(axis=0)[1:] / 0.5 - [0.5, 1.5, 1.75]
    assert 0.3 < extra.min() <= extra.max() <= 2.0 / 2


@pytest.mark.parametrize(
    ("down", "places"), [(0, [0, 0, 2, 4, 3]), (1, [1, 1, 2, 4, 3]), (4, [1, 3, 4, 4, 3])]
)
def test_a_leader_takes_up_its_path_where_it_crashed(simulate, down, places):
    reboot = [{"kind": "crash", "agent": 1, "at": down, "length": 3}]
    keys = {"x0": 0, "leaders": [1], "path": [[4, 4], [5, 3]], "duration": 40}
    result = simulate(CHAIN, faults=reboot, target_error=1e-6, **keys)
    assert result.states([1, 3, 5, 7, 9])[:, 0] == pytest.approx(places)
    assert result.verdict == "pass"


def test_a_path_is_the_first_leaders_and_the_others_keep_their_distance(simulate):
    keys = {"x0": [9, 0, 0, 4], "leaders": [4, 1], "path": [[0, 2], ["2 s", 6], [4, 5]]}
    result = simulate({"graph": {"kind": "ring", "n": 4}}, **keys)
    expected = np.array([[9, 2], [11, 4], [12.5, 5.5], [12, 5]])
    assert result.states([0, 1, 3, 10])[:, [0, 3]] == pytest.approx(expected)
    assert result.final[1:3] == pytest.approx([5 + 7 * 2 / 3, 5 + 7 / 3])


def test_a_leader_keeps_pace_with_its_quickest_listener_but_not_beyond_its_hardware():
    star = {"graph": {"edges": [[2, 1, 1], [3, 1, 4], [1, 2, 9]], "names": ["hub", "a", "b"]}}
    scenario = etcon.scenario(star, leaders="hub")
    assert (scenario.leaders, scenario.degree, scenario.heartbeat[0]) == ([1], [0, 1, 4], 0.5 / 4)
    assert etcon.scenario(star, leaders=[1], tau=[0.3, 0, 0]).heartbeat[0] == 0.3
    assert etcon.scenario(star, leaders=[1], heartbeat="off").heartbeat == [0.125, None, None]


def test_followers_between_leaders_need_a_short_heartbeat(simulate):
    keys = {"leaders": [2, 3], "duration": 60}
    with pytest.warns(UserWarning, match="swing.*heartbeat=auto"):
        swinging = etcon.scenario("paper", heartbeat=1.0, **keys)
    assert simulate(swinging).summary["target_error"] > 1e-3
    assert simulate(**keys).summary["target_error"] < 1e-9


@pytest.mark.parametrize("shape", ["line", "circle", "grid"])
def test_shapes_keep_their_spacing(shape):
    offsets = etcon.scenario(
        {"graph": {"kind": "ring", "n": 7}}, formation=shape, spacing=3
    ).offsets
    points = np.reshape(offsets, (7, -1))
    distances = np.linalg.norm(points[:, None] - points, axis=2) + np.diag([np.inf] * 7)
    assert distances.min(axis=1) == pytest.approx([3] * 7)
    width = {"line": 18, "circle": 3 * math.sin(3 * math.pi / 7) / math.sin(math.pi / 7)}
    assert distances[distances < np.inf].max() == pytest.approx(width.get(shape, 6 * 2**0.5))


def test_design_gives_targets_only_where_theory_has_them():
    assert [agent["target"] for agent in design("paper")["agents"]] == pytest.approx([0.8] * 5)
    assert [agent["target"] for agent in design("crash")["agents"]] == [None] * 5
    assert design("platoon")["agents"][5]["target"] == pytest.approx([50, 3.5])
    radio = design("paper", radio="aloha", radio__payload=8)["radio"]
    gaps = np.array([0.4, 0.25, 0.25, 0.5 / 3 - 0.05, 0.2])
    assert radio == pytest.approx({"frame_time": 8e-4, "worst_load": sum(8e-4 / gaps)})


def test_every_key_survives_the_document_and_reaches_the_rows():
    scenario = load_scenario("rendezvous", EVERYTHING)
    document = json.loads(json.dumps(scenario.to_document()))
    assert Scenario.from_document(document).rows == load_scenario(document).rows == scenario.rows
    leader, second = scenario.rows[:2]
    assert (leader.plant, second.plant.heading, second.crashes) == (None, 1, ((1, 3),))
    assert leader.path[-1][1] + leader.offset == pytest.approx((1, 1))
    assert second.x0 + second.offset == pytest.approx((4, 1))
    assert scenario.network.transport == "broker"
    assert load_scenario(document, {"name": "other"}).digest == digest(document)
    assert load_scenario(document, {"agents.delta": 0.09}).digest != digest(document)


def test_an_old_document_gains_no_keys():
    old = json.loads((DATA / "format-1/real/run.json").read_text("utf-8"))["scenario"]
    assert load_scenario(old).to_document() == Scenario.from_document(old).to_document() == old


def test_an_old_scenario_gives_the_events_that_it_gave_then(simulate):
    then = etcon.load(shutil.copytree(DATA / "format-1/everything", "then"))
    now = simulate(DATA / "format-1/everything.toml")
    for old, new in ((then.broadcasts, now.broadcasts), (then.receipts, now.receipts)):
        assert len(old) == len(new) > 10
        for column in old.dtype.names:
            if column == "cause":
                assert new[column].tolist() == old[column].tolist()
            else:
                np.testing.assert_allclose(new[column], old[column], atol=1e-12, rtol=0)


def test_old_keywords_keep_their_meaning_beside_the_new_sections():
    scenario = etcon.scenario("paper", kind="ring", n=5, loss=0.1, radio={}, plant="integrator")
    assert (len(scenario.edges), scenario.network.loss) == (10, 0.1)
    assert scenario.radio.kind == "802.15.4"


@pytest.mark.parametrize(("loss", "burst"), [(0.05, None), (0.3, None), (0.3, 4.0), (0.6, None)])
def test_an_automatic_timeout_rarely_drops_a_live_neighbour(loss, burst):
    (row, _) = etcon.scenario([[0, 1], [1, 0]], loss=loss, burst=burst, timeout="auto").rows
    ((_, timeout, heartbeat),) = row.timeouts
    rng, stay = np.random.default_rng(0), 1 - 1 / burst if burst else loss
    start = loss * (1 - stay) / (1 - loss)  # which keeps the share lost at `loss`
    lost = (rng.random(10**6) < start) * rng.geometric(1 - stay, 10**6)
    assert (
        np.mean((lost + 1) * heartbeat > timeout)
        < 1.3e-4
        < np.mean((lost + 3) * heartbeat > timeout)
    )


@pytest.mark.slow
def test_an_automatic_timeout_allows_for_collisions(simulate):
    ring = {"graph": {"kind": "ring", "n": 20}, "radio": {"bitrate": 20_000}, "duration": 30}
    summary = simulate(ring, timeout="auto").summary
    assert summary["messages"]["collided"] > 0.02 * summary["messages"]["sent"]
    assert not summary["drops"]
    assert simulate(ring, timeout=2.5).summary["drops"]  # which is "auto" without a radio


def test_survivors_agree_among_themselves_and_the_sides_of_a_partition_merge(simulate):
    ring = {"graph": {"kind": "ring", "n": 6}, "agents": {"x0": [9, 0, 1, 2, 3, 4]}, "duration": 60}
    crash = [{"kind": "crash", "agent": 1, "at": 0.1}]
    assert simulate(ring, faults=crash, duration=200).final[1:] == pytest.approx([9] * 5, abs=1e-3)
    survivors = simulate(ring, faults=crash, timeout="auto").final[1:]
    assert np.ptp(survivors) < 1e-6 < 8 - survivors[0]
    cut = [{"kind": "partition", "agents": [1, 2, 3], "at": 0.1, "length": 30}]
    result = simulate(ring, faults=cut, timeout="auto")
    (before,) = result.states([30])
    assert max(np.ptp(before[:3]), np.ptp(before[3:]), np.ptp(result.final)) < 1e-6 < np.ptp(before)

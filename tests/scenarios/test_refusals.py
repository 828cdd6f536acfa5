"""Bad scenarios: each refusal names the agent or key, the numbers and the remedy."""

import re

import numpy as np
import pytest

import etcon
from etcon.scenarios.bundled import bundled_scenarios
from support import etcon as command
from support import etcon_json, sets
from support.graphs import PAPER_LAPLACIAN

UNBALANCED = [[1, 2, 1.0], [2, 1, 3.0]]
SPLIT = [[1, 2], [2, 1], [3, 4], [4, 3], [4, 5], [5, 4]]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"edges": UNBALANCED, "x0": 0, "tau": 0}, ["not weight-balanced", "graph.balance=true"]),
        ({"edges": SPLIT}, ["not strongly connected", "graph.component=largest"]),
        ({"sigma": [0.9, 1.0, 0.9, 0.9, 0.9]}, ["agent 2", "σ = 1 is outside (0, 1)"]),
        ({"sigma": 0.0}, ["σ = 0 is outside", "agents.sigma"]),
        ({"sigma": 0.15}, ["agent 4", "Δ = 0.05 s is not below σ/d", "Lower agents.delta"]),
        ({"tau": 0.3}, ["agent 4", "3 × (0.3 + 0.05) = 1.05", "graph.scale=auto"]),
        ({"heartbeat": 0.3}, ["agent 1", "shorter than σ/d = 0.45", "agents.heartbeat"]),
        ({"x0": [1, 2]}, ["agents.x0 is a list of 2", "5 agents"]),
        ({"x0": [1, 2, float("nan"), 4, 5]}, ["agents.x0 (agent 3) is nan", "finite"]),
        ({"x0": [[1, 2]] * 4 + [[1]]}, ["agent 5", "same length"]),
        ({"agents": {"sigam": 0.5}}, ["agents.sigam is not a known key", "agents.sigma?"]),
        ({"network": {"sigma": 0.5}}, ["Did you mean agents.sigma?"]),
        ({"duration": -1}, ["duration is -1", "above 0"]),
        ({"transport": "brokr"}, ['Did you mean "broker"?']),
        ({"jitter": 0.1}, ["network.jitter", "before it was sent"]),
        ({"loss": 0.9, "burst": 2}, ["network.burst", "at least"]),
        ({"keep_average": True, "heartbeat": "off"}, ["needs the heartbeat"]),
        ({"links": [{"edge": [2, 1]}]}, ["no edge [2, 1]", "listener comes first"]),
        ({"faults": [{"kind": "stall", "agent": 9, "at": 1}]}, ["needs length", "no agent 9"]),
        ({"lag": [0.2, 0.1]}, ["timing.lag", "Swap"]),
        ({"laplacian": PAPER_LAPLACIAN + np.eye(5)}, ["row 1", "sums to 1"]),
        ({"kind": "rnig", "n": 5}, ['Did you mean "ring"?']),
        ({"kind": "ring", "n": 10**9}, ["over the limit of 1,000,000"]),
        ({"kind": "complete", "n": 10**5}, ["edges are over the limit"]),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(etcon.InputError) as refusal:
        etcon.scenario("paper", **keys)
    for word in words:
        assert word in str(refusal.value)


@pytest.mark.parametrize("name", ["run", "simulate", "design"])
def test_a_refusal_exits_2_before_anything_starts(tmp_path, name):
    done = command(name, "paper", *sets(agents__sigma=1.5), "--json", cwd=tmp_path, code=2)
    assert "σ = 1.5" in done.stderr
    assert "Traceback" not in done.stderr
    assert not done.stdout
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[graph]\nkind = "ring"\nn = 4\n\n[agents]\ndetla = 1', "line 6: agents.detla.*delta"),
        ("duration = 2,5\n[graph]", "line 1.*decimals with a point"),
        ("x = " + "[" * 5000, "nested more than 32 deep"),
        ("duration = 5", r"\[graph\] is missing"),
        ('format = 2\n[graph]\nkind = "ring"\nn = 4', "newer etcon"),
    ],
    ids=range(5),
)
def test_errors_in_a_file_name_the_place(tmp_path, text, words):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(etcon.InputError, match=re.compile(f"mine.toml.*{words}", re.S)):
        etcon.scenario("mine.toml")


def test_a_sigma_below_the_hardwares_need_only_warns():
    with pytest.warns(UserWarning, match="agent 1.*rate limiter.*0.9"):
        assert etcon.scenario("paper", sigma=[0.8, 0.6, 0.6, 0.5, 0.75]).sigma[0] == 0.8


def test_design_applies_the_rule(tmp_path):
    design = etcon_json("design", "paper", cwd=tmp_path)
    assert [a["sigma"] for a in design["agents"]] == pytest.approx([0.9, 0.6, 0.6, 0.5, 0.75])
    assert [a["degree"] for a in design["agents"]] == [2, 2, 2, 3, 3]
    assert [1, 2, 1.0] in design["edges"]
    rate = np.linalg.eigvalsh((PAPER_LAPLACIAN + PAPER_LAPLACIAN.T) / 2)[1]
    assert design["convergence_rate"] == pytest.approx(rate)


def test_design_warns_of_a_delta_that_no_clock_meets_and_its_remedies_work(tmp_path):
    dense = ["design", "paper-printed", *sets(graph__kind="complete", graph__n=5)]
    assert "no real clock" in etcon_json(*dense, cwd=tmp_path)["warnings"][0]
    (tmp_path / "dense.toml").write_text('[graph]\nkind = "complete"\nn = 40')
    (warning,) = etcon_json("design", "dense.toml", cwd=tmp_path)["warnings"]
    remedies = re.findall(r"--set (\S+)", warning)
    assert len(remedies) == 2
    for remedy in remedies:
        assert not etcon_json("design", "dense.toml", "--set", remedy, cwd=tmp_path)["warnings"]


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_bundled_scenario_prints_as_a_file_that_passes(tmp_path, simulate, name):
    printed = command("scenarios", name, cwd=tmp_path, code=0).stdout
    (tmp_path / "copy.toml").write_text(printed, "utf-8")
    result = simulate("copy.toml")
    assert result.verdict == "pass"
    (tmp_path / "again.toml").write_text(result.scenario.to_toml(), "utf-8")
    assert etcon.scenario("again.toml") == result.scenario == etcon.scenario(name)

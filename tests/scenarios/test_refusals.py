"""Bad scenarios: each refusal names the agent or key, the numbers and the remedy."""

import json
import re

import numpy as np
import pytest
from typer.testing import CliRunner

import etcon
from etcon.cli.app import app
from etcon.scenarios.bundled import bundled_scenarios
from etcon.scenarios.load import load_scenario, parse_settings
from support import etcon as command
from support import sets
from support.graphs import PAPER_LAPLACIAN

UNBALANCED = [[1, 2, 1.0], [2, 1, 3.0]]
SPLIT = [[1, 2], [2, 1], [3, 4], [4, 3], [4, 5], [5, 4]]
CHAIN = [[2, 1], [3, 2], [4, 3], [5, 4]]
REBOOT = {"kind": "crash", "agent": 2, "at": 1, "length": 2}
DEATH = {"kind": "crash", "agent": 2, "at": 1}
STALL = {"kind": "stall", "agent": 2, "at": 2, "length": 1}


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
        ({"delay": "20 m"}, ["network.delay", '"10 ms"']),
        ({"tau": 100}, ['write "100 ms"']),
        ({"task": "follow"}, ["needs leaders"]),
        ({"task": "average", "leaders": [1]}, ["has no leaders"]),
        ({"leaders": [6]}, ["no agent 6"]),
        ({"leaders": [2, 2]}, ["agent 2 twice"]),
        ({"leaders": [1, 2, 3, 4, 5]}, ["nobody follows"]),
        ({"names": ["Anna", *"BCDE"], "leaders": ["anna"]}, ['Did you mean "Anna"?']),
        ({"edges": SPLIT, "leaders": [3]}, ["ever reaches agent 1, agent 2", "component=largest"]),
        ({"edges": CHAIN, "leaders": [5]}, ["no follower listens to agent 5", "graph.reverse"]),
        ({"edges": SPLIT, "task": "agree"}, ["No agent reaches all", "agent 1 and agent 3"]),
        ({"leaders": [1], "heartbeat": [0.3, 1, 1, 1, 1]}, ["agent 1", "shorter than its τ"]),
        ({"leaders": [1], "links": [{"edge": [1, 2]}]}, ["agent 1 is a leader"]),
        ({"velocity": 1}, ["there are none"]),
        ({"leaders": [1], "velocity": 1, "path": [[1, 1]]}, ["Keep one"]),
        ({"leaders": [1], "velocity": [1, 0]}, ["task.velocity", "states are scalars"]),
        ({"leaders": [1], "path": [[2, 1], [2, 3]]}, ["point 2 is at 2 s", "increase"]),
        ({"leaders": [1], "path": [[2, 1, 1]]}, ["point 1 has 3 numbers, but needs 2"]),
        ({"formation": [0, 1]}, ["2 offsets", "5 agents"]),
        ({"formation": [[0, 1]] * 5}, ["task.formation has 2 coordinates", "scalars"]),
        ({"formation": "circle"}, ["needs states in a plane"]),
        ({"spacing": 2}, ["goes with task.formation"]),
        ({"plant": "unicycel"}, ['Did you mean "unicycle"?']),
        ({"plant": "unicycle"}, ["two coordinates"]),
        ({"plant": "missing.py:Boat"}, ["plant.kind", "no file"]),
        ({"time_constant": 1}, ["means nothing", '"double-integrator"']),
        ({"max_speed": [1, 2]}, ["plant.max_speed is a list of 2"]),
        ({"max_speed": 1, "disturbance": {"mode": "measured"}}, ["cannot go with a plant"]),
        ({"keep_average": True, "leaders": [1]}, ["cannot go with leaders: they decide"]),
        ({"keep_average": True, "max_speed": 1}, ["cannot go with a plant"]),
        ({"keep_average": True, "timeout": 5}, ["cannot go with network.timeout"]),
        ({"keep_average": True, "faults": [REBOOT]}, ["cannot go with a reboot"]),
        ({"timeout": "auto", "heartbeat": "off"}, ["as silent as a dead one"]),
        ({"faults": [REBOOT, REBOOT | {"at": 2}]}, ["faults.1", "out of action until 3 s"]),
        ({"faults": [DEATH, STALL, REBOOT | {"at": 5}]}, ["faults.2", "out of action for good"]),
        ({"faults": [STALL, STALL | {"at": 2.5}]}, ["faults.1 stalls agent 2", "until 3 s"]),
        ({"leaders": [1], "average_error": 0.1}, ["Use expect.target_error"]),
        ({"faults": [REBOOT], "target_error": 0.1}, ["no target", "Use expect.spread"]),
        ({"radio": {"payload": 117}}, ["frame holds 116"]),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(etcon.InputError) as refusal:
        etcon.scenario("paper", **keys)
    for word in words:
        assert word in str(refusal.value)


def remedies(text):
    """The settings that each line offers."""
    offers = (re.findall(r"--set (\S+)", line) for line in text.splitlines())
    return [parse_settings(offer) for offer in offers if offer]


@pytest.mark.parametrize(
    "edges", [[[1, 2, 1], [2, 1, 30]], CHAIN, [[2, 1, 30], [3, 2]], [[1, 2], [2, 1], [3, 2, 30]]]
)
def test_a_rooted_graph_is_offered_both_remedies_and_both_work(edges):
    keys = {"graph": {"edges": edges}, "agents": {"tau": 0.1}}
    with pytest.raises(etcon.InputError) as refusal:
        load_scenario(keys)
    kept, repaired = (load_scenario(keys, offer) for offer in remedies(str(refusal.value)))
    assert (kept.task_kind, repaired.task_kind) == ("agree", "average")
    assert len(kept.edges) == len(edges)


def test_the_largest_part_that_can_agree_keeps_its_leaders_and_values():
    keys = {"edges": SPLIT, "component": "largest"}
    assert etcon.scenario("paper", task="agree", **keys).names == ["3", "4", "5"]
    led = etcon.scenario("paper", leaders=[4], formation=[1, 2, 3, 4, 5], **keys)
    assert (led.leaders, led.x0, led.offsets) == ([2], [2, 1, 2], [3, 4, 5])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"network.timeout": 0.9}, "dropped again and again"),
        ({"radio": "aloha", "radio.bitrate": 9600}, "channel may be crowded"),
    ],
)
def test_a_warning_goes_when_its_remedy_is_followed(keys, words):
    (warning,) = load_scenario("paper", keys).warnings
    assert words in warning
    assert not load_scenario("paper", keys | remedies(warning)[0]).warnings


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"leaders": [1], "velocity": -2, "max_speed": 1}, "cannot catch up"),
        ({"leaders": [1], "constant": [1, 0, 0, 0, 0]}, "does nothing to agent 1"),
        ({"leaders": [1, 3]}, "leads nobody"),
        ({"faults": [REBOOT | {"length": 30}]}, "will not boot again"),
        ({"faults": [STALL, DEATH]}, "faults.0 will not happen"),
        ({"repay_gain": 0.1}, "does nothing without"),
        ({"plant": "unicycle", "dimension": 2, "heading": -90}, "degrees, write -1.571"),
    ],
)
def test_warnings(keys, words):
    with pytest.warns(UserWarning, match=words):
        etcon.scenario("paper", **keys)


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("agent", "agents"),
        ("leader", "task.leaders"),
        ("graph.leader", "task.leaders"),
        ("agents.tua", "agents.tau"),
        ("faults.0.duration", "faults.length"),
        ("network.latency", "network.delay"),
        ("graph.reader", None),
        ("agents.theta", None),
        ("length", None),
    ],
)
def test_a_key_is_suggested_only_if_it_is_close(key, meant):
    with pytest.raises(etcon.InputError) as refusal:
        load_scenario("crash", {key: 1})
    assert re.findall(r"Did you mean (\S+)\?", str(refusal.value)) == [meant] * bool(meant)


@pytest.mark.slow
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


def designed(*arguments):
    done = CliRunner().invoke(app, ["design", *arguments, "--json"])
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def test_design_applies_the_rule():
    design = designed("paper")
    assert [a["sigma"] for a in design["agents"]] == pytest.approx([0.9, 0.6, 0.6, 0.5, 0.75])
    assert [a["degree"] for a in design["agents"]] == [2, 2, 2, 3, 3]
    assert [1, 2, 1.0] in design["edges"]
    rate = np.linalg.eigvalsh((PAPER_LAPLACIAN + PAPER_LAPLACIAN.T) / 2)[1]
    assert design["convergence_rate"] == pytest.approx(rate)


def test_design_warns_of_a_delta_that_no_clock_meets_and_its_remedies_work(tmp_path):
    dense = ["paper-printed", *sets(graph__kind="complete", graph__n=5)]
    assert "no real clock" in designed(*dense)["warnings"][0]
    (tmp_path / "dense.toml").write_text('[graph]\nkind = "complete"\nn = 40')
    (warning,) = designed("dense.toml")["warnings"]
    remedies = re.findall(r"--set (\S+)", warning)
    assert len(remedies) == 2
    for remedy in remedies:
        assert not designed("dense.toml", "--set", remedy)["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_bundled_scenario_prints_as_a_file_that_passes(tmp_path, simulate, name):
    printed = CliRunner().invoke(app, ["scenarios", name]).stdout
    (tmp_path / "copy.toml").write_text(printed, "utf-8")
    result = simulate("copy.toml")
    assert result.verdict == "pass"
    (tmp_path / "again.toml").write_text(result.scenario.to_toml(), "utf-8")
    assert load_scenario("again.toml") == result.scenario == load_scenario(name)

"""Trigger laws: the built-in ones, and users' own."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

import etcon
from etcon.agent.control.core import Agent
from etcon.agent.control.laws.dynamic import Dynamic
from etcon.agent.plugins import Loader
from etcon.agent.solvers.searched_trigger import SearchedTrigger
from support import ROOT, etcon_json, failed, finding, sets
from support import etcon as command
from support.graphs import PAPER_ADJACENCY, balanced_digraph

CREDIT = f"{ROOT / 'examples/credit_law.py'}:Credit"
BARE = {"tau": 0.0, "heartbeat": "off"}
RAISES = """
import etcon

class Mine(etcon.Law):
    def trigger(self, view):
        return view.elapsed - 0.5 if view.t < 1 else 1 / 0
"""


@pytest.mark.parametrize("name", ["paper", "paper-printed"])
def test_the_papers_law_without_its_closed_form_gives_the_same_events(simulate, name):
    built_in = simulate(name, duration=4.99).broadcasts
    plug_in = simulate(name, duration=4.99, law=CREDIT, law_options={"leak": 0.0}).broadcasts
    for agent in range(1, 6):
        expected, found = (sent[sent["agent"] == agent] for sent in (built_in, plug_in))
        for column in ("t", "value"):
            assert found[column] == pytest.approx(expected[column], abs=1e-6)


def test_a_plug_in_has_its_delay_measured_but_no_promised_gap(simulate):
    summary = simulate(duration=3.0, law=CREDIT, lag=[0.07, 0.07]).summary
    assert failed(summary) == {"detection_delay"}
    assert summary["checks"]["miet"]["ok"] is summary["checks"]["clock"]["ok"] is None


def test_periodic_keeps_its_period(simulate):
    sent = simulate(law="periodic", law_options={"period": 0.15}, **BARE).broadcasts
    assert np.diff(sent["t"][sent["agent"] == 1]) == pytest.approx(0.15)


def test_threshold_sends_when_the_error_reaches_it(simulate):
    sent = simulate(law="threshold", duration=8.0, **BARE).broadcasts
    own = sent[sent["agent"] == 1]
    errors = np.abs(np.diff(own["value"], prepend=-1.0))
    assert errors == pytest.approx(1e-6 + 0.25 * np.exp(-0.5 * own["t"]), rel=1e-8)


def test_scattered_periodic_agents_keep_the_period_but_not_the_step(simulate):
    result = simulate(
        law="periodic", law_options={"period": 0.45, "scatter": True}, heartbeat="off"
    )
    sent = result.broadcasts
    firsts = np.array([sent["t"][sent["agent"] == agent][0] for agent in range(1, 6)])
    phases = firsts - result.scenario.tau
    assert ((phases > 0) & (phases < 0.45)).all()
    assert len(set(phases.round(3))) == 5
    assert np.diff(sent["t"][sent["agent"] == 4]) == pytest.approx(0.45)


def ring(size, **graph):
    return {"graph": {"kind": "ring", "n": size, **graph}}


@pytest.mark.parametrize(("size", "scale"), [(20, 1.0), (5, 20.0), (60, 0.1)])
def test_the_rivals_defaults_follow_the_graphs_rate(size, scale):
    rate = scale * 2 * (1 - np.cos(2 * np.pi / size))
    threshold = etcon.scenario(ring(size, scale=scale), law="threshold")
    assert rate / 5 < threshold.law_options["alpha"] < rate
    assert not threshold.warnings
    dynamic = etcon.scenario(ring(size, scale=scale), law="dynamic").law_options
    assert rate / 3 < dynamic["beta"] <= 2 * rate
    assert dynamic["theta"] * dynamic["beta"] == pytest.approx(1)


def test_threshold_does_not_flood_a_slow_graph(simulate):
    """With α = 0.5 it sends 1,452 messages in this time, and ever more after it."""
    assert simulate(ring(20), law="threshold", duration=16.0).summary["broadcasts"] < 500


@pytest.mark.parametrize("law", ["threshold", "dynamic"])
def test_the_rivals_send_alike_in_any_unit_of_length(simulate, law):
    x0 = np.array(etcon.scenario("paper").x0)
    metres, millimetres = (simulate(law=law, x0=x0 * k, duration=2.0, **BARE) for k in (1, 1000))
    assert millimetres.broadcasts["t"] == pytest.approx(metres.broadcasts["t"], rel=1e-5)


@pytest.mark.parametrize(
    ("law", "options", "warning"),
    [
        ("threshold", {"alpha": 0.5}, "not below λ₂ = 0.0979"),
        ("periodic", {"period": 0.6}, "not below 1/d = 0.5 s"),
    ],
)
def test_an_option_that_the_graph_cannot_bear_is_kept_with_a_warning(law, options, warning):
    with pytest.warns(UserWarning, match=warning):
        assert etcon.scenario(ring(20), law=law, law_options=options).law_options == options


def test_defaults_do_not_follow_a_scenario_to_another_law():
    assert etcon.scenario(etcon.scenario(ring(20), law="threshold"), law="static").law_options == {}


def test_a_recorded_scenario_gets_no_new_defaults():
    recorded = etcon.scenario(ring(20)).to_document()
    recorded["agents"]["law"] = "threshold"
    assert etcon.scenario(etcon.Scenario.from_document(recorded)).law_options == {}


@pytest.mark.parametrize("seed", range(3))
def test_static_never_raises_the_disagreement(simulate, seed):
    """Σ (x − x̄)² changes at the rate −Σ φ̂ − 2 Σ e ẑ, and the trigger keeps each e ẑ below φ̂ / 2."""
    adjacency = balanced_digraph(np.random.default_rng(seed), 5)
    result = simulate(adjacency, law="static", duration=2.0, seed=seed, **BARE)
    states = result.states(np.linspace(0, result.summary["duration"], 2000))
    v = states.var(axis=1)
    assert np.diff(v).max() <= 1e-14
    assert v[-1] < v[0] / 2


def test_dynamic_never_raises_its_lyapunov_function():
    """V = Σ (x − x̄)² + Σ χ, with χ = 2 η. The logs hold no η, so the agents are stepped here."""
    scenario = etcon.scenario(PAPER_ADJACENCY, law="dynamic", **BARE)
    agents = [
        Agent(
            row,
            {j: scenario.x0[j - 1] for j, _ in row.weights},
            SearchedTrigger(row, Dynamic, None, 0.0),
        )
        for row in scenario.rows
    ]
    now, history = 0.0, []
    while now < 6:
        now = min(now + 0.01, *(min(a.send_at, a.trigger.review) for a in agents))
        for index, agent in enumerate(agents):
            agent.review(now)
            if agent.send_at <= now:
                agent.sent(agent.broadcast(now), now)
                for listener in np.flatnonzero(PAPER_ADJACENCY[:, index]):
                    agents[listener].receive(now, index + 1, agent.x_hat, now, None)
        x = np.array([agent.sample(now).x for agent in agents])
        etas = [agent.trigger._state[0] for agent in agents]
        assert min(etas) > 0
        history.append(((x - x.mean()) ** 2).sum() + 2 * sum(etas))
    assert sum(agent.seq for agent in agents) > 10
    assert np.diff(history).max() < 0


def test_a_law_that_fires_ever_faster_is_stopped(simulate):
    options = {"c0": 0.0, "alpha": 8.0}
    result = simulate(law="threshold", law_options=options, **BARE)
    assert failed(result.summary) == {"zeno"}
    assert result.summary["duration"] < 20
    assert "ever faster" in finding(result.summary, "zeno")


def test_a_law_that_raises_ends_the_run_with_its_own_traceback(tmp_path):
    (tmp_path / "mine.py").write_text(RAISES)
    law = sets(agents__law="mine.py:Mine")
    text = finding(etcon_json("simulate", "paper", *law, cwd=tmp_path, code=3), "error")
    assert 'mine.py", line 6, in trigger' in text
    assert "ZeroDivisionError" in text
    assert "numeric.py" not in text


@pytest.mark.slow
def test_check_and_report_load_no_code(simulate, tmp_path):
    source = shutil.copy(ROOT / "examples/credit_law.py", tmp_path / "mine.py")
    folder = simulate(duration=2.0, law="mine.py:Credit").directory
    source.write_text("open('loaded', 'w').close()")
    for name in ("check", "report", "export"):
        command(name, folder, cwd=tmp_path, code=0)
    assert not (tmp_path / "loaded").exists()


def test_agents_on_other_hosts_load_no_file():
    with pytest.raises(etcon.InputError, match="only installed"):
        Loader(trust_files=False).all_plugins(etcon.scenario("paper", law=CREDIT).rows)


def test_a_package_offers_its_law_through_an_entry_point(tmp_path):
    shutil.copy(ROOT / "examples/credit_law.py", tmp_path)
    about = tmp_path / "laws-1.0.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: laws\nVersion: 1.0\n")
    (about / "entry_points.txt").write_text("[etcon.laws]\ncredit = credit_law:Credit\n")
    script = "import etcon; print(etcon.simulate('paper', law='credit', duration=1.0).verdict)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "pass\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"law": "statik"}, "known: dynamic, miet"),
        ({"law": "json:loads"}, "not a subclass of etcon.Law"),
        ({"law": "nowhere.py:Law"}, "no file"),
        ({"law": "periodic", "law_options": {"perod": 1}}, "its options: period"),
        ({"law": "dynamic", "law_options": {"beta": -1}}, "must be positive"),
    ],
)
def test_a_bad_law_is_refused_before_anything_starts(simulate, tmp_path, keys, message):
    with pytest.raises(etcon.InputError, match=message):
        simulate(**keys)
    assert not list(tmp_path.iterdir())

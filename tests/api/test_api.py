"""The public names in `etcon`."""

import asyncio
import json
import subprocess
import sys

import networkx as nx
import numpy as np
import psutil
import pytest
from matplotlib.figure import Figure
from scipy import sparse

import etcon
from etcon.analysis.figures import FIGURES
from support.graphs import PAPER_ADJACENCY, PAPER_LAPLACIAN, adjacency_of

PATIENT = {"kind": "ring", "n": 3, "scale": 0.25}  # Δ = 0.2 s


def test_the_public_names():
    assert dir(etcon) == [
        *("Controller", "InputError", "Law", "Plant", "Result", "Scenario", "Study", "View"),
        *("audit", "compare", "load", "run", "run_async", "scenario", "simulate", "sweep"),
    ]
    assert all(getattr(etcon, name).__doc__ for name in dir(etcon))


@pytest.mark.parametrize(
    "graph",
    [
        PAPER_ADJACENCY,
        PAPER_LAPLACIAN,
        PAPER_LAPLACIAN.tolist(),
        sparse.csr_array(PAPER_ADJACENCY),
        nx.from_numpy_array(PAPER_ADJACENCY, create_using=nx.DiGraph),
    ],
    ids=["adjacency", "laplacian", "lists", "sparse", "networkx"],
)
def test_a_scenario_from_each_kind_of_graph(graph):
    scenario = etcon.scenario(graph, x0=np.arange(5), tau=np.float32(0.125), timing={"poll": 0.01})
    assert (adjacency_of(scenario) == PAPER_ADJACENCY).all()
    assert (scenario.x0, scenario.tau[0]) == ([0, 1, 2, 3, 4], 0.125)


def test_a_misspelt_key_is_refused():
    with pytest.raises(etcon.InputError, match='Did you mean "sigma"'):
        etcon.scenario("paper", sgima=0.5)


def test_states_are_exact_at_any_time(simulate):
    result = simulate()
    x0 = np.array(result.scenario.x0)
    assert result.states(0.123) == pytest.approx(x0 - 0.123 * PAPER_LAPLACIAN @ x0, abs=1e-15)
    sent = result.broadcasts
    at_sends = result.states(sent["t"])[np.arange(len(sent)), sent["agent"] - 1]
    assert at_sends == pytest.approx(sent["value"], abs=1e-15)
    assert result.states([20.0])[0].tolist() == result.final.tolist()
    with pytest.raises(etcon.InputError, match="between 0 and 20"):
        result.states([21.0])


def test_load_gives_the_same_result(simulate):
    result = simulate("rendezvous", duration=3.0)
    assert etcon.load(result.directory).summary == result.summary
    assert result.states([1.0, 2.0]).shape == (2, 6, 2)


def test_a_formation_has_true_positions_throughout(simulate):
    offsets = np.array([0.0, 10, 20, 30, 40])
    x0 = np.array(etcon.scenario("paper").x0)
    plain, formed = (
        simulate(duration=3.0),
        simulate(duration=3.0, x0=x0 + offsets, formation=offsets),
    )
    assert formed.final == pytest.approx(plain.final + offsets)
    assert formed.states([1.0]) == pytest.approx(plain.states([1.0]) + offsets)
    for table, sender in (("broadcasts", "agent"), ("receipts", "sender")):
        own, other = getattr(formed, table), getattr(plain, table)
        assert own["value"] == pytest.approx(other["value"] + offsets[own[sender] - 1])


def test_a_notebook_shows_summaries_with_names_as_text(simulate):
    result = simulate(names=["<b>one</b>", *"bcde"], duration=2.0, lag=[0.07, 0.07])
    for shown in (result._repr_html_(), result.scenario._repr_html_()):
        assert "&lt;b&gt;one" in shown
        assert "<b>" not in shown
    assert f"FAIL, {result.summary['outcome']}" in result._repr_html_()


def test_every_plot_goes_onto_the_callers_axes(simulate):
    result = simulate("rendezvous", duration=5.0, delay=0.01, radio="802.15.4")
    with pytest.raises(etcon.InputError, match="no radio"):
        simulate(duration=1.0).plot("channel")
    for name in [*FIGURES, "overlay"]:
        ax = Figure().subplots()
        assert result.plot(name, ax) is ax
        assert ax.has_data(), name


@pytest.mark.processes
async def test_run_works_inside_a_running_loop():
    """As in Jupyter."""
    result = etcon.run({"graph": PATIENT}, duration=2.0, report=False)
    assert len(result.broadcasts) > 0
    assert result.summary["checks"]["delivery"]["ok"]


@pytest.mark.processes
async def test_run_async_leaves_the_loop_free_and_can_be_cancelled(tmp_path):
    task = asyncio.create_task(etcon.run_async({"graph": PATIENT}, duration=600.0, out="run"))
    async with asyncio.timeout(60):
        while not list(tmp_path.glob("run/logs/*")):
            await asyncio.sleep(0.01)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    manifest = json.loads((tmp_path / "run/run.json").read_text())
    assert manifest["status"] == "interrupted"
    assert not any(psutil.pid_exists(agent["pid"]) for agent in manifest["agents"])
    assert etcon.load("run").verdict == "incomplete"


@pytest.mark.processes
def test_a_script_without_a_main_guard_beside_the_users_own_modules(tmp_path):
    for name in ("agent", "broker", "launcher", "scenarios"):
        (tmp_path / f"{name}.py").write_text("MINE = True\n")
    (tmp_path / "script.py").write_text(
        "import agent, etcon\n"
        "print('once', agent.MINE)\n"
        f"print(etcon.run({{'graph': {PATIENT}}}, duration=1.0, report=False).verdict)\n"
    )
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "once True\npass\n"

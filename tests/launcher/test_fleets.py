"""Reboots, leaders, plants and time-outs, on real processes."""

import os
import signal

import numpy as np
import psutil
import pytest

import etcon
from etcon.analysis.replay.run import Run
from etcon.broker.keys import key_path, make_key
from support import failed, sets, wait_for
from support.processes import FOREVER, assert_back, free_port

pytestmark = pytest.mark.processes


def faults(*planned):
    """Each is a kind, an agent, a time and a length, which may be None."""
    tables = [
        f'{{kind="{kind}", agent={agent}, at={at}' + (f", length={length}}}" if length else "}")
        for kind, agent, at, length in planned
    ]
    return f"--set=faults=[{', '.join(tables)}]"


@pytest.mark.parametrize(
    ("transport", "portable"), [("direct", "0"), ("broker", "0"), ("direct", "1")]
)
def test_the_process_dies_and_a_new_one_takes_its_place(lab, transport, portable):
    keys = sets(duration=6, network__transport=transport)
    run = lab.run(*keys, faults(("crash", 3, 1.0, 1.0)), env={"ETCON_PORTABLE": portable})
    wait_for(lambda: lab.manifest()["status"] == "running", "the start")
    first = lab.pid(3)
    wait_for(lambda: lab.pid(3) != first, "a new process")
    assert not psutil.pid_exists(first)
    assert run.summary(0)["messages"]["lost"] == 0
    assert_back("run", {3: [(1.0, 2.0)]})


def test_agents_that_joined_without_an_id_reboot_twice_and_all_at_once(lab):
    make_key(key_path())
    url = f"tcp://127.0.0.1:{free_port()}"
    plan = [("crash", agent, 0.5, 0.5) for agent in range(1, 6)] + [("crash", 2, 3.0, 0.5)]
    run = lab.run(f"--listen={url}", "--duration=7", faults(*plan))
    agents = lab.start("agent", f"--join={url}", "--count=5")
    assert run.summary(0)["messages"]["lost"] == 0
    agents.end(0)
    assert_back("run", {1: [(0.5, 1.0)], 2: [(0.5, 1.0), (3.0, 3.5)]})


def test_a_reboot_between_a_stalled_neighbour_and_a_dead_one(lab):
    plan = faults(("stall", 2, 0.3, 1.7), ("crash", 3, 0.6, 0.5), ("crash", 4, 0.5, None))
    summary = lab.run(plan, *sets(duration=6, graph__kind="ring")).summary()
    assert summary["verdict"] != "incomplete"
    assert failed(summary) <= {"detection_delay", "clock"}
    assert_back("run", {3: [(0.6, 1.1)]})


@pytest.mark.parametrize("blow", ["interrupt", "kill"])
def test_a_run_that_ends_while_an_agent_is_down(lab, blow):
    run = lab.run(FOREVER, faults(("crash", 3, 0.5, 500)))
    wait_for(lambda: lab.manifest()["status"] == "running", "the start")
    first = lab.pid(3)
    wait_for(lambda: lab.pid(3) != first, "a new process")
    if blow == "kill":
        os.kill(lab.pid(3), signal.SIGKILL)
    else:
        run.send_signal(signal.SIGINT)
    summary = run.summary(3 if blow == "kill" else 130)
    assert ("Agent 3 was killed" in summary["headline"]) == (blow == "kill")
    assert summary["checks"]["replay"]["ok"]


def test_unicycles_follow_a_leader_in_formation_and_drop_a_neighbour_while_it_reboots(lab):
    keys = sets(
        duration=7,
        graph__kind="ring",
        agents__dimension=2,
        agents__heartbeat=0.6,
        task__leaders="[1]",
        task__velocity="[0.2, 0.0]",
        task__formation="circle",
        plant__kind="unicycle",
        network__timeout=1.5,
    )
    summary = lab.run(*keys, faults(("crash", 3, 1.0, 3.0))).summary(0)
    assert_back("run", {3: [(1.0, 4.0)]})
    leader, start = summary["agents"][0], etcon.load("run").scenario.x0[0]
    assert leader["triggers"] == 0 < leader["broadcasts"]
    assert leader["x"] == pytest.approx(np.add(start, [1.4, 0.0]))
    for listener in (2, 4):
        ((dropped, back),) = [
            d[1:] for d in Run.load(lab.folder / "run").traces[listener - 1].drops
        ]
        assert dropped < 4.0 <= back

"""Real processes that stall, die, or lose their launcher or their disk."""

import os
import re
import shutil
import signal

import psutil
import pytest

import etcon
from support import etcon_json, failed, finding, needs, sets, wait_for
from support.processes import FOREVER

pytestmark = pytest.mark.processes

# A law that is due every 0.3 s, whatever the states do: any long pause must be a miss.
STEADY = sets(agents__law="periodic", agents__law_options__period=0.3)
IMPATIENT = sets(timing__patience=2)


def test_an_agent_stopped_from_outside_is_named(lab):
    """At this speed, agent 3 first falls due 1 s into the run and has 0.2 s to answer."""
    run = lab.run("--speed=0.25", "--duration=1", source="paper")
    wait_for(lambda: lab.manifest()["status"] == "running", "the start")
    lab.wait_until(0.0, agent=3)
    os.kill(lab.pid(3), signal.SIGSTOP)
    lab.wait_until(0.55)
    os.kill(lab.pid(3), signal.SIGCONT)
    summary = run.summary(1)
    assert "detection_delay" in failed(summary)
    worst = max(summary["misses"], key=lambda miss: miss["delay"])
    assert (worst["agent"], worst["cause"], worst["clock_negative"]) == (3, "slow_agent", True)
    assert "agent 3" in finding(summary, "slow_agent")


def test_an_agent_stopped_while_not_due_misses_nothing_but_is_named(lab):
    run = lab.run("--duration=6", *sets(agents__x0=1))
    lab.wait_until(0.0, agent=3)
    os.kill(lab.pid(3), signal.SIGSTOP)
    lab.wait_until(4.0)
    os.kill(lab.pid(3), signal.SIGCONT)
    summary = run.summary(0)
    assert "agent 3 paused" in summary["headline"]
    assert finding(summary, "late_heartbeat")


@pytest.mark.parametrize("transport", ["direct", "broker"])
def test_planned_faults_are_real_signals(lab, transport):
    faults = '[{kind="stall", agent=2, at=0.5, length=1.5}, {kind="crash", agent=3, at=1.0}]'
    run = lab.run(*STEADY, *sets(faults=faults, duration=4, network__transport=transport))
    lab.wait_until(0.0)
    stalled, crashed = psutil.Process(lab.pid(2)), lab.pid(3)
    wait_for(lambda: stalled.status() == psutil.STATUS_STOPPED, "the stall")
    wait_for(lambda: not psutil.pid_exists(crashed), "the crash")
    assert lab.manifest()["status"] == "running"
    summary = run.summary(1)
    assert failed(summary) == {"detection_delay"}
    assert {(miss["agent"], miss["cause"]) for miss in summary["misses"]} == {(2, "planned_stall")}
    assert summary["survivors"]["count"] == 4


@pytest.mark.parametrize("portable", ["0", "1"], ids=["linux", "portable"])
@pytest.mark.parametrize(
    ("number", "words"),
    [(signal.SIGKILL, "was killed by SIGKILL"), (signal.SIGSTOP, "fell silent")],
    ids=["killed", "frozen"],
)
def test_an_agent_lost_in_mid_run(lab, number, words, portable):
    run = lab.run(FOREVER, *IMPATIENT, env={"ETCON_PORTABLE": portable})
    lab.wait_until(1.0, agent=3)
    os.kill(lab.pid(3), number)
    summary = run.summary(3)
    assert "Agent 3" in summary["headline"]
    assert words in summary["headline"]
    assert min(agent["logged_until"] for agent in summary["agents"]) >= 1.0
    assert etcon_json("check", "run", cwd=lab.folder, code=3)["checks"]["replay"]["ok"]


@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_an_agent_lost_before_the_start(lab, name):
    (lab.folder / "doomed.py").write_text(
        "import etcon, signal\n"
        "class Law(etcon.Law):\n"
        "    def initial_state(self):\n"
        f"        return signal.raise_signal(signal.{name}) if self.agent == 2 else ()\n"
        "    def trigger(self, view):\n"
        "        return -1\n"
    )
    summary = lab.run(*IMPATIENT, *sets(agents__law="doomed.py:Law")).summary(3)
    # Its listeners may be named too, if it froze before they had heard it.
    assert re.search(r"[Aa]gents? (\d(,| and) )*2\b", summary["headline"])
    assert summary["duration"] == 0


def test_a_law_that_raises(lab):
    (lab.folder / "mine.py").write_text(
        "import etcon\n"
        "class Law(etcon.Law):\n"
        "    def trigger(self, view):\n"
        "        return -1 if view.t < 1 else 1 / 0\n"
    )
    run = lab.run(FOREVER, *sets(agents__law="mine.py:Law"))
    assert run.wait(60) == 3
    assert 'mine.py", line 4, in trigger' in run.text(1)


def test_a_law_that_fires_ever_faster_is_stopped(lab):
    law = sets(agents__law="periodic", agents__law_options__period=1e-9)
    assert "zeno" in failed(lab.run(FOREVER, *law).summary(1))


@pytest.mark.parametrize("portable", ["0", "1"], ids=["linux", "portable"])
def test_agents_do_not_outlive_a_killed_launcher(lab, portable):
    run = lab.run(FOREVER, *sets(network__transport="broker"), env={"ETCON_PORTABLE": portable})
    lab.wait_until(1.0)
    run.kill()
    run.end()
    lab.assert_clean()
    summary = etcon_json("check", "run", cwd=lab.folder, code=3)
    assert "killed" in summary["headline"]
    assert summary["broadcasts"] > 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_what_was_logged(lab, number):
    run = lab.run(FOREVER)
    lab.wait_until(1.0)
    run.send_signal(number)
    summary = run.summary(130)
    assert {agent["ending"] for agent in summary["agents"]} == {"stopped"}
    assert summary["checks"]["delivery"]["ok"]


def test_interrupts_until_it_ends_do_not_wait_for_a_frozen_agent(lab):
    run = lab.run(FOREVER)
    lab.wait_until(0.5)
    os.kill(lab.pid(2), signal.SIGSTOP)
    wait_for(lambda: run.send_signal(signal.SIGINT) or run.poll() is not None, "the end")
    run.end(130)
    assert etcon.load("run").verdict == "incomplete"


def test_an_interrupted_simulation(lab):
    run = lab.start("simulate", "paper", "--duration=1e7", "--out=run", "--json")
    wait_for(lambda: lab.manifest()["status"] == "running", "the start")
    run.send_signal(signal.SIGINT)
    assert run.summary(130)["checks"]["replay"]["ok"]


def test_a_restarted_broker_picks_up_again_and_the_loss_is_reported(lab):
    run = lab.run(*STEADY, *sets(network__transport="broker", duration=6))
    lab.wait_until(0.5)
    broker = lab.manifest()["broker"]["pid"]
    os.kill(broker, signal.SIGSTOP)  # so that it is sure to take messages with it
    lab.wait_until(2.0)
    os.kill(broker, signal.SIGKILL)
    summary = run.summary(1)
    assert failed(summary) == {"delivery"}
    assert "restarted broker" in finding(summary, "lost_messages")
    assert lab.manifest()["broker"]["restarts"] == 1
    heard = etcon.load("run").receipts
    assert set(heard["receiver"][heard["t"] > 5]) == {1, 2, 3, 4, 5}


@pytest.mark.parametrize("name", ["run", "simulate"])
def test_a_full_disk(lab, name):
    needs(os.geteuid() == 0 and shutil.which("unshare"), "root, to mount a small disk")
    (lab.folder / "disk").mkdir()
    script = 'mount -t tmpfs -o size=48k none disk; "$@"; code=$?; cp -r disk/run run; exit $code'
    busy = [FOREVER, *sets(agents__law="periodic", agents__law_options__period=0.02)]
    inside = ["unshare", "--mount", "sh", "-c", script, "sh"]
    run = lab.start(name, "calm.toml", "--out=disk/run", *busy, before=inside)
    assert "No space left on device" in run.end(3) + run.text(0)
    summary = etcon_json("check", "run", cwd=lab.folder, code=3)
    assert "No space left" in summary["headline"]
    assert summary["broadcasts"] > 0


def test_an_unwritable_folder(lab):
    assert "Give --out a folder" in lab.run(out="calm.toml/run").end(2)


@pytest.mark.parametrize(
    ("limit", "words"),
    [("--nofile=200", "needs 364 file descriptors"), ("--nproc=500", "need 1216 processes")],
)
def test_a_run_beyond_a_limit_is_refused_with_the_number_needed(lab, limit, words):
    needs(shutil.which("prlimit"), "prlimit")
    assert words in lab.run(*sets(graph__n=300), before=["prlimit", limit]).end(2)
    assert not (lab.folder / "run").exists()


def test_a_run_beyond_the_memory_is_refused(lab, monkeypatch):
    small = psutil.virtual_memory()._replace(available=100 * 2**20)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: small)
    with pytest.raises(etcon.InputError, match="about 550 MB"):
        etcon.run("calm.toml", n=100)


def test_scheduling_that_is_not_permitted_is_refused(lab):
    needs(shutil.which("prlimit") and shutil.which("setpriv"), "prlimit and setpriv")
    drop = ["setpriv", "--bounding-set=-sys_nice"] if os.geteuid() == 0 else []
    run = lab.run(*sets(timing__priority=50), before=["prlimit", "--rtprio=0", *drop])
    assert "CAP_SYS_NICE" in run.end(2)
    assert "CPU 9999" in lab.run(*sets(timing__pin="[9999]")).end(2)

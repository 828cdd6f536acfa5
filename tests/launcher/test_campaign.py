"""A kill, freeze or interrupt at a random moment. `make campaign` runs 200 of them."""

import os
import signal
import time
from contextlib import suppress
from random import Random

import psutil
import pytest

import etcon
from support import sets, wait_for

pytestmark = pytest.mark.processes

BLOWS = [
    ("agent", signal.SIGKILL),
    ("agent", signal.SIGSTOP),
    ("agent", signal.SIGTERM),
    ("launcher", signal.SIGKILL),
    ("launcher", signal.SIGINT),
    ("launcher", signal.SIGTERM),
]
DURATION = 1.0


@pytest.mark.parametrize("seed", range(int(os.environ.get("ETCON_CAMPAIGN_RUNS", "12"))))
def test_no_hang_no_orphan_and_no_false_pass(lab, seed):
    rng = Random(seed)
    victim, number = BLOWS[seed % len(BLOWS)]
    keys = sets(timing__patience=2, network__transport=rng.choice(["direct", "broker"]))
    run = lab.run(f"--duration={DURATION}", *keys)
    launcher = psutil.Process(run.pid)

    def agents():
        return [agent for child in launcher.children() for agent in child.children()]

    wait_for(agents if victim == "agent" else lambda: lab.manifest()["status"], "the set-up")
    target = rng.choice(agents()) if victim == "agent" else launcher
    time.sleep(rng.uniform(0, 2.2) * rng.choice([0.1, 1]))  # the moment is the test's input
    before = lab.manifest()["status"]
    still_logging = before == "starting" or not lab.logged(1)
    with suppress(psutil.NoSuchProcess):
        target.send_signal(number)

    run.end()
    lab.assert_clean()
    summary = etcon.load("run").summary
    assert summary["checks"]["replay"]["ok"]
    if still_logging:
        assert summary["verdict"] == "incomplete"
    if summary["verdict"] == "pass":
        ends = {(agent["ending"], agent["logged_until"]) for agent in summary["agents"]}
        assert ends == {("finished", DURATION)}
    expected = {"pass": 0, "fail": 1, "incomplete": 3}[summary["verdict"]]
    if victim == "agent":
        assert run.returncode == expected
    else:
        cut_off = -signal.SIGKILL if number == signal.SIGKILL else 130
        assert run.returncode in ({cut_off} if still_logging else {cut_off, expected})

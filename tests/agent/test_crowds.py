"""What lets many agents on one host send on time when they fall due together."""

import os
import subprocess
import sys

import numpy as np
import pytest

from etcon.agent.control.row import Row
from etcon.agent.process.runner import FLUSH_PERIOD, first_flush

POLICIES = """
import os, zmq
from etcon.agent.process.scheduling import put_sends_first, starting_patient_threads
with starting_patient_threads(crowded=True):
    socket = zmq.Context().socket(zmq.PUB)
put_sends_first()
print(*(os.sched_getscheduler(t) for t in sorted(map(int, os.listdir("/proc/self/task")))
        if t != os.getpid()), os.sched_getscheduler(0))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's scheduling policies")
def test_zeromq_gives_way_and_the_agent_preempts_no_other():
    printed = subprocess.check_output([sys.executable, "-c", POLICIES], text=True)
    *zeromq, agent = map(int, printed.split())
    assert set(zeromq) == {os.SCHED_IDLE}
    assert agent == os.SCHED_BATCH


@pytest.mark.parametrize(
    ("sigma", "delta", "speed"), [(0.6, 0.1, 1.0), (0.6, 0.1, 0.25), (0.9, 0.01, 4.0)]
)
def test_first_flushes_are_spread_over_one_period_and_avoid_the_first_triggers(sigma, delta, speed):
    row = Row(1, 0.0, ((2, 2.0),), sigma, delta, 0.0, 1.0, 20.0, speed)
    period, due = FLUSH_PERIOD * speed, sigma / 2 - delta
    times = np.array([first_flush(row, turn) for turn in np.linspace(0, 1, 500, endpoint=False)])
    assert 0 <= times.min() <= times.max() < period
    assert ((times - due) % period).min() >= 0.99 * min(delta, period / 4)
    assert np.histogram(times, bins=10, range=(0, period))[0].max() <= 75

"""A real broker that is frozen: late messages are no longer "in flight"."""

import os
import signal

import pytest

from support import failed, finding, sets, wait_for
from support.logs import of_kind

pytestmark = pytest.mark.processes


def test_a_broker_frozen_until_after_the_end_fails_delivery(lab):
    law = sets(agents__law="periodic", agents__law_options__period=0.3)
    run = lab.run(*law, *sets(network__transport="broker", duration=5))
    lab.wait_until(0.5)
    broker = lab.manifest()["broker"]["pid"]
    os.kill(broker, signal.SIGSTOP)
    try:
        for agent in range(1, 6):
            wait_for(lambda agent=agent: of_kind(lab.logged(agent), "halt"), "the end")
    finally:
        os.kill(broker, signal.SIGCONT)
    summary = run.summary(1)
    assert failed(summary) - {"detection_delay"} == {"delivery"}
    assert summary["messages"]["lost"] > summary["messages"]["in_flight"]
    assert "frozen" in finding(summary, "lost_messages")

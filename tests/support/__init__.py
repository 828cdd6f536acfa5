"""What several test files share."""

import json
import os
import subprocess
import sys
import time

import pytest

from etcon.analysis.audit import audit
from etcon.scenarios.load import load_scenario
from etcon.simulator.simulate import simulate

ETCON = [sys.executable, "-m", "etcon"]


def etcon(*args, cwd, timeout=240, env=None):
    """Run the command line to its end."""
    return subprocess.run(
        [*ETCON, *map(str, args)],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=timeout,
    )


def etcon_json(*args, cwd, code=0, **options):
    done = etcon(*args, "--json", cwd=cwd, **options)
    assert done.returncode == code, done.stderr
    return json.loads(done.stdout)


def simulated(out, source="paper", overrides=None):
    """Simulate into the folder `out`, and return the audit."""
    return audit(simulate(load_scenario(source, overrides), out))


def wait_for(condition, what, timeout=60):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting for {what} after {timeout} s"
        time.sleep(0.01)
    return value


def needs(available, what):
    """Skip for a user without `what`. CI installs everything, so there it fails."""
    if not available:
        (pytest.fail if os.environ.get("ETCON_TEST_ALL") else pytest.skip)(f"needs {what}")

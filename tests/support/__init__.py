"""What several test files share."""

import csv
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

ETCON = [sys.executable, "-m", "etcon"]
ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"


def etcon(*args, cwd, code=None, timeout=240, env=None):
    """Run the command line to its end. With `code`, insist on that exit code."""
    done = subprocess.run(
        [*ETCON, *map(str, args)],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert code is None or done.returncode == code, done.stdout + done.stderr
    return done


def etcon_json(*args, cwd, code=0, **options):
    return json.loads(etcon(*args, "--json", cwd=cwd, code=code, **options).stdout)


def sets(**keys):
    """`agents__delta=0.1` gives `--set agents.delta=0.1`."""
    return [f"--set={key.replace('__', '.')}={value}" for key, value in keys.items()]


def failed(summary):
    return {name for name, check in summary["checks"].items() if check["ok"] is False}


def finding(summary, kind):
    """The text and remedy of the findings of that kind; empty if there is none."""
    return " ".join(f"{f['text']} {f['remedy']}" for f in summary["findings"] if f["kind"] == kind)


def share_lost(summary):
    fates = summary["messages"]
    return (fates["collided"] + fates["given_up"]) / fates["sent"]


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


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


def shell(*command, **options):
    """Run a tool that must succeed, and return what it printed."""
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}: {done.stdout[-3000:]}{done.stderr[-3000:]}"
    return done.stdout


def copy_checkout(folder):
    """What a fresh clone would hold, with any edits that are not yet committed."""
    listing = shell("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in filter(None, listing.split("\0")):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder

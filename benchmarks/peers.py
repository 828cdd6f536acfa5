"""cyclictest and osBrain."""

import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

_HERE = Path(__file__).parent
# An agent of the workload sends about this often.
INTERVAL = 0.5


def cyclictest(threads: int, seconds: int) -> float:
    """The mean wake-up latency in seconds, at ordinary priority."""
    if not shutil.which("cyclictest"):
        raise SystemExit("The benchmark needs cyclictest, as root. Debian has it in rt-tests.")
    with NamedTemporaryFile() as result:
        # Unequal intervals keep the threads from waking in each other's way.
        pace = [f"--interval={INTERVAL * 1e6:.0f}", "--distance=1700", f"--duration={seconds}"]
        plain = ["--policy=other", "--default-system", "--quiet", f"--json={result.name}"]
        command = ["cyclictest", f"--threads={threads}", *pace, *plain]
        subprocess.run(command, check=True, capture_output=True)
        found = json.loads(Path(result.name).read_bytes())["thread"].values()
    return float(sum(t["avg"] * t["cycles"] for t in found) / sum(t["cycles"] for t in found)) / 1e6


def osbrain(agents: int, seconds: int) -> Any:
    """Its `startup` and each send's `lateness`, in seconds."""
    script = [str(_HERE / "osbrain_ring.py"), str(agents), str(seconds), str(INTERVAL)]
    loopback = os.environ | {"PYRO_NS_BCHOST": "127.0.0.1"}  # or its name server listens to all
    printed = subprocess.check_output([_osbrain_python(), "-P", *script], text=True, env=loopback)
    return json.loads(next(line for line in printed.splitlines() if line.startswith("{")))


@cache
def _osbrain_python() -> str:
    venv = _HERE.parent / "build" / "osbrain"
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    pins = ["osbrain==0.6.5", "--constraint", str(_HERE.parent / "constraints.txt")]
    quiet = ["--quiet", "--disable-pip-version-check"]
    subprocess.run([venv / "bin/pip", "install", *quiet, *pins], check=True)
    return str(venv / "bin/python")

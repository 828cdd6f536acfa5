"""Proportional set size of 250 agents and their launcher, early and late in one run."""

import json
import time
from pathlib import Path
from statistics import mean

import psutil

from benchmarks.harness import against, header, row, started, summary_in

# The launcher levels off only after five minutes, which the last two samples show.
AGENTS, TIMES = 250, (20, 200, 350, 500)
_MB = 1e6


def measure() -> None:
    header("after", "per agent, MB", "launcher, MB")
    with started("run", AGENTS, f"--duration={TIMES[-1] + 5}", "--no-report") as (process, folder):
        pids = _agents_once_running(folder)
        began = time.monotonic()
        for t in TIMES:
            time.sleep(began + t - time.monotonic())
            row(f"{t} s", against(mean(map(_pss, pids)), 5), f"{_pss(process.pid):.1f}")
        process.wait()
        summary_in(folder)


def _agents_once_running(folder: Path) -> list[int]:
    for _ in range(600):
        time.sleep(0.2)
        if (folder / "run.json").exists():
            manifest = json.loads((folder / "run.json").read_bytes())
            if manifest["status"] == "running":
                return [agent["pid"] for agent in manifest["agents"]]
    raise RuntimeError("the run did not start")


def _pss(pid: int) -> float:
    return float(psutil.Process(pid).memory_full_info().pss / _MB)

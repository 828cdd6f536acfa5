"""Proportional set size of 250 agents and their launcher, early and late in one run."""

import time
from statistics import mean

import psutil

from benchmarks.harness import (
    against,
    header,
    manifest_once_running,
    row,
    sized,
    started,
    summary_in,
)

_MB = 1e6


def measure() -> None:
    agents, times = sized((250, (10, 60)), (20, (1, 2)))
    header("after", "per agent, MB", "launcher, MB")
    with started("run", agents, f"--duration={times[-1] + 3}", "--no-report") as (process, folder):
        pids = [agent["pid"] for agent in manifest_once_running(process, folder)["agents"]]
        began = time.monotonic()
        for t in times:
            time.sleep(max(began + t - time.monotonic(), 0))
            row(f"{t} s", against(mean(map(_pss, pids)), 5), f"{_pss(process.pid):.1f}")
        process.wait()
        summary_in(folder)


def _pss(pid: int) -> float:
    return float(psutil.Process(pid).memory_full_info().pss / _MB)

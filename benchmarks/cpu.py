"""CPU time and wake-ups per broadcast in mid-run, beside processes that only move the messages."""

import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import (
    against,
    family,
    header,
    manifest_once_running,
    row,
    sized,
    started,
    summary_in,
)

# The window opens after the first bursts, in which the agents are still in step.
AGENTS, OPENS, WINDOW, ROUNDS = sized((500, 5, 8, 3), (100, 4, 5, 1))


def measure() -> None:
    rounds = []
    for seed in range(ROUNDS):
        rate, own = _etcon(seed)
        rounds.append((own / rate, _bare(rate) / rate))
    header(f"{AGENTS} processes", "CPU per broadcast, ms", "wake-ups per broadcast", "÷ bare")
    ratio = against(median(own[0] / bare[0] for own, bare in rounds), 1.5)
    for name, (cpu, wakes), last in zip(
        ("etcon", "bare pyzmq"), np.median(rounds, axis=0), (ratio, ""), strict=True
    ):
        row(name, f"{cpu * 1e3:.2f}", f"{wakes:.1f}", last)


def _etcon(seed: int) -> tuple[float, np.ndarray]:
    """Broadcasts per second, and the load."""
    flags = [f"--duration={OPENS + WINDOW + 1.5}", f"--seed={seed}", "--no-report"]
    with started("run", AGENTS, *flags) as (process, folder):
        manifest_once_running(process, folder)
        load = _load(process.pid, OPENS)
        process.wait()
        summary_in(folder)
        with (folder / "broadcasts.csv").open(newline="") as stream:
            times = [float(line["t"]) for line in csv.DictReader(stream)]
    return sum(OPENS <= t < OPENS + WINDOW for t in times) / WINDOW, load


def _bare(rate: float) -> np.ndarray:
    script = Path(__file__).with_name("bare_zmq.py")
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-P", script, str(AGENTS), str(AGENTS / rate), folder]
        with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as process:
            try:
                assert process.stdout
                process.stdout.read(AGENTS)
                return _load(process.pid, 2)
            finally:
                os.killpg(process.pid, signal.SIGKILL)


def _load(pid: int, after: float) -> np.ndarray:
    """CPU seconds and wake-ups per second, of every thread in a family, as the kernel counts."""
    opens = time.monotonic() + after
    threads = [
        path for p in family(pid) for path in Path(f"/proc/{p.pid}/task").glob("*/schedstat")
    ]
    totals = []
    for moment in (opens, opens + WINDOW):
        time.sleep(max(moment - time.monotonic(), 0))
        totals.append(np.sum([[*map(int, path.read_text().split())] for path in threads], axis=0))
    nanoseconds, _, turns = totals[1] - totals[0]
    return np.array([nanoseconds / 1e9, turns]) / WINDOW

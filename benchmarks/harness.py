"""Runs etcon as a user would, on the benchmark's one workload, and prints tables."""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

WORKLOAD = '[graph]\nkind = "random"\n[agents]\nsigma = 0.6\ndelta = 0.1\n'


@contextmanager
def started(
    command: str, agents: int, *flags: str, stderr: int = subprocess.DEVNULL
) -> Iterator[tuple[subprocess.Popen[bytes], Path]]:
    """The process and its run directory, which lasts as long as the block."""
    with TemporaryDirectory() as folder:
        Path(folder, "load.toml").write_text(WORKLOAD)
        arguments = [command, "load.toml", f"--set=graph.n={agents}", "--out=run", *flags]
        with subprocess.Popen(
            [sys.executable, "-m", "etcon", *arguments],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=stderr,
        ) as process:
            yield process, Path(folder, "run")


def summary_in(folder: Path) -> Any:
    summary = json.loads((folder / "summary.json").read_bytes())
    if summary["verdict"] == "incomplete":
        raise RuntimeError(summary["headline"])
    return summary


def run(agents: int, *flags: str, stderr: int = subprocess.DEVNULL) -> Any:
    with started("run", agents, "--no-report", *flags, stderr=stderr) as (process, folder):
        process.wait()
        return summary_in(folder)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    row(*cells)
    row(*["---"] * len(cells))


def against(value: float, target: float, *, at_least: bool = False) -> str:
    met = value >= target if at_least else value <= target
    return f"{value:.3g} ({'≥' if at_least else '≤'} {target:.3g}: {'met' if met else 'MISSED'})"

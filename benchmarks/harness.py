"""Runs etcon as a user would, on the benchmark's one workload, and prints tables."""

import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import time
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, TypeVar

import psutil

WORKLOAD = '[graph]\nkind = "random"\n[agents]\nsigma = 0.6\ndelta = 0.1\n'
ROOT = Path(__file__).parents[1]

T = TypeVar("T")


class Options:
    """As the command line sets them."""

    small = False
    baseline = "971bf25"


class Cost(NamedTuple):
    """Of a process with all its descendants."""

    cpu: float
    seconds: float
    peak_bytes: int


def sized(full: T, small: T) -> T:
    return small if Options.small else full


@cache
def _unpacked(revision: str) -> Path:
    """A folder from which that revision imports as `etcon`."""
    git = ["git", "-C", ROOT]
    commit = subprocess.check_output([*git, "rev-parse", f"{revision}^{{commit}}"], text=True)
    folder = ROOT / "build" / "revisions" / commit.strip()
    if not (folder / "etcon").exists():
        source = folder / "source"
        source.mkdir(parents=True, exist_ok=True)
        archive = io.BytesIO(subprocess.check_output([*git, "archive", commit.strip()]))
        with tarfile.open(fileobj=archive) as files:
            files.extractall(source)
        project = tomllib.loads((source / "pyproject.toml").read_text("utf-8"))
        for package, place in project["tool"]["setuptools"]["package-dir"].items():
            (source / place).rename(folder.joinpath(*package.split(".")))
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "etcon"], check=True)
    return folder


def etcon(
    *arguments: str, folder: Path, revision: str | None = None, stderr: int = subprocess.DEVNULL
) -> subprocess.Popen[bytes]:
    path = {"PYTHONPATH": str(_unpacked(revision))} if revision else {}
    command = [sys.executable, "-m", "etcon", *arguments]
    return subprocess.Popen(
        command, cwd=folder, env=os.environ | path, stdout=subprocess.DEVNULL, stderr=stderr
    )


def warm_up() -> None:
    """So that no measurement includes compiling etcon, or reading its libraries from the disk."""
    with started("run", 2, "--duration=0.5") as (process, _):
        process.wait()


@contextmanager
def started(
    command: str, agents: int, *flags: str, **options: Any
) -> Iterator[tuple[subprocess.Popen[bytes], Path]]:
    """The process and its run directory, which lasts as long as the block."""
    with TemporaryDirectory() as folder:
        Path(folder, "load.toml").write_text(WORKLOAD)
        arguments = [command, "load.toml", f"--set=graph.n={agents}", "--out=run", *flags]
        with etcon(*arguments, folder=Path(folder), **options) as process:
            yield process, Path(folder, "run")


def manifest_once_running(process: subprocess.Popen[bytes], folder: Path) -> Any:
    while process.poll() is None:
        time.sleep(0.1)
        with suppress(FileNotFoundError):
            manifest = json.loads((folder / "run.json").read_bytes())
            if manifest["status"] == "running":
                return manifest
    raise RuntimeError("the run did not start")


def family(pid: int) -> list[psutil.Process]:
    return [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]


def cost_of(process: subprocess.Popen[bytes]) -> Cost:
    """Waits for a process that has just started."""

    def cpu_of_children() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    began, before, peak = time.perf_counter(), cpu_of_children(), 0
    while process.poll() is None:
        # The kernel keeps one process's peak. That of several is sampled, sharing their pages out.
        with suppress(psutil.Error, OSError, IndexError):
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak = max(peak, int(status.split("VmHWM:")[1].split()[0]) * 1024)
            if len(members := family(process.pid)) > 1:
                peak = max(peak, sum(member.memory_full_info().pss for member in members))
        time.sleep(0.05)
    return Cost(cpu_of_children() - before, time.perf_counter() - began, peak)


def simulate(agents: int, *flags: str, revision: str | None = None) -> tuple[int, Cost]:
    """The number of broadcasts, and what the whole command took."""
    with started("simulate", agents, *flags, revision=revision) as (process, folder):
        cost = cost_of(process)
        return summary_in(folder)["broadcasts"], cost


def summary_in(folder: Path) -> Any:
    summary = json.loads((folder / "summary.json").read_bytes())
    if summary["verdict"] == "incomplete":
        raise RuntimeError(summary["headline"])
    return summary


def run(agents: int, *flags: str, **options: Any) -> Any:
    with started("run", agents, "--no-report", *flags, **options) as (process, folder):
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

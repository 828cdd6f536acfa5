"""Refuses a run that this host cannot hold, before anything starts."""

import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from etcon.agent.plugins import modules_needed
from etcon.agent.process import cgroups
from etcon.agent.process.scheduling import apply_scheduling
from etcon.agent.process.timers import PORTABLE
from etcon.analysis.record.rundir import usable_cores
from etcon.errors import InputError
from etcon.scenarios.scenario import Scenario

_SPARE_DESCRIPTORS = 64
_THREADS_PER_AGENT = 4  # its own, two of ZeroMQ's, and an authenticator or a lifeline
_CROWD = 25  # agents per core
_MB = 2**20
_SMALLER = "use fewer agents, spread them over hosts with --listen, or use `etcon simulate`"


def require_room(scenario: Scenario, *, local: bool) -> None:
    size = scenario.size
    links = Counter(agent for edge in scenario.edges for agent in edge[:2])
    per_agent = 2 if PORTABLE or scenario.network.transport == "broker" else 1
    require_descriptors(max(per_agent * size, *links.values()), f"A run of {size:,} agents")
    if local:
        require_processes(size)
        _require_memory(scenario)
        # Scheduling belongs to a thread, so trying it in a spare one changes nothing here.
        with ThreadPoolExecutor(1) as spare:
            spare.submit(apply_scheduling, scenario.rows[0]).result()


def host_warnings(scenario: Scenario) -> list[str]:
    cores = usable_cores()
    if scenario.timing.mode != "precise" or scenario.size <= cores:
        return []
    return [
        f'timing.mode = "precise" has too few cores here: {scenario.size:,} agents share {cores}, '
        'so those that fall due together spin in each other\'s way. Compare it with "sleep".'
    ]


def is_crowded(agents: int) -> bool:
    """Whether so many share this host's cores that an extra wake-up costs more than it gains."""
    return agents > _CROWD * usable_cores()


def require_descriptors(sockets: int, who: str) -> None:
    """Raises the soft limit, which children inherit. ZeroMQ aborts if it runs out."""
    if sys.platform == "win32":
        return
    import resource

    needed = sockets + _SPARE_DESCRIPTORS
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard != resource.RLIM_INFINITY and hard < needed:
        raise InputError(
            f"{who} needs {needed} file descriptors, and the limit is {hard}. "
            f"Raise it (ulimit -n {needed}), or {_SMALLER}."
        )
    if soft != resource.RLIM_INFINITY:
        wanted = max(needed, min(hard, 65536) if sys.platform == "linux" else 0)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def require_processes(agents: int) -> None:
    needed = _THREADS_PER_AGENT * agents + 16
    for name, free in _free_tasks():
        if free < needed:
            raise InputError(
                f"{agents:,} agents need {needed} processes and threads, and {name} leaves "
                f"{max(free, 0)}. Raise it, or {_SMALLER}."
            )


def _free_tasks() -> list[tuple[str, int]]:
    free = [
        ("the control group's pids.max", limit - (cgroups.number(folder, "pids.current") or 0))
        for folder in cgroups.folders("pids")
        if (limit := cgroups.number(folder, "pids.max"))
    ]
    for name in ("pid_max", "threads-max"):
        if limit := cgroups.number(Path("/proc/sys/kernel"), name):
            free.append((f"kernel.{name}", limit - len(psutil.pids())))
    if sys.platform == "linux":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_NPROC)[0]
        if limit != resource.RLIM_INFINITY:
            user = psutil.Process().uids().real
            everyone = (each.info for each in psutil.process_iter(["uids", "num_threads"]))
            used = sum(
                p["num_threads"] or 1 for p in everyone if p["uids"] and p["uids"][0] == user
            )
            free.append(("ulimit -u", limit - used))
    return free


def _require_memory(scenario: Scenario) -> None:
    heavy = any("scipy.optimize" in modules_needed(row) for row in scenario.rows)
    each = (80 if heavy else 25) if PORTABLE else (12 if heavy else 5)
    needed = (each * scenario.size + 50) * _MB
    free = [psutil.virtual_memory().available]
    for folder in cgroups.folders("memory"):
        if limit := cgroups.number(folder, "memory.max", "memory.limit_in_bytes"):
            free.append(limit - psutil.Process().memory_info().rss)
    if min(free) < needed:
        raise InputError(
            f"{scenario.size:,} agents need about {needed // _MB:,} MB of memory, and "
            f"{min(free) // _MB:,} MB are free. Free some, or {_SMALLER}."
        )

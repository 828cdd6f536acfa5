"""What Linux can tell about why this process did not run."""

import os
from functools import cache
from pathlib import Path

from etcon.agent.process import cgroups


@cache
def quota_statistics() -> list[Path]:
    """The statistics of each group above this process that has a CPU quota."""
    return [
        folder / "cpu.stat"
        for folder in cgroups.folders("cpu")
        if cgroups.number(folder, "cpu.max", "cpu.cfs_quota_us")
    ]


class Pressure:
    def __init__(self) -> None:
        try:
            self._schedstat: int | None = os.open("/proc/thread-self/schedstat", os.O_RDONLY)
        except OSError:
            self._schedstat = None
        self._queued = self._throttled = 0
        self.since_last_look()

    def since_last_look(self) -> tuple[float, int]:
        """Seconds spent waiting for a core, and how often a CPU quota ran out."""
        queued = throttled = 0
        if self._schedstat is not None:
            queued = int(os.pread(self._schedstat, 128, 0).split()[1])
        for path in quota_statistics():
            words = cgroups.read(path).split()
            if "nr_throttled" in words:
                throttled += int(words[words.index("nr_throttled") + 1])
        change = (queued - self._queued) / 1e9, throttled - self._throttled
        self._queued, self._throttled = queued, throttled
        return change

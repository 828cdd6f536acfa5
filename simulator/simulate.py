"""Simulates a scenario into a run directory."""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from etcon.agent.plugins import Loader
from etcon.analysis.record import rundir
from etcon.scenarios.scenario import Scenario
from etcon.simulator.engine import Engine

_BUFFERED_BYTES = 2**21


def simulate(
    scenario: Scenario,
    out: str | os.PathLike[str] | None = None,
    keep_going: Callable[[float], bool] = lambda now: True,
    objects: Mapping[str, Any] | None = None,
) -> Path:
    """Returns the run directory, ready for the audit.

    See `Engine.run` for `keep_going`, and `Loader` for `objects`.
    """
    plugins = Loader(trust_files=True, objects=objects).all_plugins(scenario.rows)
    writer = rundir.RunWriter(scenario, out, "simulate")
    logs = _BufferedLogs(writer, scenario.size)
    agents = [{"id": row.id, "pid": None, "host": None} for row in scenario.rows]
    try:
        writer.update(status=rundir.RUNNING, startup_seconds=0.0, agents=agents)
        interrupted = Engine(scenario, plugins, logs.write).run(keep_going)
        logs.flush()
        if interrupted:
            writer.give_up("the run was interrupted", rundir.INTERRUPTED)
        else:
            writer.finish()
    except OSError as error:
        writer.give_up(rundir.write_failure(writer.folder, error))
    return writer.folder


class _BufferedLogs:
    """Many small chunks become a few appends per file."""

    def __init__(self, writer: rundir.RunWriter, agents: int) -> None:
        self._writer = writer
        self._chunks: dict[int, list[bytes]] = defaultdict(list)
        self._size = 0
        self._limit = max(_BUFFERED_BYTES, 4096 * agents)

    def write(self, agent: int, data: bytes) -> None:
        self._chunks[agent].append(data)
        self._size += len(data)
        if self._size > self._limit:
            self.flush()

    def flush(self) -> None:
        for agent, chunks in self._chunks.items():
            self._writer.append(agent, b"".join(chunks))
        self._chunks.clear()
        self._size = 0

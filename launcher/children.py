"""The processes that a launcher starts on its own host: the agents' nursery, and a broker."""

import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import IO

from etcon.agent.plugins import modules_needed
from etcon.agent.process.invitation import Invitation
from etcon.scenarios.scenario import Scenario

_MOST_RESTARTS = 20


def _start(module: str, output: IO[bytes], *arguments: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],  # -P: the user's files shadow nothing
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=output,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        start_new_session=True,  # Ctrl-C reaches the launcher alone, which then stops the run
    )


def _end(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin
    with suppress(OSError):
        process.stdin.close()
    process.terminate()
    try:
        process.wait(30)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


class LocalAgents:
    def __init__(
        self,
        scenario: Scenario,
        invitation: Invitation,
        devices: Mapping[int, str],
        output: IO[bytes],
    ) -> None:
        self._process = _start("etcon.agent.process.nursery", output)
        self._news: queue.SimpleQueue[tuple[int, int]] = queue.SimpleQueue()
        orders = {
            "invitation": invitation,
            "devices": dict(devices),
            "count": scenario.size,
            "preload": sorted({name for row in scenario.rows for name in modules_needed(row)}),
            "path": sys.path,
            "parent": os.getpid(),
        }
        assert self._process.stdin
        self._process.stdin.write(json.dumps(orders).encode() + b"\n")
        self._process.stdin.flush()
        threading.Thread(target=self._listen, daemon=True).start()

    def ended(self) -> Iterator[tuple[int, int]]:
        """Each agent that has ended since the last call, and its exit code. 0 is the nursery."""
        while not self._news.empty():
            yield self._news.get()

    def close(self) -> None:
        _end(self._process)

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                agent, code = line.split()
                self._news.put((int(agent), int(code)))
        self._news.put((0, self._process.wait()))


class LocalBroker:
    def __init__(self, folder: str | None, output: IO[bytes]) -> None:
        self._output = output
        self.endpoints = [
            f"ipc://{folder}/{name}" if folder else "tcp://127.0.0.1:*" for name in ("in", "out")
        ]
        self.restarts = 0
        self._begin()

    @property
    def pid(self) -> int:
        return self._process.pid

    def revive(self) -> bool:
        """Start it again if it has died. Returns whether it did."""
        if self._process.poll() is None or self.restarts == _MOST_RESTARTS:
            return False
        self.close()
        self.restarts += 1
        self._begin()
        return True

    def close(self) -> None:
        self._process.kill()  # it holds nothing worth saving, and may be frozen
        _end(self._process)

    def _begin(self) -> None:
        self._process = _start("etcon.broker.relay", self._output, *self.endpoints)
        assert self._process.stdout
        with self._process.stdout as lines:
            bound = [lines.readline().decode().strip() for _ in self.endpoints]
        if all(bound):
            self.endpoints = bound

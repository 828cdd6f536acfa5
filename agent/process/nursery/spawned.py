"""Agents as fresh interpreters, for systems without a safe fork."""

import json
import os
import subprocess
import sys
import time
from typing import NoReturn

from etcon.agent.process.invitation import Exit, Invitation
from etcon.broker.lifeline import read_orders, when_parent_leaves


class SpawnedBrood:
    def __init__(self) -> None:
        self._alive: list[subprocess.Popen[bytes]] = []

    def __len__(self) -> int:
        return len(self._alive)

    def start(self, invitation: Invitation) -> int:
        command = [sys.executable, "-P", "-m", __name__]
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=sys.stderr, bufsize=0)
        self._alive.append(child)
        assert child.stdin
        child.stdin.write(json.dumps({"path": sys.path, "invitation": invitation}).encode() + b"\n")
        return child.pid

    def wait(self, timeout: float) -> list[tuple[int, int]]:
        time.sleep(min(timeout, 0.05))
        ended = [child for child in self._alive if child.poll() is not None]
        self._alive = [child for child in self._alive if child.returncode is None]
        return [(child.pid, child.returncode) for child in ended]

    def end(self, *, gently: bool) -> None:
        for child in self._alive:
            (child.terminate if gently else child.kill)()


class _WithoutSignals:
    def stall(self, until_ns: int) -> None:
        time.sleep(max(until_ns - time.monotonic_ns(), 0) / 1e9)

    def crash(self, code: Exit) -> NoReturn:
        os._exit(code)


def _main() -> None:
    from etcon.agent.process.lifecycle import live

    invitation = Invitation(*read_orders()["invitation"])
    when_parent_leaves(lambda: os._exit(Exit.INCOMPLETE))
    sys.exit(live(invitation, _WithoutSignals()))


if __name__ == "__main__":
    _main()

"""Simulates on several cores. Tasks and results cross to the worker processes as JSON lines."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from etcon.broker.lifeline import read_orders
from etcon.errors import IncompleteError, InputError
from etcon.scenarios.scenario import Scenario
from etcon.simulator.simulate import simulate
from etcon.simulator.studies import Driver, audited
from etcon.simulator.studies.measures import measures

Measures = dict[str, Any]
Results = Generator[tuple[int, Measures], None, None]


class Task(NamedTuple):
    number: int
    scenario: Scenario
    tolerance: float
    keep_in: Path | None


def one_at_a_time(driver: Driver, tasks: Iterable[Task]) -> Results:
    for task in tasks:
        yield task.number, measures(audited(driver, task.scenario, task.keep_in), task.tolerance)


def in_parallel(jobs: int, tasks: Iterable[Task]) -> Results:
    """In the order in which they finish."""
    workers = [_Worker() for _ in range(jobs)]
    idle, waiting = list(workers), iter(tasks)
    busy: dict[Future[Measures], tuple[int, _Worker]] = {}
    with ThreadPoolExecutor(jobs) as threads:
        try:
            while True:
                while idle and (task := next(waiting, None)):
                    worker = idle.pop()
                    busy[threads.submit(worker.do, task)] = task.number, worker
                if not busy:
                    return
                for future in wait(busy, return_when=FIRST_COMPLETED).done:
                    number, worker = busy.pop(future)
                    idle.append(worker)
                    yield number, future.result()
        finally:
            for worker in workers:
                worker.close()


class _Worker:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._send({"path": sys.path})

    def do(self, task: Task) -> Measures:
        assert self._process.stdout
        keep_in = task.keep_in and str(task.keep_in)
        with suppress(BrokenPipeError):
            self._send([task.scenario.to_document(), task.tolerance, keep_in])
        if not (line := self._process.stdout.readline()):
            raise IncompleteError(f"A worker died in run {task.number}. It may be out of memory.")
        answer: Measures = json.loads(line)
        if "refusal" in answer:
            raise InputError(answer["refusal"])
        return answer

    def close(self) -> None:
        self._process.terminate()
        self._process.wait()

    def _send(self, message: Any) -> None:
        assert self._process.stdin
        self._process.stdin.write(json.dumps(message).encode() + b"\n")
        self._process.stdin.flush()


def _work() -> None:
    # Leaving by an exception removes the run's temporary folder.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # a plug-in may print
    read_orders()
    for line in sys.stdin.buffer:
        document, tolerance, keep_in = json.loads(line)
        try:
            result = audited(simulate, Scenario.from_document(document), keep_in and Path(keep_in))
            answer = measures(result, tolerance)
        except InputError as error:
            answer = {"refusal": str(error)}
        print(json.dumps(answer), file=answers)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, BrokenPipeError):
        _work()

"""Simulates on several cores. Tasks and results cross to the worker processes as JSON lines."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from etcon.analysis.record.rundir import usable_cores
from etcon.broker.lifeline import read_orders
from etcon.errors import IncompleteError, InputError
from etcon.scenarios.scenario import Scenario
from etcon.simulator.simulate import simulate
from etcon.simulator.studies import Driver, audited
from etcon.simulator.studies.measures import compared, measures

Measures = dict[str, Any]


class Task(NamedTuple):
    number: int
    scenario: Scenario
    tolerance: float
    keep_in: Path | None
    compared: bool = False

    def perform(self, driver: Driver) -> Measures:
        result = audited(driver, self.scenario, self.keep_in)
        return measures(result, self.tolerance) | (compared(result.run) if self.compared else {})


class Runner:
    """Does tasks with `driver`, one at a time, or else simulates `jobs` at once.

    Its worker processes start when they are needed, and end with the `with` block.
    """

    def __init__(self, jobs: int | None, driver: Driver | None = None) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs is {jobs}, but it must be at least 1.")
        self._jobs = jobs or usable_cores()
        self._driver = driver or (simulate if self._jobs == 1 else None)
        self._workers: list[_Worker] = []
        self._threads = ThreadPoolExecutor(self._jobs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.stop()
        self._threads.shutdown()
        for worker in self._workers:
            worker.close()

    def results(self, tasks: Iterable[Task]) -> Iterator[tuple[int, Measures]]:
        """In the order in which they finish."""
        if not self._driver:
            yield from self._in_parallel(iter(tasks))
            return
        for task in tasks:
            with redirect_stdout(sys.stderr):  # a plug-in may print
                answer = task.perform(self._driver)
            yield task.number, answer

    def _in_parallel(self, waiting: Iterator[Task]) -> Iterator[tuple[int, Measures]]:
        idle = list(self._workers)
        busy: dict[Future[Measures], tuple[int, _Worker]] = {}
        while True:
            while len(busy) < self._jobs and (task := next(waiting, None)):
                if not idle:
                    self._workers.append(_Worker())
                worker = idle.pop() if idle else self._workers[-1]
                busy[self._threads.submit(worker.do, task)] = task.number, worker
            if not busy:
                return
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                number, worker = busy.pop(future)
                idle.append(worker)
                yield number, future.result()


class _Worker:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},  # each worker has one core
        )
        self._send({"path": sys.path})

    def do(self, task: Task) -> Measures:
        assert self._process.stdout
        keep_in = task.keep_in and str(task.keep_in)
        with suppress(BrokenPipeError):
            self._send([task.scenario.to_document(), task.tolerance, keep_in, task.compared])
        if not (line := self._process.stdout.readline()):
            raise IncompleteError(f"A worker died in run {task.number}. It may be out of memory.")
        answer: Measures = json.loads(line)
        if "refusal" in answer:
            raise InputError(answer["refusal"])
        return answer

    def stop(self) -> None:
        self._process.terminate()

    def close(self) -> None:
        with suppress(BrokenPipeError), self._process:
            pass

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
        document, tolerance, keep_in, is_compared = json.loads(line)
        task = Task(0, Scenario.from_document(document), tolerance, keep_in and Path(keep_in))
        try:
            answer = task._replace(compared=is_compared).perform(simulate)
        except InputError as error:
            answer = {"refusal": str(error)}
        print(json.dumps(answer), file=answers)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, BrokenPipeError):
        _work()

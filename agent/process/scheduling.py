"""CPU pinning and real-time priority, for the calling thread."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from etcon.agent.control.row import Row
from etcon.errors import InputError


def apply_scheduling(row: Row) -> None:
    if not row.pin and row.priority is None:
        return
    if sys.platform != "linux":
        raise InputError("timing.pin and timing.priority need Linux. Leave them out.")
    if row.pin:
        allowed = sorted(os.sched_getaffinity(0))
        cores = allowed if row.pin is True else row.pin
        if missing := sorted(set(cores) - set(allowed)):
            raise InputError(
                f"timing.pin names CPU {missing[0]}, but this process may only use {allowed}. "
                "Name those, or set timing.pin = true."
            )
        os.sched_setaffinity(0, {cores[(row.id - 1) % len(cores)]})
    if row.priority is not None:
        try:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(row.priority))
        except OSError as error:
            raise InputError(
                f"timing.priority = {row.priority} is not permitted here ({error.strerror}). It "
                f"needs `ulimit -r {row.priority}`, or CAP_SYS_NICE (in Docker, --cap-add "
                "SYS_NICE). Grant that, or leave timing.priority out."
            ) from error


@contextmanager
def starting_patient_threads() -> Iterator[None]:
    """Threads started inside keep their share of the CPU, but waking one preempts nobody.

    Otherwise ZeroMQ's I/O thread, woken by a send, takes the core in the middle of that send.
    """
    changed = False
    if sys.platform == "linux":
        with suppress(OSError):
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
                changed = True
    try:
        yield
    finally:
        if sys.platform == "linux" and changed:
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))

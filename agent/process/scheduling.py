"""CPU pinning and real-time priority, for the calling thread."""

import os
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from etcon.agent.control.row import Row
from etcon.agent.process.timers import libc
from etcon.errors import InputError

# Most C libraries lack this call. Its number is that for this Python's build, not for the kernel's.
_SCHED_SETATTR = {"x86_64-linux-gnu": 314, "aarch64-linux-gnu": 274}.get(
    getattr(sys.implementation, "_multiarch", "")
)
_ATTRIBUTES = struct.Struct("IIQiIQQQ")  # struct sched_attr
_LONGEST_SLICE = 100_000_000  # nanoseconds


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
def starting_patient_threads(*, crowded: bool) -> Iterator[None]:
    """Threads started inside keep their share of the CPU, but waking one preempts nobody.

    Otherwise ZeroMQ's I/O thread, woken by a send, takes the core in the middle of that send. In a
    crowd they also stand last in line.
    """
    changed = False
    if sys.platform == "linux":
        with suppress(OSError):
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                _set_policy(os.SCHED_BATCH, _LONGEST_SLICE if crowded else 0)
                changed = True
    try:
        yield
    finally:
        if sys.platform == "linux" and changed:
            _set_policy(os.SCHED_OTHER, 0)


def put_sends_first() -> None:
    """From now on, ZeroMQ's threads run only while no agent on this host wants the core.

    When many agents fall due together, their sends then come before the deliveries and all the
    work that those set off. The wait shows as latency. Without privilege there is no way back.
    The agent, for its part, stops preempting others: one caught in mid-send would go last in line.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            for thread in map(int, os.listdir("/proc/self/task")):  # noqa: PTH208
                if os.sched_getscheduler(thread) == os.SCHED_BATCH and thread != os.getpid():
                    os.sched_setscheduler(thread, os.SCHED_IDLE, os.sched_param(0))
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                _set_policy(os.SCHED_BATCH, 0)


def give_way() -> None:
    if sys.platform == "linux":
        os.sched_yield()


def _set_policy(policy: int, slice_ns: int) -> None:
    """From Linux 6.12, of two threads with equal claims, that with the shorter slice runs first."""
    if sys.platform == "linux":
        nice = os.getpriority(os.PRIO_PROCESS, 0)
        attributes = _ATTRIBUTES.pack(_ATTRIBUTES.size, policy, 0, nice, 0, slice_ns, 0, 0)
        if not _SCHED_SETATTR or libc().syscall(_SCHED_SETATTR, 0, attributes, 0):
            os.sched_setscheduler(0, policy, os.sched_param(0))

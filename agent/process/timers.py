"""One absolute timer on the monotonic clock."""

import asyncio
import ctypes
import os
import sys
import time
from collections.abc import Callable
from typing import Protocol

# Elsewhere there is no timerfd, and no safe fork. The variable lets tests take that path on Linux.
PORTABLE = sys.platform != "linux" or os.environ.get("ETCON_PORTABLE") == "1"

_ABSOLUTE = 1  # TFD_TIMER_ABSTIME


class Timer(Protocol):
    def arm(self, deadline_ns: int) -> None:
        """Replace the deadline. The callback must arm or close the timer, and may come early."""

    def close(self) -> None: ...


def make_timer(callback: Callable[[], None]) -> Timer:
    return _LoopTimer(callback) if PORTABLE else _KernelTimer(callback)


class _KernelTimer:
    """A timerfd, because the loops' own timers are rounded to milliseconds."""

    def __init__(self, callback: Callable[[], None]) -> None:
        libc = ctypes.CDLL(None, use_errno=True)
        self._set = libc.timerfd_settime
        self._descriptor = libc.timerfd_create(time.CLOCK_MONOTONIC, os.O_NONBLOCK | os.O_CLOEXEC)
        if self._descriptor < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        self._setting = (ctypes.c_long * 4)()  # struct itimerspec: an interval, then a deadline
        self._loop = asyncio.get_running_loop()
        # Arming clears an expiry, so the descriptor is never read.
        self._loop.add_reader(self._descriptor, callback)

    def arm(self, deadline_ns: int) -> None:
        self._setting[2], self._setting[3] = divmod(max(deadline_ns, 1), 1_000_000_000)
        self._set(self._descriptor, _ABSOLUTE, self._setting, None)

    def close(self) -> None:
        self._loop.remove_reader(self._descriptor)
        os.close(self._descriptor)


class _LoopTimer:
    def __init__(self, callback: Callable[[], None]) -> None:
        self._callback = callback
        self._loop = asyncio.get_running_loop()
        self._handle: asyncio.TimerHandle | None = None

    def arm(self, deadline_ns: int) -> None:
        self.close()
        wait = (deadline_ns - time.monotonic_ns()) / 1e9
        self._handle = self._loop.call_later(wait, self._callback)

    def close(self) -> None:
        if self._handle:
            self._handle.cancel()

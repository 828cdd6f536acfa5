"""One absolute timer on the monotonic clock."""

import asyncio
import ctypes
import os
import struct
import sys
import time
from collections.abc import Callable
from functools import cache
from typing import Any, Protocol

# Elsewhere there is no timerfd, and no safe fork. The variable lets tests take that path on Linux.
PORTABLE = sys.platform != "linux" or os.environ.get("ETCON_PORTABLE") == "1"

_ABSOLUTE = 1  # TFD_TIMER_ABSTIME


class Timer(Protocol):
    def arm(self, deadline_ns: int, /) -> None:
        """Replace the deadline. The callback must arm or close the timer, and may come early."""

    def close(self) -> None: ...


def make_timer(callback: Callable[[], None]) -> Timer:
    return _LoopTimer(callback) if PORTABLE else _KernelTimer(callback)


def _timerfd() -> tuple[int, Callable[[int], None]]:
    """A new descriptor, and the function that sets its deadline. One of 0 would switch it off."""
    flags = os.O_NONBLOCK | os.O_CLOEXEC
    if sys.platform == "linux" and sys.version_info >= (3, 13):
        own = os.timerfd_create(time.CLOCK_MONOTONIC, flags=flags)

        def set_directly(deadline: int) -> None:
            os.timerfd_settime_ns(own, flags=_ABSOLUTE, initial=max(deadline, 1))

        return own, set_directly
    create, settime, pack = timerfd_calls()
    descriptor = create(time.CLOCK_MONOTONIC, flags)
    if descriptor < 0:
        raise _last_error("timerfd_create")

    def set_deadline(deadline: int) -> None:
        if deadline < 1:
            deadline = 1
        setting = pack(0, 0, deadline // 1_000_000_000, deadline % 1_000_000_000)
        if settime(descriptor, _ABSOLUTE, setting, None):
            raise _last_error("timerfd_settime")

    return descriptor, set_deadline


@cache
def libc() -> ctypes.CDLL:
    """For calls that never wait, and so need not release the interpreter's lock."""
    return ctypes.PyDLL(None, use_errno=True)


@cache
def timerfd_calls() -> tuple[Any, Any, Callable[..., bytes]]:
    """timerfd_create, timerfd_settime, and what packs its setting: an interval and a deadline."""
    library = libc()
    # Only 32-bit libraries have this name. It settles the width of the seconds, which under the
    # plain name is 64 bits in musl and a long in glibc.
    if wide := getattr(library, "__timerfd_settime64", None):
        return library.timerfd_create, wide, struct.Struct("4q").pack
    return library.timerfd_create, library.timerfd_settime, struct.Struct("4l").pack


def _last_error(call: str) -> OSError:
    number = ctypes.get_errno()
    return OSError(number, f"{call}: {os.strerror(number)}")


class _KernelTimer:
    """A timerfd, because the loops' own timers are rounded to milliseconds."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self._descriptor, self.arm = _timerfd()
        self._loop = asyncio.get_running_loop()
        # Arming clears an expiry, so the descriptor is never read.
        self._loop.add_reader(self._descriptor, callback)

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

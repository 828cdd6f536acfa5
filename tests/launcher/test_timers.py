"""The kernel's timer, and the C libraries through which older Pythons reach it."""

import asyncio
import errno
import os
import struct
import sys
import time
from types import SimpleNamespace

import pytest

from etcon.agent.process import timers

pytestmark = pytest.mark.skipif(timers.PORTABLE, reason="needs timerfd")


@pytest.mark.parametrize("ahead", [-(10**30), 0, 20_000_000])
async def test_it_fires_and_never_early(ahead):
    fired = asyncio.Event()
    timer, deadline = timers.make_timer(fired.set), time.monotonic_ns() + ahead
    timer.arm(deadline)
    await asyncio.wait_for(fired.wait(), 30)
    timer.close()
    assert time.monotonic_ns() >= deadline


def test_a_refusal_by_the_kernel_is_raised():
    descriptor, set_deadline = timers._timerfd()
    os.close(descriptor)
    with pytest.raises(OSError) as raised:
        set_deadline(1)
    assert raised.value.errno == errno.EBADF


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="Python calls the C library itself")
def test_a_32_bit_library_gets_64_bit_seconds_under_the_name_that_takes_them(monkeypatch):
    given = []
    calls = {
        "timerfd_create": lambda clock, flags: 7,
        "__timerfd_settime64": lambda *arguments: given.append(bytes(arguments[2])),
    }
    monkeypatch.setattr(timers, "libc", lambda: SimpleNamespace(**calls))
    monkeypatch.setattr(timers, "timerfd_calls", timers.timerfd_calls.__wrapped__)
    timers._timerfd()[1](5 * 10**9 + 3)
    assert given == [struct.pack("4q", 0, 0, 5, 3)]

"""Agents forked from this process, with which they share most of their memory. Linux only.

This process must never have opened a ZeroMQ context, since none survives a fork.
"""

import gc
import importlib
import os
import select
import signal
import struct
import sys
import time
import traceback
from collections.abc import Sequence
from typing import NoReturn

from etcon.agent.process.invitation import Exit, Invitation
from etcon.agent.process.lifecycle import live
from etcon.agent.process.pressure import quota_statistics
from etcon.agent.process.rehearsal import Understudy
from etcon.agent.process.timers import libc, timerfd_calls
from etcon.broker.messages import BroadcastCodec

_SET_PARENT_DEATH_SIGNAL = 1
_ROUNDS = 20  # of rehearsal, after which Python has specialised the code for every child
_ENDING = {signal.SIGINT, signal.SIGTERM}
# A child's pid, and when to continue it. Before a planned crash, minus the exit code to report.
_REQUEST = struct.Struct("qq")


class ForkedBrood:
    def __init__(self, preload: Sequence[str]) -> None:
        for module in preload:
            importlib.import_module(module)
        # What is done here once, no child has to do.
        quota_statistics()
        timerfd_calls()
        Understudy(1.0, BroadcastCodec(b"", None, False).encode).rehearse(_ROUNDS)
        self._prctl = libc().prctl
        self._alive: set[int] = set()
        self._stopped: set[int] = set()
        self._requests: dict[int, int] = {}
        self._inbox, self._outbox = os.pipe()
        self._signals, self._signal_sink = os.pipe2(os.O_NONBLOCK)
        signal.signal(signal.SIGCHLD, lambda number, frame: None)
        signal.set_wakeup_fd(self._signal_sink, warn_on_full_buffer=False)
        gc.collect()
        gc.freeze()  # or a child's collector would write to, and so copy, every shared page

    def __len__(self) -> int:
        return len(self._alive)

    def start(self, invitation: Invitation) -> int:
        parent = os.getpid()
        # Held back until the child is on the list, and has dropped this process's handlers.
        signal.pthread_sigmask(signal.SIG_BLOCK, _ENDING)
        try:
            pid = os.fork()
            if not pid:
                self._become_agent(parent, invitation)
            self._alive.add(pid)
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _ENDING)
        return pid

    def wait(self, timeout: float) -> list[tuple[int, int]]:
        for pid in self._stalled():
            timeout = min(timeout, max(self._requests[pid] - time.monotonic_ns(), 0) / 1e9)
        if select.select([self._signals], [], [], timeout)[0]:
            os.read(self._signals, 4096)
        ended = self._reap()
        for pid in self._stalled():
            if self._requests[pid] <= time.monotonic_ns():
                del self._requests[pid]
                self._stopped.remove(pid)
                os.kill(pid, signal.SIGCONT)
        return ended

    def end(self, *, gently: bool) -> None:
        for pid in self._alive:
            os.kill(pid, signal.SIGTERM if gently else signal.SIGKILL)
            os.kill(pid, signal.SIGCONT)

    def _stalled(self) -> list[int]:
        """Only those seen to stop: a SIGCONT that came before its SIGSTOP would be lost."""
        return [pid for pid in self._stopped if self._requests.get(pid, 0) > 0]

    def _reap(self) -> list[tuple[int, int]]:
        ended = []
        while self._alive:
            pid, status = os.waitpid(-1, os.WNOHANG | os.WUNTRACED)
            if not pid:
                break
            # A child writes its request before it stops or crashes.
            while select.select([self._inbox], [], [], 0)[0]:
                requests = os.read(self._inbox, 256 * _REQUEST.size)
                self._requests.update(_REQUEST.iter_unpack(requests))
            if os.WIFSTOPPED(status):
                self._stopped.add(pid)
            elif pid in self._alive:
                self._alive.remove(pid)
                self._stopped.discard(pid)
                request = self._requests.pop(pid, 0)
                ended.append((pid, -request if request < 0 else os.waitstatus_to_exitcode(status)))
        return ended

    def _become_agent(self, parent: int, invitation: Invitation) -> NoReturn:
        code = 1
        try:
            # Unlike a pipe, this also ends an agent that is stopped, or stuck in a user's code.
            self._prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
            if os.getppid() == parent:
                signal.set_wakeup_fd(-1)
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                signal.signal(signal.SIGTERM, signal.SIG_DFL)
                signal.signal(signal.SIGINT, signal.SIG_IGN)
                signal.pthread_sigmask(signal.SIG_UNBLOCK, _ENDING)
                os.dup2(2, 1)  # standard output is the parent's line to the launcher
                code = live(invitation, _Signals(self._outbox))
            sys.stdout.flush()
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(code)


class _Signals:
    def __init__(self, outbox: int) -> None:
        self._outbox = outbox

    def stall(self, until_ns: int) -> None:
        os.write(self._outbox, _REQUEST.pack(os.getpid(), until_ns))
        signal.raise_signal(signal.SIGSTOP)

    def crash(self, code: Exit) -> NoReturn:
        os.write(self._outbox, _REQUEST.pack(os.getpid(), -code))
        while True:
            signal.raise_signal(signal.SIGKILL)

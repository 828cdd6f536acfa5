"""An agent's connection to the launcher: orders, logs, and the launcher's clock."""

import asyncio
import os
import time
from collections.abc import Callable
from typing import Any

import zmq

from etcon.agent.process.invitation import Exit, Invitation
from etcon.agent.process.log_pipe import LogPipeWriter
from etcon.broker import messages
from etcon.broker.clocks import ClockOffset
from etcon.broker.reader import Reader
from etcon.broker.sockets import Sockets

_PING_PERIOD = 1.0
# Counted in pings and not in seconds, so that an agent's own stall does not count.
_UNANSWERED_PINGS = 6
_UNANSWERED_AT_FIRST = 15
_CLOCK_SAMPLES = 12
_LAST_WORDS_MS = 1000


class DismissedError(Exception):
    """This agent's part is over. `args` are the exit code and a sentence, which may be empty."""


class Uplink:
    def __init__(self, sockets: Sockets, invitation: Invitation) -> None:
        self._invitation = invitation
        self._socket = sockets.client(zmq.DEALER)
        self._socket.routing_id = b"a" + os.urandom(15)  # survives a reconnection
        self._socket.connect(invitation.launcher)
        self._reader = Reader(self._socket, self._receive)
        self._loop = asyncio.get_running_loop()
        self._orders: asyncio.Queue[tuple[str, tuple[Any, ...]]] = asyncio.Queue()
        self._unanswered = 0
        self._answered = False
        self._measuring = 0
        self.clock = ClockOffset()
        self.on_clock: Callable[[], None] = lambda: None
        self.standing_orders: dict[str, Callable[..., None]] = {}  # carried out as they come
        self.rejected = 0
        self._pipe = LogPipeWriter(invitation.folder) if invitation.folder else None
        self._logged_bytes = 0
        if not invitation.local:
            self._loop.call_soon(self._keep_in_touch)

    def send(self, kind: str, *fields: Any) -> None:
        self._socket.send(messages.encode_control(kind, *fields))
        self._loop.call_soon(self._reader.drain)

    def hand_in(self, data: bytes, progress: tuple[Any, ...]) -> None:
        """The next chunk of the log. Never blocks: the control socket's queue has no limit."""
        offset, pipe = self._logged_bytes, self._pipe
        self._logged_bytes += len(data)
        if not (pipe and pipe.write((self._invitation.id, offset, data, progress))):
            self._close_pipe()  # for good, or a later chunk could overtake this one
            self.send("log", offset, data, progress)

    def post(self, kind: str, *fields: Any) -> None:
        """Put one of the agent's own events in line with the launcher's orders."""
        self._orders.put_nowait((kind, fields))

    async def next_order(self, *kinds: str) -> tuple[str, tuple[Any, ...]]:
        while True:
            kind, fields = await self._orders.get()
            if kind in kinds:
                return kind, fields
            if kind == "dismissed":
                raise DismissedError(*fields)
            if kind in ("bye", "stop", "terminated") and "terminated" not in kinds:
                raise DismissedError(Exit.INCOMPLETE, "the run was stopped before it began")

    async def measure_clock(self) -> None:
        self._measuring = _CLOCK_SAMPLES
        self._ping()
        await self.next_order("measured")

    def close(self, *, flush: bool) -> None:
        self._close_pipe()
        self._reader.close(_LAST_WORDS_MS if flush else 0)

    def _close_pipe(self) -> None:
        if self._pipe:
            self._pipe.close()
            self._pipe = None

    def _receive(self, frame: bytes) -> None:
        try:
            kind, fields = messages.decode_control(frame)
        except messages.VersionError as error:
            self.post("dismissed", Exit.REFUSED, messages.version_clash("the launcher", error))
            return
        except messages.MalformedError:
            self.rejected += 1
            return
        self._unanswered, self._answered = 0, True
        if kind == "pong":
            self._pong(*fields)
        elif kind in self.standing_orders:
            self.standing_orders[kind](*fields)
        elif kind == "refused":
            self.post("dismissed", Exit.REFUSED, f"the launcher refused this agent: {fields[0]}")
        else:
            self.post(kind, *fields)

    def _ping(self) -> None:
        self.send("ping", time.monotonic_ns())

    def _pong(self, asked: int, answer: int) -> None:
        self.clock.add(asked, answer, time.monotonic_ns())
        self.on_clock()
        if self._measuring:
            self._measuring -= 1
            if self._measuring:
                self._ping()
            else:
                self.post("measured")

    def _keep_in_touch(self) -> None:
        launcher = self._invitation.launcher
        if self._socket.closed:
            return
        if self._answered and self._unanswered >= _UNANSWERED_PINGS:
            self.post("dismissed", Exit.INCOMPLETE, f"the launcher at {launcher} is gone")
        elif self._unanswered >= _UNANSWERED_AT_FIRST:
            advice = "Check that it is `etcon run --listen`, and that both use the same key file"
            self.post("dismissed", Exit.REFUSED, f"{launcher} does not answer. {advice}")
        else:
            self._unanswered += 1
            self._ping()
            self._loop.call_later(_PING_PERIOD, self._keep_in_touch)

"""The listener's end of its emulated links: which messages are applied, and when."""

from collections.abc import Callable
from heapq import heappop, heappush
from math import inf
from typing import Any

from etcon.agent.control.row import Row
from etcon.broker.broadcast import Broadcast
from etcon.broker.links import Link

# The time, the sender, its value, when it was sent, and its integral and stretch.
Deliver = Callable[[float, int, Any, float, Any, int], None]


class Inbox:
    """Logs each message's fate with `write`, and passes those to apply to `deliver`."""

    deliver: Deliver

    def __init__(self, row: Row, write: Callable[[tuple[Any, ...]], None]) -> None:
        self._write = write
        self._links = {j: Link(model, row.seed, row.id, j) for j, model in row.links}
        self._newest = {j: 0 for j, _ in row.weights}
        self._in_flight: list[tuple[float, Broadcast]] = []
        self.next_due = inf  # when `release` next has work
        # Call this when a message has reached this end of a link.
        self.arrive: Callable[[float, Broadcast], None] = self._pass if row.links else self._apply

    def _pass(self, now: float, message: Broadcast) -> None:
        link = self._links.get(message.sender)
        if link is None:
            self._apply(now, message)
        elif link.drops(message.seq, message.t):
            self._skip(now, message, "lost")
        elif latency := link.latency(message.seq):
            heappush(self._in_flight, (now + latency, message))
            self.next_due = self._in_flight[0][0]
        else:
            self._apply(now, message)

    def arrive_late(self, now: float, message: Broadcast) -> None:
        """A message has come after the halt."""
        link = self._links.get(message.sender)
        lost = link is not None and link.drops(message.seq, message.t)
        self._skip(now, message, "lost" if lost else "in_flight")

    def release(self, now: float) -> None:
        """Apply the messages whose delay is over."""
        while self.next_due <= now:
            message = heappop(self._in_flight)[1]
            self.next_due = self._in_flight[0][0] if self._in_flight else inf
            self._apply(now, message)

    def abandon(self, now: float) -> None:
        """At the halt: log those that are still on their way."""
        for _, message in sorted(self._in_flight):
            self._skip(now, message, "in_flight")
        self._in_flight.clear()
        self.next_due = inf

    def _apply(self, now: float, message: Broadcast) -> None:
        sender, seq, sent_at, value, integral, stretch = message
        if seq <= self._newest[sender]:
            self._skip(now, message, "overtaken")
            return
        self._newest[sender] = seq
        record = ("apply", now, sender, seq, sent_at, value, integral)
        self._write(record if stretch == 1 else (*record, stretch))
        self.deliver(now, sender, value, sent_at, integral, stretch)

    def _skip(self, now: float, message: Broadcast, why: str) -> None:
        self._write(("skip", now, message.sender, message.seq, why))

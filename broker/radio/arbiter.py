"""Decides when each frame is on the air, and who hears it. It has no clock and no socket.

All agents share one collision domain, at equal power. Times are whole nanoseconds of model time,
and chance is keyed by the seed and the frame, so the same frames always meet the same fates.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from heapq import heappop, heappush
from itertools import pairwise
from math import comb, exp, inf
from typing import Generic, TypeVar

from etcon.broker.links import uniform
from etcon.broker.radio.model import ALOHA, OVERHEAD, RadioModel

Cargo = TypeVar("Cargo")

# Unslotted CSMA/CA of IEEE 802.15.4. Times are in bits, which last 4 µs at 250 kbit/s.
_BACKOFF_PERIOD = 80
_SENSING = 32
_TURNAROUND = 48
_BACKOFF_EXPONENTS = (3, 4, 5, 5, 5)  # one for each try


@dataclass(eq=False)
class Frame(Generic[Cargo]):
    sender: int
    seq: int
    cargo: Cargo
    stamp: int  # when the sender handed it over
    entered: int  # later than that only if it reached the arbiter too late
    start: int | None = None  # None if it never got the channel
    end: int = 0  # of its time on the air, or of its last try
    heard_by: Sequence[int] = ()
    missed_by: Sequence[int] = ()
    tries: int = 0
    rivals: list[tuple[int, int, int]] = field(default_factory=list)  # start, end, sender


class Arbiter(Generic[Cargo]):
    """Each agent's radio sends its frames one at a time, in order."""

    def __init__(
        self, model: RadioModel, seed: int, listeners: Mapping[int, Sequence[int]]
    ) -> None:
        self._model, self._seed, self._listeners = model, seed, listeners
        self._airtime = self._nanoseconds(8 * (model.payload + OVERHEAD))
        self._queues: dict[int, deque[Frame[Cargo]]] = defaultdict(deque)
        self._events: list[tuple[int, int]] = []  # time, sender: the next step of its first frame
        self._on_air: dict[int, tuple[int, int, int]] = {}  # or about to be; by sender
        self._settled = 0  # the time of the last step taken

    @property
    def wake_at(self) -> float:
        """When `advance` next has work, in model seconds."""
        return self._events[0][0] / 1e9 if self._events else inf

    def submit(self, t: float, sender: int, seq: int, cargo: Cargo) -> None:
        """Frames of different senders may come in any order. What is settled stays settled."""
        stamp = round(t * 1e9)
        queue = self._queues[sender]
        queue.append(Frame(sender, seq, cargo, stamp, max(stamp, self._settled)))
        if len(queue) == 1:
            self._begin(queue[0])

    def newest(self, sender: int) -> Frame[Cargo] | None:
        """The sender's last frame, if it is still undecided."""
        queue = self._queues[sender]
        return queue[-1] if queue else None

    def advance(self, t: float) -> Iterator[Frame[Cargo]]:
        """The frames that end by `t`. Submit all that are stamped before `t` first."""
        while self._events and self.wake_at <= t:
            self._settled, sender = heappop(self._events)
            queue = self._queues[sender]
            frame = queue[0]
            if frame.start is not None:
                self._receive(frame)
            elif self._contend(frame):
                continue
            queue.popleft()
            if queue:
                self._begin(queue[0])
            yield frame

    def _begin(self, frame: Frame[Cargo]) -> None:
        ready = max(frame.entered, self._settled)
        if self._model.kind == ALOHA:
            self._transmit(frame, ready)
        else:
            self._back_off(frame, ready)

    def _back_off(self, frame: Frame[Cargo], since: int) -> None:
        chance = uniform("backoff", self._seed, frame.sender, frame.seq, frame.tries)
        periods = int(chance * 2 ** _BACKOFF_EXPONENTS[frame.tries])
        frame.tries += 1
        frame.end = since + self._nanoseconds(periods * _BACKOFF_PERIOD + _SENSING)
        heappush(self._events, (frame.end, frame.sender))

    def _contend(self, frame: Frame[Cargo]) -> bool:
        """Act on the channel's state at the end of sensing. Returns False to give the frame up."""
        now = self._settled
        # A frame that begins at this very instant has not reached the sensing radio yet.
        if not any(start < now < end for start, end, _ in self._on_air.values()):
            self._transmit(frame, now + self._nanoseconds(_TURNAROUND))
        elif frame.tries < len(_BACKOFF_EXPONENTS):
            self._back_off(frame, now)
        else:
            return False
        return True

    def _transmit(self, frame: Frame[Cargo], start: int) -> None:
        frame.start, frame.end = start, start + self._airtime
        own = (start, frame.end, frame.sender)
        for other in self._on_air.values():
            if other[0] < frame.end and start < other[1]:
                frame.rivals.append(other)
                self._queues[other[2]][0].rivals.append(own)
        self._on_air[frame.sender] = own
        heappush(self._events, (frame.end, frame.sender))

    def _receive(self, frame: Frame[Cargo]) -> None:
        start, _, _ = self._on_air.pop(frame.sender)
        listeners = self._listeners[frame.sender]
        if not frame.rivals:
            frame.heard_by = listeners
            return
        heard = set()
        if self._model.kind != ALOHA and start <= min(frame.rivals)[0]:
            heard = self._captors(frame, start)
        frame.heard_by = [agent for agent in listeners if agent in heard]
        frame.missed_by = [agent for agent in listeners if agent not in heard]

    def _captors(self, frame: Frame[Cargo], start: int) -> set[int]:
        """Those who lock on to a frame that no rival began before, and decode it in the noise."""
        seed, sender, rivals = self._seed, frame.sender, frame.rivals
        edges = sorted({start, frame.end, *(begin for begin, _, _ in rivals)})
        survival = 1.0
        for since, until in pairwise(edges):
            interferers = sum(begin <= since for begin, _, _ in rivals)
            bits = (until - since) * self._model.bitrate / 1e9
            survival *= (1 - _bit_error_rate(interferers)) ** bits
        sending = {rival for _, _, rival in rivals}
        # Of frames that begin together, each listener locks on to one.
        tied = sorted([sender, *(rival for begin, _, rival in rivals if begin == start)])
        return {
            agent
            for agent in self._listeners[sender]
            if agent not in sending
            and tied[int(uniform("lock", seed, agent, start) * len(tied))] == sender
            and uniform("noise", seed, agent, sender, frame.seq) < survival
        }

    def _nanoseconds(self, bits: int) -> int:
        return round(bits * 1e9 / self._model.bitrate)


@cache
def _bit_error_rate(interferers: int) -> float:
    """The standard's formula for O-QPSK, with SINR = 1 / interferers."""
    if not interferers:
        return 0.0
    terms = ((-1) ** m * comb(16, m) * exp(20 / interferers * (1 / m - 1)) for m in range(2, 17))
    return 8 / 15 / 16 * sum(terms)

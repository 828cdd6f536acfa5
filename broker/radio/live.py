"""One run's radio in the broker: the arbiter on a real clock. docs/protocol.md has its messages."""

from collections.abc import Callable, Sequence
from math import inf
from typing import Any, NamedTuple

from etcon.broker import messages
from etcon.broker.clocks import ClockOffset
from etcon.broker.messages import FAREWELL, PROBE, RUN_ID_BYTES, MalformedError
from etcon.broker.radio.arbiter import Arbiter
from etcon.broker.radio.model import RadioModel
from etcon.broker.radio.record import Recorder

# Real seconds.
HOLD = 0.004  # the arbiter stays this far behind the clock, for stamped frames to reach it
_AFTER_THE_END = 0.5  # by now no frame is still to come, so a backlog need not be waited out
_LAST_CALL = 0.1  # the order to close comes by another socket, and may overtake waiting frames
_REPORT_PERIOD = 0.25

_CHUNK_BYTES = 256 * 1024

# The messages between the broker and the launcher, and the types of their fields.
ORDERS: messages.Table = {
    "open": (tuple,),
    "start": (int,),
    "alive": (),
    "pong": (int, int),
    "close": (),
}
REPORTS: messages.Table = {"ping": (int,), "record": (int, bytes, bool), "unknown": ()}


class Setup(NamedTuple):
    """What the launcher tells the broker of a run."""

    model: RadioModel
    seed: int
    speed: float
    duration: float
    digest: str
    stations: tuple[tuple[bytes, tuple[int, ...]], ...]  # by agent: its own run id, its listeners

    @classmethod
    def from_wire(cls, fields: Any) -> "Setup":
        """One run's bad order must not bring down a broker that others share."""
        try:
            (kind, payload, bitrate), seed, speed, duration, digest, stations = fields
            setup = cls(
                RadioModel(kind, int(payload), float(bitrate)),
                seed,
                float(speed),
                float(duration),
                digest,
                tuple((run_id, tuple(listeners)) for run_id, listeners in stations),
            )
            agents = range(1, len(stations) + 1)
            if all(
                0 < number < 1e12 for number in (*setup.model[1:], setup.speed, setup.duration)
            ) and all(
                type(run_id) is bytes and all(type(i) is int and i in agents for i in listeners)
                for run_id, listeners in setup.stations
            ):
                return setup
        except (TypeError, ValueError, OverflowError):
            pass
        raise MalformedError


class LiveRadio:
    """Every `now` is this host's monotonic clock, in nanoseconds."""

    def __init__(self, name: bytes, setup: Setup, publish: Callable[[bytes], object]) -> None:
        self._name, self._setup, self._publish = name, setup, publish
        self.run_ids = [run_id for run_id, _ in setup.stations]
        self._listeners = {i: listeners for i, (_, listeners) in enumerate(setup.stations, 1)}
        # A frame's cargo is its bytes, then any farewell that has to wait behind it.
        self._arbiter: Arbiter[list[bytes]] = Arbiter(setup.model, setup.seed, self._listeners)
        self._hold = HOLD * setup.speed
        self._recorder = Recorder(setup.digest, self._hold)
        self._clock = ClockOffset()
        self._start: int | None = None  # the launcher's clock at t = 0
        self._recorded_bytes = 0
        self._report_at = 0.0
        self._gathering_until: float | None = None
        self._close_at = inf

    def hear(self, frame: bytes) -> None:
        """Take a frame from an agent of this run."""
        sender, seq, t = messages.read_frame(frame)[:3]
        if sender not in self._listeners or not frame.startswith(self.run_ids[sender - 1]):
            raise MalformedError
        body = frame[RUN_ID_BYTES:]
        if seq > PROBE:
            if abs(t) > 2 * self._setup.duration + 1:
                raise MalformedError
            self._arbiter.submit(t, sender, seq, [body])
        elif seq == FAREWELL and (waiting := self._arbiter.newest(sender)):
            waiting.cargo.append(body)
        else:
            self._pass_on(body, self._listeners[sender])

    def obey(self, now: int, kind: str, fields: tuple[Any, ...]) -> None:
        if kind == "pong":
            asked, answer = fields
            self._clock.add(asked, answer, now)
        elif kind == "start":
            (self._start,) = fields
        elif kind == "close":
            self._close_at = now / 1e9 + _LAST_CALL

    def work(self, now: int) -> float:
        """Call this once every waiting frame is heard. Returns the real seconds until the next."""
        seconds = now / 1e9
        if seconds >= self._report_at:
            self._report_at = seconds + _REPORT_PERIOD
            self._report()
            self._tell("ping", now)
        t, speed = self._model_time(now), self._setup.speed
        if seconds >= self._close_at:
            self._close_at = inf
            self._release(inf, t)
            self._recorder.close()
            self._report(last=True)
        if self._gathering_until is None and t > self._arbiter.wake_at + 2 * self._hold:
            # Something was frozen, and more old frames may be on their way: decide them together.
            self._gathering_until = seconds + HOLD
        if self._gathering_until is not None and seconds < self._gathering_until:
            return self._gathering_until - seconds
        self._gathering_until = None
        over = t > self._setup.duration + _AFTER_THE_END * speed
        self._release(inf if over else t - self._hold, t)
        next_decision = (self._arbiter.wake_at + self._hold - t) / speed
        return min(self._report_at - seconds, self._close_at - seconds, next_decision)

    def _model_time(self, now: int) -> float:
        """The earliest that it can be, so that no frame is passed on too soon."""
        if self._start is None:
            return -inf
        elapsed = now - self._clock.offset - self._clock.bound(now) - self._start
        return elapsed / 1e9 * self._setup.speed

    def _release(self, until: float, t: float) -> None:
        for frame in self._arbiter.advance(until):
            body, *farewells = frame.cargo
            self._pass_on(body, frame.heard_by)
            for farewell in farewells:
                self._pass_on(farewell, self._listeners[frame.sender])
            self._recorder.note(frame, max(t - self._hold - frame.end / 1e9, 0.0))
            if len(self._recorder.pending) > _CHUNK_BYTES:
                self._report()

    def _pass_on(self, body: bytes, listeners: Sequence[int]) -> None:
        for listener in listeners:
            self._publish(self.run_ids[listener - 1] + body)

    def _report(self, last: bool = False) -> None:
        if data := self._recorder.take():
            self._tell("record", self._recorded_bytes, data, last)
            self._recorded_bytes += len(data)

    def _tell(self, kind: str, *fields: Any) -> None:
        self._publish(self._name + messages.encode_control(kind, *fields))

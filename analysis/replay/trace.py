"""One agent's replayed history, and its state at any time."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from etcon.agent.control.row import Row
from etcon.agent.control.signals import KnownSignals
from etcon.agent.control.vector import coordinates
from etcon.analysis.replay.stack import Stack

if TYPE_CHECKING:
    from etcon.analysis.devices.facts import DeviceFacts
    from etcon.analysis.replay.agent.plant_track import PlantTrack

Floats = NDArray[np.float64]
Table = NDArray[Any]  # a structured array

APPLIED, LOST, OVERTAKEN, IN_FLIGHT = range(4)
FATES = {"lost": LOST, "overtaken": OVERTAKEN, "in_flight": IN_FLIGHT}


class Layouts(NamedTuple):
    segment: np.dtype[Any]
    send: np.dtype[Any]
    arrival: np.dtype[Any]


@cache
def layouts(width: int) -> Layouts:
    """The tables' columns. States always have `width` coordinates here, 1 for scalars."""

    def columns(whole: str, real: str, states: str) -> np.dtype[Any]:
        return np.dtype(
            [(name, "i4") for name in whole.split()]
            + [(name, "f8") for name in real.split()]
            + [(name, "f8", (width,)) for name in states.split()]
        )

    return Layouts(
        # From t to the next segment, ẑ and φ̂ are constant. s is χ + e²; e leaves out disturbance.
        segment=columns("", "t phi s", "x_hat e z"),
        # t_due is NaN for a heartbeat. jump is the change in x̂.
        send=columns("agent seq", "t t_sent t_due", "value jump integral"),
        # t_from is the sender's t. jump is the change in the value held.
        arrival=columns("receiver sender seq fate", "t t_from", "value jump integral"),
    )


class Answer(NamedTuple):
    """A trigger that was answered late, or never."""

    t_due: float
    delay: float
    limiter: float  # how much of the delay the rate limiter was closed
    clock_negative: bool
    answered: bool
    seq: int = 0  # of the broadcast that answered it, or would have
    last_broadcast: float = 0.0  # before it fell due


class Late(NamedTuple):
    """A time when the process should have been running and was not."""

    start: float
    end: float
    queued: float  # model seconds it recently spent runnable, waiting for a CPU
    throttled: int  # times its CPU quota recently ran out


@dataclass
class Trace:
    row: Row
    _segments: Table | Callable[[], Table]
    horizon: float = 0.0  # the log covers [0, horizon]
    ending: str | None = None  # the reason in its halt record
    detail: str = ""
    cut: str | None = None  # why the log is not whole
    rejected: int = 0
    disagreements: list[tuple[float, str]] = field(default_factory=list)  # with the replay
    misses: list[Answer] = field(default_factory=list)
    negative_clocks: list[tuple[float, float]] = field(default_factory=list)  # t, χ
    late_heartbeats: list[tuple[float, float]] = field(default_factory=list)  # when due, how late
    lates: list[Late] = field(default_factory=list)
    clocks: list[tuple[float, ...]] = field(default_factory=list)  # t, offset, error bound
    # At each broadcast and the horizon: t, and the total that the user's w(t, x) has added.
    function_totals: Floats | None = None
    resets: Floats | None = None  # when each gap but the first began, if anything pushed it
    pushed: Any = 0.0  # all that disturbance, a plant's shortfall or a leader's path added to x
    repaid: Any = 0.0  # all that keep_average added to x
    rested: Any = 0.0  # ∫ ẑ while it rested
    drops: list[tuple[int, float, float | None]] = field(default_factory=list)  # whom, from, until
    rests: list[tuple[float, float]] = field(default_factory=list)  # from, until
    outages: list[tuple[float, float]] = field(default_factory=list)  # from a crash to a boot
    wanted: "array[float]" = field(default_factory=lambda: array("d"))  # each send's heartbeat time
    tied: bool = True  # whether the log names its scenario, as those of format 1 do not
    due_checked: bool = True  # whether the replay recomputed the due times
    started: float = 0.0  # a device's first send, on the common time axis
    device: "DeviceFacts | None" = None
    plant: "PlantTrack | None" = None

    @property
    def segments(self) -> Table:
        return self._segments() if callable(self._segments) else self._segments

    @segments.setter
    def segments(self, segments: Table) -> None:
        self._segments = segments

    @property
    def width(self) -> int:
        return len(coordinates(self.row.x0))

    def store_in(self, stack: Stack) -> None:
        stack.append(self.segments)
        self._segments = partial(stack.__getitem__, len(stack.bounds) - 2)

    def follow(self, plant: "PlantTrack") -> None:
        """Take the plant's part out of `function_totals`. With no function, nothing may be left."""
        self.plant = plant
        self.disagreements += plant.disagreements()
        table = self.function_totals
        assert table is not None
        table[:, 1:] -= plant.logged_shortfall(table[:, 0])
        if self.row.disturbance and self.row.disturbance.function:
            return
        self.function_totals = None
        sizes = plant.size + np.abs(self.segments["x_hat"]).max() + np.abs(self.pushed).max()
        unexplained = np.abs(np.diff(table[:, 1:], axis=0)).max(axis=1) > 1e-9 * sizes + 1e-150
        unexplained &= table[1:, 0] <= plant.logged_until
        text = "its broadcast is not where its plant stood"
        self.disagreements += [(t, text) for t in table[1:, 0][unexplained].tolist()]

    def state(self, times: Floats) -> Floats:
        """x at each time, shape (times, width). It stays as it was after the horizon."""
        segment, elapsed = self._locate(times)
        x: Floats = segment["x_hat"] + (segment["e"] - segment["z"] * elapsed[:, None])
        return x + self._displacement(times) if self._is_pushed else x

    def disturbance(self, times: Floats) -> Floats:
        """∫ w since the start, without a plant's or a leader's motion. Shape (times, width)."""
        if not self.row.disturbance or self.device:
            return np.zeros((len(times), self.width))
        times = self._alive(times)
        totals = self._signals(times)
        for outage in self.outages:
            totals[times >= outage[1]] -= np.diff(self._signals(np.array(outage)), axis=0)
        return totals

    def shortfall(self, times: Floats) -> Floats:
        """∫ (ẋ − u) of its plant since the start, shape (times, width)."""
        if not self.plant:
            return np.zeros((len(times), self.width))
        return self.plant.shortfall(self._alive(times))

    def headings(self, times: Floats) -> Floats | None:
        return self.plant.headings(self._alive(times)) if self.plant else None

    def broadcast_value(self, times: Floats) -> Floats:
        x_hat: Floats = self._locate(times)[0]["x_hat"]
        return x_hat

    def clock(self, times: Floats) -> tuple[Floats, Floats]:
        """χ and h at each time, as the paper's law has them."""
        segment, elapsed = self._locate(times)
        row = self.row
        e = segment["e"] - segment["z"] * elapsed[:, None]
        total = segment["s"] + row.sigma * segment["phi"] * elapsed
        chi = total - (e * e).sum(axis=1)
        share = np.divide(chi, total, out=np.ones_like(chi), where=total > 0)
        return chi, row.period * share

    def clock_error(self, times: Floats) -> tuple[Floats, Floats]:
        """How far this agent's model time is ahead of the launcher's, and the bound on that."""
        if not self.clocks:
            return np.zeros_like(times), np.zeros_like(times)
        at, offset, bound = np.array(self.clocks).T
        return np.interp(times, at, offset), np.interp(times, at, bound)

    @property
    def _is_pushed(self) -> bool:
        return bool(self.row.disturbance or self.row.path or self.plant) and not self.device

    def _alive(self, times: Floats) -> Floats:
        """For each time, the last at which the agent ran: its body has stood still since."""
        times = np.clip(times, 0.0, self.horizon)
        for start, end in self.outages:
            times = np.where((times > start) & (times < end), start, times)
        return times

    def _locate(self, times: Floats) -> tuple[Table, Floats]:
        times, segments = self._alive(times), self.segments
        segment = segments.take(np.searchsorted(segments["t"], times, side="right") - 1)
        return segment, times - segment["t"]

    def _displacement(self, times: Floats) -> Floats:
        """What the body has added since the last broadcast."""
        times = self._alive(times)
        resets = np.append(0.0, [] if self.resets is None else self.resets)
        needed, latest = np.unique(np.searchsorted(resets, times, "right") - 1, return_inverse=True)
        moments = np.concatenate([times, resets[needed]])
        totals = self._signals(moments) + self.shortfall(moments)
        return totals[: len(times)] - totals[len(times) :][latest]

    def _signals(self, times: Floats) -> Floats:
        """∫₀ᵗ of the disturbance, or of a leader's velocity, as if it had never been down."""
        known = KnownSignals(self.row).total
        totals = np.empty((len(times), self.width))
        order = np.argsort(times)  # the noise path is cheapest to read forwards
        totals[order] = np.reshape([known(t) for t in times[order].tolist()], totals.shape)
        if self.function_totals is not None:
            # The user's function is never loaded here, so its share is a line between broadcasts.
            at, *axes = self.function_totals.T
            totals += np.column_stack([np.interp(times, at, axis) for axis in axes])
        return totals


def time_tolerance(row: Row) -> float:
    """Rounding in model time. It is far below what any clock resolves."""
    return 1e-9 * row.sigma * row.time_scale + 2e-12 + 1e-15 * row.duration

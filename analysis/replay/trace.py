"""One agent's replayed history, and its state at any time."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from etcon.agent.control.row import Row
from etcon.agent.control.signals import KnownSignals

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


class Late(NamedTuple):
    """A time when the process should have been running and was not."""

    start: float
    end: float
    queued: float  # model seconds it recently spent runnable, waiting for a CPU
    throttled: int  # times its CPU quota recently ran out


@dataclass
class Trace:
    row: Row
    segments: Table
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
    # At each broadcast and the horizon, if disturbed: t, and the total that w(t, x) has added.
    function_totals: list[tuple[float, ...]] = field(default_factory=list)
    resets: list[float] = field(default_factory=list)  # the broadcast times, if disturbed
    pushed: Any = 0.0  # all that disturbance added to x
    repaid: Any = 0.0  # all that keep_average added to x

    def state(self, times: Floats) -> Floats:
        """x at each time, shape (times, width). It stays as it was after the horizon."""
        segment, elapsed = self._locate(times)
        x: Floats = segment["x_hat"] + (segment["e"] - segment["z"] * elapsed[:, None])
        return x + self._displacement(times) if self.row.disturbance else x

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
        return chi, row.sigma / row.degree * share

    def clock_error(self, times: Floats) -> tuple[Floats, Floats]:
        """How far this agent's model time is ahead of the launcher's, and the bound on that."""
        if not self.clocks:
            return np.zeros_like(times), np.zeros_like(times)
        at, offset, bound = np.array(self.clocks).T
        return np.interp(times, at, offset), np.interp(times, at, bound)

    def _locate(self, times: Floats) -> tuple[Table, Floats]:
        times = np.clip(times, 0.0, self.horizon)
        segment = self.segments[np.searchsorted(self.segments["t"], times, side="right") - 1]
        return segment, times - segment["t"]

    def _displacement(self, times: Floats) -> Floats:
        """What disturbance has added since the last broadcast."""
        times = np.clip(times, 0.0, self.horizon)
        resets = np.array([0.0, *self.resets])
        latest = np.searchsorted(resets, times, side="right") - 1
        moments = np.concatenate([times, resets])
        known = KnownSignals(self.row)
        totals = np.empty((len(moments), self.segments["e"].shape[1]))
        order = np.argsort(moments)  # the noise path is cheapest to read forwards
        totals[order] = np.reshape([known(t) for t in moments[order].tolist()], totals.shape)
        if self.function_totals:
            # The user's function is never loaded here, so its share is a line between broadcasts.
            at, *axes = np.array(self.function_totals).T
            totals += np.column_stack([np.interp(moments, at, axis) for axis in axes])
        return totals[: len(times)] - totals[len(times) :][latest]


def time_tolerance(row: Row) -> float:
    """Rounding in model time. It is far below what any clock resolves."""
    return 1e-9 * row.sigma / row.degree + 2e-12 + 1e-15 * row.duration

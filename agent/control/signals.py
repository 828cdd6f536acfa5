"""The motion that is known in advance, as ∫₀ᵗ w. The audit reads the same paths."""

from array import array
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from math import ceil, cos, floor, pi, sqrt
from random import Random

from etcon.agent.control.row import DisturbanceModel, Row
from etcon.agent.control.vector import Value, Vector, coordinates, shaped_like

_BLOCK = 256  # grid steps drawn at once
_BLOCKS_KEPT = 16
_KNOTS_PER_PERIOD = 32


class WienerPath:
    """A Wiener process on a fixed grid, linear in between. It depends on `key` alone.

    Old runs are audited with it, so the path must never change: it rests on `Random.random`, the
    one stream that Python promises to keep.
    """

    def __init__(self, key: str, variance: float, step: float) -> None:
        from statistics import NormalDist

        self._key = key
        self._step = step
        self._quantile = NormalDist(0.0, sqrt(variance * step)).inv_cdf
        self._block_starts = array("d", [0.0])
        self._blocks: dict[int, array[float]] = {}

    def __call__(self, t: float) -> float:
        position = t / self._step
        whole = int(position)
        index, offset = divmod(whole, _BLOCK)
        block = self._blocks.get(index) or self._draw(index)
        return block[offset] + (block[offset + 1] - block[offset]) * (position - whole)

    def _draw(self, index: int) -> "array[float]":
        while len(self._block_starts) <= index:
            self._draw(len(self._block_starts) - 1)
        random, quantile = Random(f"{self._key}/{index}").random, self._quantile
        steps = [quantile(random() or 0.5) for _ in range(_BLOCK)]
        block = array("d", accumulate(steps, initial=self._block_starts[index]))
        if len(self._block_starts) == index + 1:
            self._block_starts.append(block[-1])
        if len(self._blocks) >= _BLOCKS_KEPT:
            del self._blocks[next(iter(self._blocks))]
        self._blocks[index] = block
        return block


class KnownSignals:
    """∫₀ᵗ of an agent's noise, constant, step and sine, or a leader's way along its path."""

    def __init__(self, row: Row) -> None:
        model = self._model = row.disturbance or DisturbanceModel()
        self._constant = shaped_like(model.constant, row.x0)
        self._step = shaped_like(model.step, row.x0)
        self._sine = shaped_like(model.sine, row.x0)
        self._vector = isinstance(row.x0, Vector)
        self._path, self._path_times = row.path, [t for t, _ in row.path]
        self._noise = [
            WienerPath(f"noise/{row.seed}/{row.id}/{axis}", model.noise_variance, model.noise_step)
            for axis in range(len(coordinates(row.x0)))
            if model.noise_variance
        ]

    def steer(self, now: float, undisturbed: Value, control: Value) -> None:
        """None of these depends on the state."""

    def total(self, t: float) -> Value:
        if self._path:
            return self._position(t) - self._path[0][1]
        model = self._model
        total = self._constant * t
        if model.step and t > model.step_at:
            total += self._step * (t - model.step_at)
        if model.sine:
            omega = 2 * pi * model.sine_frequency
            swing = cos(model.sine_phase) - cos(omega * t + model.sine_phase)
            total += self._sine * (swing / omega)
        if self._noise:
            total += Vector(path(t) for path in self._noise) if self._vector else self._noise[0](t)
        return total

    def knots(self, begin: float, end: float) -> Iterator[float]:
        model = self._model
        if model.step and begin < model.step_at < end:
            yield model.step_at
        if model.sine:
            yield from _multiples(1 / (_KNOTS_PER_PERIOD * model.sine_frequency), begin, end)
        if self._noise:
            yield from _multiples(model.noise_step, begin, end)

    def _position(self, t: float) -> Value:
        index = bisect_right(self._path_times, t)
        if index == len(self._path):
            return self._path[-1][1]
        (t0, x0), (t1, x1) = self._path[index - 1 : index + 1]
        return x0 + (x1 - x0) * ((t - t0) / (t1 - t0))


def _multiples(step: float, begin: float, end: float) -> Iterator[float]:
    times = (index * step for index in range(floor(begin / step), ceil(end / step) + 1))
    return (t for t in times if begin < t < end)

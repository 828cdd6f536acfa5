"""What the law computes from a device's log, and how far off that may be.

Each row from the first send on begins a segment, in which ẑ and φ̂ are constant. A gap is the run
of segments from one send to the next. Like the usual replay, this shares no code with the core.
"""

from typing import NamedTuple

import numpy as np

from etcon.agent.control.row import Row
from etcon.analysis.devices.precision import SINGLE_ULP, norm, time_resolution
from etcon.analysis.devices.rows import RECEIVE, SEND, DeviceLog
from etcon.analysis.replay.trace import Floats, Table

_DOUBLE_ROUNDING = 1e-9  # relative, over a whole gap
_STEP_RATE = 2000.0  # roundings a second that a control loop is allowed, and at least:
_FEWEST_STEPS = 200.0
_UNDERFLOW = {True: 1e-36, False: 1e-240}  # squares this small decide nothing; by `single`


class Parabolas(NamedTuple):
    """a s² + b s + c for each segment, where s is the time since its start."""

    a: Floats
    b: Floats
    c: Floats

    def at(self, s: Floats) -> Floats:
        return (self.a * s + self.b) * s + self.c

    def plus(self, other: "Parabolas", factor: float = 1.0) -> "Parabolas":
        return Parabolas(*(own + factor * added for own, added in zip(self, other, strict=True)))


class Motion:
    """With G = ∫ σ φ̂ since the last send and χ₀ the χ kept there, χ = χ₀ + G − e².

    So h ≤ Δ exactly when `urge` = e²/κ − G reaches χ₀, and `urge` does not depend on χ₀.
    """

    def __init__(self, row: Row, log: DeviceLog) -> None:
        self.row, self.log = row, log
        self.start = start = int(log.sends[0])
        self.t = log.t[start:] - log.t[start]
        self.span = np.diff(self.t, append=self.t[-1])
        self.resolution = time_resolution(log.t)
        self.gap = np.cumsum(log.event[start:] == SEND) - 1  # each segment's
        self.first = log.sends - start  # each gap's first segment
        self.last = np.append(self.first[1:], len(self.t)) - 1
        self._place = np.arange(len(self.t)) - self.first[self.gap]
        self.length = (self.t + self.span)[self.last] - self.t[self.first]  # of each gap
        self._read_values()
        self._sum_over_neighbours()
        self.e = -self.before(self.z * self.span[:, None])
        self.growth = self.before(row.sigma * self.phi * self.span)  # G
        self.e_end = (self.e - self.z * self.span[:, None])[self.last]
        # What the plant added in each gap that a send ended.
        self.surprise = np.diff(self.sent, axis=0) - self.e_end[:-1]
        # A time that is off moves a step of ẑ or φ̂, and with it e and G.
        self._time_error = 0.0 if self._times_are_exact() else self.resolution
        self._late_e = self._time_error * self._variation(self.z)
        self._late_growth = self._time_error * self._variation(row.sigma * self.phi[:, None])
        self._coarse_times = self._time_error > row.delta / 1000
        self.rounded = self._coarse_times or bool(self.error.any())  # whether printing lost digits

    def before(self, steps: Floats) -> Floats:
        """For each segment, the sum over the earlier ones of its gap.

        Differences of one running sum would lose the small numbers near consensus.
        """
        sums = np.roll(steps, 1, axis=0)
        sums[self.first] = 0.0
        reach = 1
        while len(rows := np.flatnonzero(self._place > reach)):
            sums[rows] += sums[rows - reach]
            reach *= 2
        return sums

    def urge(self, kappa: float) -> Parabolas:
        slope = -2 * _dot(self.e, self.z) / kappa - self.row.sigma * self.phi
        return Parabolas(
            _dot(self.z, self.z) / kappa, slope, _dot(self.e, self.e) / kappa - self.growth
        )

    def printing_error(self, kappa: float) -> Parabolas:
        """How far `urge` may be from what exact arithmetic makes of the controller's values."""
        late = (self._late_e, self._late_growth) if self._coarse_times else (0.0, 0.0)
        return self._error(kappa, *self._printing, *late)

    def rounding_error(self, kappa: float) -> Parabolas:
        """How far `urge` may be from what a sound controller computed."""
        row, dz, dphi = self.row, *self._rounding
        rounding = self.rounding[self.gap]
        dz, dphi = dz + rounding * np.sqrt(row.degree * self.phi), dphi + rounding * self.phi
        # One that takes e as x − x̂ loses digits at every step, and its next send shows how many.
        lost = np.append(1.5 * norm(self.surprise), np.inf)
        lost = (np.minimum(lost, self._steps / 2 * self._sent_ulp) + 4 * self._sent_ulp)[self.gap]
        speed = norm(self.z)
        error = self._error(
            kappa,
            dz,
            dphi,
            self._late_e + lost,
            self._late_growth + 4 * lost * self.before(speed * self.span) + self.underflow,
        )
        return error._replace(b=error.b + 4 * lost * speed)

    def _error(
        self, kappa: float, dz: Floats, dphi: Floats, de: Floats | float, more: Floats | float
    ) -> Parabolas:
        e, z, sigma = norm(self.e), norm(self.z), self.row.sigma
        de = de + self.before(dz * self.span)
        return Parabolas(
            (2 * z + dz) * dz / kappa,
            2 * (e * dz + z * de + de * dz) / kappa + sigma * dphi,
            (2 * e + de) * de / kappa + sigma * self.before(dphi * self.span) + more,
        )

    def _times_are_exact(self) -> bool:
        """Whether the values sent follow the logged times far better than rounded ones allow."""
        moves = norm(self.z)[self.last[:-1]] * self.resolution
        telling = moves > 100 * (self._sent_ulp + self.error[self.log.sends])[1:]
        close = norm(self.surprise)[telling] < moves[telling] / 20
        return len(close) >= 5 and bool(close.mean() > 0.9)

    def _variation(self, levels: Floats) -> Floats:
        """The sum of the steps that `levels` has taken in its gap, counting from 0."""
        steps = norm(np.diff(levels, axis=0, prepend=0.0))
        steps[self.first] = norm(levels[self.first])
        return steps + self.before(steps)

    def _read_values(self) -> None:
        log = self.log
        sends = log.sends
        self.value, self.error = np.zeros_like(log.value), np.zeros(len(log.t))
        for event in (RECEIVE, SEND):
            rows, precision = log.event == event, log.precision(event)
            self.value[rows], error = precision.restore(log.value[rows])
            self.error[rows] = norm(error)
        single = precision.single  # as its sends show
        self.ulp = norm(self.value) * (SINGLE_ULP if single else 2.0**-52)
        self.sent, self._sent_ulp = self.value[sends], self.ulp[sends]
        self._steps = np.maximum(_STEP_RATE * self.length, _FEWEST_STEPS)
        # A double state says nothing of the gains and time steps, unless all else is double too.
        mixed = single or log.precision(RECEIVE).converted or bool(self.error.any())
        self.rounding = np.maximum(mixed * SINGLE_ULP / 2 * self._steps, _DOUBLE_ROUNDING)
        self.underflow = _UNDERFLOW[single]

    def news_of(self, peer: int) -> Table:
        """For each segment, the row of the last receipt or drop of `peer`, or −1."""
        rows = np.where(self.log.peer == peer, np.arange(len(self.log.t)), -1)
        return np.maximum.accumulate(rows)[self.start :]

    def _sum_over_neighbours(self) -> None:
        row, own = self.row, self.log.sends[self.gap]
        self.x_hat = x_hat = self.value[own]
        z, phi = np.zeros_like(x_hat), np.zeros(len(x_hat))
        bounds = np.zeros((2, 2, len(x_hat)))  # printing and rounding; of ẑ and of φ̂
        # The farthest neighbour: at least, as logged, and at most. With none it is negative.
        farthest = np.full((3, len(x_hat)), -1.0)
        for peer, weight in row.weights:
            news = self.news_of(peer)
            counts = (news >= 0) & (self.log.event[news] == RECEIVE)
            difference = (x_hat - self.value[news]) * counts[:, None]
            distance = norm(difference)
            z += weight * difference
            phi += weight * _dot(difference, difference)
            printing = (self.error[own] + self.error[news]) * counts
            rounding = printing + (self.ulp[own] + self.ulp[news]) * counts
            for (dz, dphi), error in zip(bounds, (printing, rounding), strict=True):
                dz += weight * error
                dphi += weight * (2 * distance + error) * error
            if row.tolerance:
                reach = np.maximum(distance + np.outer((-1, 0, 1), rounding), 0.0)
                farthest = np.where(counts, np.maximum(farthest, reach), farthest)
        may_rest, self.resting, rests = (farthest >= 0) & (farthest <= (row.tolerance or 0.0))
        self.may_rest, self.rests = may_rest, rests
        bounds[:, :, rests] = 0.0
        # Where it may or may not have rested, all of the input is in doubt.
        unsure = may_rest & ~rests
        misprinted = unsure & (bounds[0, 0] > 0)
        bounds += np.array([misprinted, unsure])[:, None] * np.array([norm(z), phi])
        self.idle = self.resting & ~misprinted  # it rested, if its arithmetic is exact
        self.idle_z = z * self.resting[:, None]  # the input that resting holds back
        self.z, self.phi = z - self.idle_z, phi * ~self.resting
        self._printing, self._rounding = (tuple(pair) for pair in bounds)


def _dot(a: Floats, b: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->i", a, b)
    return products

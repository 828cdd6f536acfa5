"""What became of the agents that were still running, from the trend of their disagreement.

The disagreement is their spread. Several leaders keep their followers apart by design, so with
those it is the largest distance from where the leaders send an agent.
"""

from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from etcon.agent import journal
from etcon.analysis.audit import hearing
from etcon.analysis.audit.energy import Limits
from etcon.analysis.replay.run import Run, spread
from etcon.analysis.replay.trace import Floats, Trace
from etcon.scenarios.convergence import convergence
from etcon.scenarios.targets import Theory

AGREED = 1e-3  # of the initial spread
_FAR = 10  # an ideal run ends no further from x̄ than it began; this many times is divergence
_MARGIN = 3  # on the estimate of how far apart disturbances and moving leaders hold the agents
_SAMPLES = 256


class Outcome(NamedTuple):
    name: str  # agreed, approaching, stalled, split or diverging
    disagreement: float  # at the end
    groups: int = 1
    limited_by: str | None = None  # what kept agents that agreed from coming closer
    too_short: bool = False  # to show where the agents end
    moving: bool = False  # though they stalled
    sluggish: int | None = None  # the agent whose plant most kept them from converging
    strayed: float | None = None  # from where they should be, if they diverged side by side


def judge_outcome(run: Run) -> Outcome | None:
    """None if no agent ran to the end, or nothing of one that did was logged."""
    traces = list(compress(run.traces, run.running))
    end = min((trace.horizon for trace in traces), default=0.0)
    return _Trend(run, traces, end).outcome() if end else None


class _Trend:
    def __init__(self, run: Run, traces: list[Trace], end: float) -> None:
        self.run, self.scenario, self.traces, self.end = run, run.scenario, traces, end
        self.edges = hearing.live_edges(run, end)
        self.groups = hearing.count_groups(run, self.edges)
        # A planned event upsets the agents, so the trend is read from the last one on.
        since = max((t for t in self._planned_events() if t < end), default=0.0)
        self.span = end - since
        earlier = np.linspace(0.0, since, _SAMPLES // 4, endpoint=False)
        self.times = np.append(earlier, np.linspace(since, end, _SAMPLES + 1))
        self.widest, self.typical = self._disagreement()
        self.start = max(spread(run.initial), float(self.widest[0]))

    def outcome(self) -> Outcome:
        last = float(self.widest[-1])
        close = AGREED * self.start + self.run.rounding
        found = Outcome("agreed", last, self.groups)
        # Agents that swing past each other are close for a moment, so the last value is not enough.
        if last <= close and self.widest[-_SAMPLES // 32 :].max() <= 10 * close and not self.far:
            return found
        if self.far or (last > close / 10 and self._diverges()):
            strayed = self.distance if self.far and self.distance > _FAR * last else None
            return found._replace(name="diverging", sluggish=self._sluggish(), strayed=strayed)
        if self.groups > 1:
            return found._replace(name="split")
        if last <= close + self.resting:
            if self.resting:
                return found._replace(limited_by="the tolerance")
        elif self.pushes and last <= self.held_apart + self.resting and not self.brief:
            return found._replace(limited_by=self.pushes)
        if self._falls():
            if self._rings():
                return found._replace(name="approaching", sluggish=self._sluggish())
            return found._replace(name="approaching", too_short=self.brief or last > self.start / 2)
        if self.pushes and last <= _MARGIN * self.held_apart + self.resting and not self.brief:
            return found._replace(limited_by=self.pushes)
        if self.span < 4 * self.time_scale:
            return found._replace(name="approaching", too_short=True)
        tail = self.times[-_SAMPLES // 4 :]
        travel = max(float(np.ptp(trace.state(tail), axis=0).max()) for trace in self.traces)
        return found._replace(name="stalled", moving=travel > last / 10, sluggish=self._sluggish())

    @cached_property
    def time_scale(self) -> float:
        """In which the slowest agent answers news."""
        rows = [row for row in self.scenario.rows if not row.leader]
        own = max(row.time_scale / (row.repay_gain if row.keep_average else 1) for row in rows)
        return own + self.delay

    @cached_property
    def delay(self) -> float:
        links = (link for row in self.scenario.rows for _, link in row.links)
        return max((link.delay for link in links), default=0.0)

    @property
    def brief(self) -> bool:
        return self.end < 2 * (max(row.time_scale for row in self.scenario.rows) + self.delay)

    @cached_property
    def distance(self) -> float:
        """Of the agent that ended furthest from where it should."""
        return float(np.abs(self.run.final - self.run.target)[self.run.running].max())

    @cached_property
    def pushes(self) -> str | None:
        """What moves the agents besides the law."""
        if any(row.path for row in self.scenario.rows):
            return "the leaders' motion"
        return "the disturbance" if self.run.disturbed else None

    @cached_property
    def pushed_in_all(self) -> float:
        """The most that those can have added to the distance between two agents."""
        return 2 * self._pushed(self.times)

    @cached_property
    def settling(self) -> float:
        """The time in which the graph evens out a difference, on these links."""
        scenario, totals = self.scenario, self.run.traffic.totals()
        ideal = self.run.theory.trail.max() if scenario.leaders else 1 / convergence(scenario).rate
        # In units of 1/d, by how much the values that agents use are older than on ideal links.
        age = totals["sent"] / max(totals["applied"], 1) - 1 + max(scenario.degree) * self.delay
        return float(ideal * (1 + max(age, 0.0) / 2))

    @cached_property
    def held_apart(self) -> float:
        """What those add to a state in the time that the graph takes to even it out."""
        if not self.pushes:
            return 0.0
        begin = max(self.end - 2 * self.settling, 0.0)
        return self._pushed(np.linspace(begin, self.end, _SAMPLES // 4))

    @cached_property
    def resting(self) -> float:
        """How far apart agents may be and all rest."""
        tolerance = self.scenario.tolerance
        return tolerance * hearing.longest_path(self.run, self.edges) if tolerance else 0.0

    @cached_property
    def far(self) -> bool:
        """Whether a state ended beyond all that the start and the disturbance explain."""
        run = self.run
        if any(trace.ending == journal.DIVERGED for trace in run.traces):
            return True
        reach = np.linalg.norm(run.initial - run.target) + 1e-9 * np.abs(run.target).max()
        distance = self.distance / _FAR - self._owed()
        return bool(distance > reach and distance > reach + self.pushed_in_all)

    def _diverges(self) -> bool:
        widest, start = self.widest, self.start + self._owed()
        recent = self.times >= 0.75 * self.end
        peak = widest[recent].max()
        if peak > max(2 * start, widest[~recent].max()) and peak > 2 * start + self.pushed_in_all:
            return True
        peaks = _peaks(widest[-_SAMPLES // 2 :], 4)
        growth, peak = peaks[1:] / np.maximum(peaks[:-1], 1e-300), peaks[-1]
        if self.groups > 1 or growth.min() < 1.02 or self.span < 8 * self.time_scale:
            return False
        if growth.min() > 1.5 and peak > _FAR * (start or peaks[0]):  # even if w(t, x) drives it
            return True
        if self._behind().max() > (peak - peaks[0]) / 2 > 0.1 * peak and self._sluggish():
            return True
        if peak <= max(self.pushed_in_all, _MARGIN * self.held_apart) + self.resting:
            return False
        # Short of the initial spread, growth must outlast any swing of sound agents.
        return bool(peak > start or (peak > 2 * peaks[0] and self.span > 32 * self.time_scale))

    def _falls(self) -> bool:
        """Goes by the mean square, which falls while the outermost agents still stand."""
        typical = self.typical[-_SAMPLES:]
        steps = -np.diff(_peaks(typical[_SAMPLES // 2 :], 8))
        if steps.min() > self.run.rounding and steps[-1] > steps[0] / 4:
            return True
        last = typical[-_SAMPLES // 4 :]
        if np.ptp(last) < 0.01 * last.max():
            return False
        _, second, third, fourth = _peaks(typical, 4)
        return bool(fourth < 0.9 * third or fourth < 0.7 * second)

    def _rings(self) -> bool:
        """Whether plants swing, and settle ten times more slowly than the graph could."""
        if not self._sluggish() or self.span < 10 * self.settling:
            return False
        *_, third, fourth = _peaks(self.typical[-_SAMPLES:], 4)
        paths = [trace.state(self.times[-_SAMPLES // 4 :]) for trace in self.traces]
        swings = max(np.abs(np.diff(path, axis=0)).sum(axis=0).max() for path in paths)
        slow = fourth > third * np.exp(-self.span / 4 / (10 * self.settling))
        return bool(slow and swings > 2 * max(map(_range, paths)))

    def _behind(self) -> Floats:
        """How much further each plant fell behind its commands in the trend's second half."""
        ends = self.times[[-_SAMPLES // 2, -1]]
        return np.array([_range(t.shortfall(ends)) if t.row.plant else 0.0 for t in self.traces])

    def _sluggish(self) -> int | None:
        tail = self.times[-_SAMPLES // 4 :]
        slips = [_range(t.shortfall(tail)) if t.row.plant else 0.0 for t in self.traces]
        worst = int(np.argmax(slips))
        # Any plant slips under a disturbance, by about as much as that pushes it.
        least = self.widest[-_SAMPLES // 4 :].max() / 10
        if slips[worst] <= least or (self.run.disturbed and slips[worst] <= self.held_apart):
            return None
        return self.traces[worst].row.id

    def _owed(self) -> float:
        """How far planned faults can throw an agent: on under its last input, or by repayment."""
        scenario, keeps = self.scenario, self.scenario.network.keep_average
        lengths = [
            min(fault.length or self.end, max(self.end - fault.at, 0.0))
            for fault in scenario.faults
            if fault.kind == "stall" or (keeps and fault.length)
        ]
        return sum(lengths) * max(scenario.degree) * self.start

    def _pushed(self, times: Floats) -> float:
        """The most that a disturbance or its own path moved any agent within these times."""
        return max(
            (
                _range(trace.state(times) if trace.row.path else trace.disturbance(times))
                for trace in self.run.traces
                if trace.row.path or trace.row.disturbance
            ),
            default=0.0,
        )

    def _planned_events(self) -> list[float]:
        events = [t for f in self.scenario.faults for t in (f.at, f.at + (f.length or 0.0))]
        for row in self.scenario.rows:
            if row.disturbance and row.disturbance.step:
                events.append(row.disturbance.step_at)
            if row.path:
                events.append(row.path[-1][0])
        return events

    def _disagreement(self) -> tuple[Floats, Floats]:
        """At each time, at its widest and as a root mean square."""
        times, limits = self.times, self._limits()
        origin = 0.0 if limits else self.traces[0].state(times)  # keeps the squares small
        low, high, total, squares = (np.zeros((len(times), len(self.run.target))) for _ in range(4))
        for trace in self.traces:
            apart = trace.state(times) - (limits.of(trace, times) if limits else origin)
            np.minimum(low, apart, out=low)
            np.maximum(high, apart, out=high)
            total += apart
            squares += apart * apart
        if limits:
            return np.maximum(high, -low).max(axis=1), np.sqrt(squares.sum(axis=1))
        variance = (squares - total * total / len(self.traces)).sum(axis=1)
        return (high - low).max(axis=1), np.sqrt(np.maximum(variance, 0.0))

    def _limits(self) -> Limits | None:
        scenario, running = self.scenario, self.run.running
        if sum(trace.row.leader for trace in self.traces) < 2:
            return None
        if scenario.network.timeout and self.groups == 1 and self.edges != scenario.edges:
            unused = [edge for edge in scenario.edges if not running[edge[0] - 1]]
            return Limits(scenario, Theory(replace(scenario, edges=sorted(self.edges + unused))))
        return Limits(scenario, self.run.theory)


def _peaks(values: Floats, windows: int) -> Floats:
    peaks: Floats = values.reshape(windows, -1).max(axis=1)
    return peaks


def _range(states: Floats) -> float:
    return float(np.ptp(states, axis=0).max())

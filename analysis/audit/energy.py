"""The paper's cost and its Lyapunov function, measured from where theory sends each agent."""

import numpy as np

from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats, Trace
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.targets import Theory

_CELLS = 1000  # per run, for the cost of a path that is no line


class Limits:
    """x*: where each agent would end if the leaders stayed where they are at some time."""

    def __init__(self, scenario: Scenario, theory: Theory) -> None:
        self._times = sorted({0.0, *(t for row in scenario.rows for t, _ in row.path)})
        self._limits = np.array([theory.limit(t) for t in self._times])

    def of(self, trace: Trace, times: Floats) -> Floats:
        """Shape (times, width), or (1, width) if no leader moves."""
        own: Floats = self._limits[:, trace.row.id - 1]
        if len(own) == 1:
            return own
        return np.column_stack([np.interp(times, self._times, axis) for axis in own.T])


def cost(run: Run) -> float:
    """∫ Σ (x_i − x*_i)² dt. Exact unless a disturbance, a plant or a moving leader bends a path."""
    limits = Limits(run.scenario, run.theory)
    bent = any(row.disturbance or row.plant or row.path for row in run.scenario.rows)
    return float(sum(_agent_cost(trace, limits, run.horizon, bent) for trace in run.traces))


def _agent_cost(trace: Trace, limits: Limits, end: float, bent: bool) -> float:
    edges = np.append(trace.segments["t"], [trace.horizon, end])
    if bent:
        edges = np.union1d(edges, np.linspace(0.0, end, _CELLS + 1))
    # Two-point Gauss is exact for the square of a line, and never samples a jump.
    widths = np.diff(edges)
    nodes = (edges[:-1] + widths * (0.5 + np.array([[-0.5], [0.5]]) / 3**0.5)).ravel()
    squares = ((trace.state(nodes) - limits.of(trace, nodes)) ** 2).sum(axis=1)
    return float(squares @ np.tile(widths, 2)) / 2


def lyapunov(run: Run, times: Floats) -> tuple[Floats, Floats]:
    """The two parts of V: Σ p_i (x_i − x*_i)², and Σ p_i χ_i (zero where the logs do not give χ).

    On a balanced graph every weight p_i is 1, and x*_i is the average.
    """
    limits = Limits(run.scenario, run.theory)
    physical, cyber = np.zeros(len(times)), np.zeros(len(times))
    for trace, weight in zip(run.traces, run.theory.weights, strict=True):
        if weight:
            physical += weight * ((trace.state(times) - limits.of(trace, times)) ** 2).sum(axis=1)
            if run.exact_clock:
                cyber += weight * trace.clock(times)[0]
    return physical, cyber

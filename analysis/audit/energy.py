"""The paper's cost and its Lyapunov function."""

import numpy as np

from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats, Trace

_CELLS = 1000  # per run, for the cost under disturbance


def cost(run: Run) -> float:
    """∫ Σ (x_i − x̄)² dt, with x̄ the initial average. Exact unless there is a disturbance."""
    return float(sum(_agent_cost(trace, run.target, run.horizon) for trace in run.traces))


def _agent_cost(trace: Trace, target: Floats, end: float) -> float:
    edges = np.append(trace.segments["t"], [trace.horizon, end])
    if trace.row.disturbance:
        edges = np.union1d(edges, np.linspace(0.0, end, _CELLS + 1))
    # Two-point Gauss is exact for the square of a line, and never samples a jump.
    widths = np.diff(edges)
    nodes = edges[:-1] + widths * (0.5 + np.array([[-0.5], [0.5]]) / 3**0.5)
    squares = ((trace.state(nodes.ravel()) - target) ** 2).sum(axis=1)
    return float(squares @ np.tile(widths, 2)) / 2


def lyapunov(run: Run, times: Floats) -> tuple[Floats, Floats]:
    """The two parts of V: Σ (x_i − x̄)², and Σ χ_i (zero where the logs do not give χ)."""
    physical, cyber = np.zeros(len(times)), np.zeros(len(times))
    for trace in run.traces:
        physical += ((trace.state(times) - run.target) ** 2).sum(axis=1)
        if run.exact_clock:
            cyber += trace.clock(times)[0]
    return physical, cyber

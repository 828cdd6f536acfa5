"""Checks of where the agents ended up."""

import numpy as np

from etcon.agent import journal
from etcon.analysis.audit.checks.violation import Violation
from etcon.analysis.replay.run import Run, spread

# An ideal run ends no further from x̄ than it began. This many times further is divergence.
DIVERGENCE_FACTOR = 10


def zeno(run: Run) -> list[Violation] | None:
    """No agent had to be stopped for firing ever faster. The paper's law cannot."""
    if run.scenario.law == "miet":
        return None
    return [
        Violation(trace.row.id, trace.horizon, f"stopped for firing ever faster: {trace.detail}")
        for trace in run.traces
        if trace.ending == journal.ZENO
    ]


def bounded(run: Run) -> list[Violation] | None:
    """The states did not diverge. Listed only when they did."""
    distance = np.abs(run.final - run.target).max(axis=1)
    reach = np.sqrt(((run.initial - run.target) ** 2).sum()) + 1e-9 * np.abs(run.target).max()
    # A disturbance may carry the states anywhere, so then only an agent's own overflow counts.
    far = not run.disturbed and distance.max() > DIVERGENCE_FACTOR * reach
    if not far and not any(trace.ending == journal.DIVERGED for trace in run.traces):
        return None
    text = f"diverged: it ended {distance.max():.3g} from the average"
    return [Violation(int(distance.argmax()) + 1, run.horizon, text)]


def final_spread(run: Run) -> list[Violation] | None:
    return _expected(run, "spread", spread(run.final), run.scenario.expect.spread)


def average_error(run: Run) -> list[Violation] | None:
    error = float(np.linalg.norm((run.final - run.initial).mean(axis=0)))
    return _expected(run, "average_error", error, run.scenario.expect.average_error)


def _expected(run: Run, key: str, measured: float, limit: float | None) -> list[Violation] | None:
    if limit is None:
        return None
    text = f"{key} is {measured:.3g}, above expect.{key} = {limit:g}"
    return [] if measured <= limit else [Violation(None, run.horizon, text)]

"""Checks of when agents broadcast."""

import numpy as np

from etcon.analysis.audit.checks.violation import Violation
from etcon.analysis.formatting import seconds
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats


def detection_delay(run: Run) -> list[Violation]:
    """Every trigger was answered within Δ_i."""
    return [
        Violation(
            trace.row.id,
            miss.t_due,
            f"{'answered' if miss.answered else 'still unanswered'} after {seconds(miss.delay)}, "
            f"with Δ = {seconds(trace.row.delta)}",
        )
        for trace in run.traces
        for miss in trace.misses
    ]


def clock(run: Run) -> list[Violation] | None:
    """χ_i ≥ 0 throughout. Other laws have no χ, and a measured disturbance can push it below 0."""
    if not run.exact_clock:
        return None
    return [
        Violation(trace.row.id, t, f"χ fell to {chi:.3g}")
        for trace in run.traces
        for t, chi in trace.negative_clocks
    ]


def miet(run: Run) -> list[Violation] | None:
    """Every gap is at least σ_i/d_i − Δ_i, which only the paper's law promises."""
    if run.scenario.law != "miet":
        return None
    return _short_gaps(run, "t", run.gap_bound, "σ/d − Δ")


def rate_limit(run: Run) -> list[Violation]:
    """Every gap between sends is at least τ_i."""
    return gaps_below_tau(run, run.scenario.tau)


def gaps_below_tau(run: Run, tau: list[float]) -> list[Violation]:
    return _short_gaps(run, "t_sent", np.array(tau), "τ")


def _short_gaps(run: Run, column: str, bounds: Floats, name: str) -> list[Violation]:
    gaps, index = run.gaps(column), run.sends["agent"] - 1
    short = gaps < (bounds - run.tolerance)[index]
    return [
        Violation(i + 1, t, f"a gap of {seconds(gap)}, {seconds(bounds[i] - gap)} short of {name}")
        for i, t, gap in zip(
            index[short].tolist(), run.sends[column][short].tolist(), gaps[short], strict=True
        )
    ]

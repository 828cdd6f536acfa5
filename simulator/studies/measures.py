"""One run as one row of a table, for sweeps and comparisons."""

from typing import Any

import numpy as np

from etcon.agent.control.laws.base import TOLD_TAU
from etcon.analysis.audit.checks.timing import gaps_below_tau
from etcon.analysis.audit.summary import Audit
from etcon.analysis.audit.verdict import failed_checks
from etcon.analysis.replay.run import Run, spread

_GRID = 1001
_CURVE = 301


def measures(audit: Audit, tolerance: float) -> dict[str, Any]:
    summary, run = audit.summary, audit.run
    settled = settling_time(run, tolerance)
    error = summary["average_error"]
    messages = summary["messages"]
    arrived = messages["sent"] - messages["in_flight"]
    return {
        "verdict": summary["verdict"],
        "outcome": summary["outcome"],
        "failed": " ".join(failed_checks(summary)),
        **{key: summary[key] for key in ("duration", "broadcasts", "rate", "cost", "spread")},
        "average_error": float(np.linalg.norm(error)) if run.scenario.dimension else error,
        "target_error": summary["target_error"],
        "delivered": messages["applied"] / arrived if arrived else None,
        "misses": summary["detection_delay"]["misses"],
        "worst_delay": summary["detection_delay"]["max"],
        "min_gap": float(run.gaps().min()) if len(run.sends) else None,
        "settle_time": settled,
        "settle_broadcasts": None if settled is None else int((run.sends["t"] <= settled).sum()),
        "headline": summary["headline"],
    }


def compared(run: Run) -> dict[str, Any]:
    """What a comparison adds: the gaps below the τ that the law was told, and the run's course."""
    times = np.linspace(0.0, run.horizon, _CURVE)
    return {
        "gaps_below_tau": len(gaps_below_tau(run, run.scenario.law_options[TOLD_TAU])),
        "curve": {
            "time": times.tolist(),
            "sent": np.searchsorted(np.sort(run.sends["t"]), times, side="right").tolist(),
            "spread": run.spread_at(times).tolist(),
        },
    }


def settling_time(run: Run, tolerance: float) -> float | None:
    """From when on the spread stays within `tolerance` times the initial one."""
    goal = tolerance * spread(run.initial)
    low, high = 0.0, run.horizon
    for _ in range(2):  # over the whole run, then within the step that was found
        times = np.linspace(low, high, _GRID)
        outside = np.flatnonzero(run.spread_at(times) > goal)
        if not len(outside):
            return low
        if outside[-1] == _GRID - 1:
            return None
        low, high = times[outside[-1] : outside[-1] + 2].tolist()
    return high

"""From a run directory's raw logs to its summary and tables."""

import os
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from etcon.analysis.audit import checks
from etcon.analysis.audit.causes import explain_misses
from etcon.analysis.audit.checks.violation import Violation
from etcon.analysis.audit.confidence import CONFIDENCE, miss_rate_bound
from etcon.analysis.audit.drift import drift
from etcon.analysis.audit.energy import cost, lyapunov
from etcon.analysis.audit.findings import findings
from etcon.analysis.audit.verdict import judge
from etcon.analysis.record import rundir, tables
from etcon.analysis.replay.run import Run, spread
from etcon.analysis.replay.trace import Floats

MOST_DETAILS = 20
MOST_MISSES = 1000  # in the summary; misses.csv has all
_LYAPUNOV_SAMPLES = 101


@dataclass
class Audit:
    run: Run
    summary: dict[str, Any]
    misses: list[dict[str, Any]]

    def save(self) -> None:
        # The verdict first: if the disk is nearly full, it matters most.
        rundir.write_json(self.run.folder / "summary.json", self.summary)
        tables.write_all(self.run, self.misses)


def audit(folder: str | os.PathLike[str]) -> Audit:
    """Reads run.json and logs/, and writes nothing."""
    run = Run.load(folder)
    misses = explain_misses(run)
    summary: dict[str, Any] = {
        "format": run.manifest["format"],
        "verdict": None,
        "headline": None,
        "name": run.scenario.name,
        "mode": run.manifest["mode"],
        "directory": str(run.folder),
        "duration": run.horizon,
        "startup_seconds": run.manifest.get("startup_seconds"),
        **_outcome(run),
        "detection_delay": _detection_delay(run, len(misses)),
        "checks": _checks(run),
        "findings": [],
        "messages": run.traffic.totals(),
        "link_latency": _link_latency(run),
        "rejected_frames": run.manifest["rejected_frames"] + sum(t.rejected for t in run.traces),
        "drift": drift(run),
        "lyapunov": _lyapunov(run),
        "misses": misses[:MOST_MISSES],
        "agents": _agents(run),
    }
    summary["findings"] = [finding._asdict() for finding in findings(run, summary, misses)]
    summary["verdict"], summary["headline"] = judge(run, summary, len(misses))
    return Audit(run, summary, misses)


def _outcome(run: Run) -> dict[str, Any]:
    alive = np.delete(run.final, [trace.row.id - 1 for trace in run.crashed], axis=0)
    survivors = None
    if run.crashed and len(alive):
        average = run.as_value(alive.mean(axis=0))
        survivors = {"count": len(alive), "average": average, "spread": spread(alive)}
    return {
        "broadcasts": len(run.sends),
        "rate": len(run.sends) / run.horizon if run.horizon else 0.0,
        "cost": cost(run),
        "spread": spread(run.final),
        "average_error": run.as_value((run.final - run.initial).mean(axis=0)),
        "initial_average": run.as_value(run.target),
        "final_average": run.as_value(run.final.mean(axis=0)),
        "survivors": survivors,
    }


def _checks(run: Run) -> dict[str, Any]:
    results = {name: check(run) for name, check in (checks.STANDARD | checks.OCCASIONAL).items()}
    return {
        name: _check_result(violations)
        for name, violations in results.items()
        if name in checks.STANDARD or violations is not None
    }


def _check_result(violations: list[Violation] | None) -> dict[str, Any]:
    first = sorted(violations or [], key=lambda violation: violation.t)[:MOST_DETAILS]
    return {
        "ok": None if violations is None else not violations,
        "violations": len(violations or []),
        "details": [violation._asdict() for violation in first],
    }


def _quantiles(values: Floats) -> dict[str, float | None]:
    if not len(values):
        return {"p50": None, "p99": None, "max": None}
    return dict(
        zip(("p50", "p99", "max"), np.quantile(values, (0.5, 0.99, 1)).tolist(), strict=True)
    )


def _detection_delay(run: Run, misses: int) -> dict[str, Any]:
    return {
        **_quantiles(run.delays["delay"]),
        "samples": len(run.delays),
        "misses": misses,
        "miss_rate_bound": miss_rate_bound(misses, len(run.delays)),
        "confidence": CONFIDENCE,
    }


def _link_latency(run: Run) -> dict[str, float | None]:
    latencies = run.traffic.latencies
    bound = float(latencies["error_bound"].max(initial=0.0))
    return {**_quantiles(latencies["latency"]), "clock_error_bound": bound}


def _lyapunov(run: Run) -> dict[str, Any] | None:
    if not run.exact_clock:
        return None
    times = np.linspace(0.0, run.horizon, _LYAPUNOV_SAMPLES)
    v = np.add(*lyapunov(run, times))
    return {
        "initial": float(v[0]),
        "final": float(v[-1]),
        "largest_rise": float(np.diff(v).max(initial=0.0)),
        "t": times.tolist(),
        "v": v.tolist(),
    }


def _agents(run: Run) -> list[dict[str, Any]]:
    scenario, gaps, delays = run.scenario, run.gaps(), run.delays
    first_delay = np.searchsorted(delays["agent"], np.arange(1, scenario.size + 2))
    spans = zip(run.traces, pairwise(run.first_send), pairwise(first_delay), strict=True)
    agents = []
    for index, (trace, sent, triggered) in enumerate(spans):
        row, own_gaps = trace.row, gaps[slice(*sent)]
        bounded = scenario.law == "miet" and not row.leader
        clocks = [abs(offset) + bound for _, offset, bound in trace.clocks]
        agents.append(
            {
                "id": row.id,
                "name": scenario.names[index],
                "x": run.as_value(run.final_positions[index]),
                "degree": row.degree,
                "sigma": row.sigma,
                "delta": row.delta,
                "tau": row.tau,
                "broadcasts": len(own_gaps),
                "triggers": int(triggered[1] - triggered[0]),
                "misses": len(trace.misses),
                "detection_delay": _quantiles(delays["delay"][slice(*triggered)]),
                "min_gap": float(own_gaps.min()) if len(own_gaps) else None,
                "gap_bound": float(run.gap_bound[index]) if bounded else None,
                "late_heartbeats": len(trace.late_heartbeats),
                "clock_error_bound": max(clocks, default=0.0),
                "ending": "cut" if trace.cut else trace.ending,
                "logged_until": trace.horizon,
            }
        )
    return agents

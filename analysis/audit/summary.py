"""From a run directory's raw logs to its summary and tables."""

import os
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from etcon.analysis.audit.checks.registry import CHECKS, NotJudged, Result
from etcon.analysis.audit.closest import closest_approach
from etcon.analysis.audit.confidence import CONFIDENCE, miss_rate_bound
from etcon.analysis.audit.energy import cost, lyapunov
from etcon.analysis.audit.facts import Facts
from etcon.analysis.audit.findings.registry import findings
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
    facts = Facts(run)
    verdict, headline = judge(facts)
    summary: dict[str, Any] = {
        "format": run.manifest["format"],
        "verdict": verdict,
        "outcome": facts.outcome and facts.outcome.name,
        "headline": headline,
        "name": run.scenario.name,
        "mode": run.manifest["mode"],
        "directory": str(run.folder),
        "duration": run.horizon,
        "startup_seconds": run.manifest.get("startup_seconds"),
        "broadcasts": len(run.sent),
        "rate": len(run.sent) / run.horizon if run.horizon else 0.0,
        **_states(facts),
        "detection_delay": _detection_delay(run, len(facts.misses)),
        "checks": {name: _check(name, result) for name, result in facts.checks.items()},
        "findings": [finding._asdict() for finding in findings(facts)],
        "messages": run.traffic.totals(),
        "link_latency": _link_latency(run),
        "radio": run.channel and run.channel.summary(),
        "rejected_frames": run.manifest["rejected_frames"] + sum(t.rejected for t in run.traces),
        "drops": _drops(run),
        "misses": facts.misses[:MOST_MISSES],
        "agents": _agents(facts),
    }
    if run.partial:
        _blank(run, summary)
    return Audit(run, summary, facts.misses)


def _blank(run: Run, summary: dict[str, Any]) -> None:
    """What needs the logs that `etcon audit` was not given."""
    logged = {trace.row.id for trace in run.logged}
    if not any(i in logged and j in logged for i, j, _ in run.scenario.edges):
        summary["messages"] = summary["link_latency"] = None
    counts = ("broadcasts", "triggers", "misses", "late_heartbeats", "rested")
    for agent in summary["agents"]:
        agent["target"] = None
        if agent["id"] not in logged:
            agent |= dict.fromkeys(("x", *counts, "clock_error_bound", "logged_until"))


def _states(facts: Facts) -> dict[str, Any]:
    """The figures that need every agent's log."""
    run, drift = facts.run, facts.drift
    survivors = None
    if run.crashed and run.running.any():
        survivors = {
            "count": int(run.running.sum()),
            "average": run.as_value(run.final_positions[run.running].mean(axis=0)),
            "spread": spread(run.final[run.running]),
        }
    figures = {
        "cost": cost(run),
        "spread": spread(run.final),
        "target_error": facts.target_error,
        "average_error": run.as_value((run.final - run.initial).mean(axis=0)),
        "initial_average": run.as_value(run.initial_positions.mean(axis=0)),
        "final_average": run.as_value(run.final_positions.mean(axis=0)),
        "survivors": survivors,
        "closest_approach": closest_approach(run),
        "drift": drift and {name: run.as_value(part + 0.0) for name, part in drift.items()},
        "lyapunov": _lyapunov(run),
    }
    return dict.fromkeys(figures) if run.partial else figures


def _check(name: str, result: Result) -> dict[str, Any]:
    violations = [] if isinstance(result, NotJudged) else result
    first = sorted(violations, key=lambda violation: violation.t)[:MOST_DETAILS]
    return {
        "title": CHECKS[name].title,
        "ok": None if isinstance(result, NotJudged) else not violations,
        "reason": result.reason if isinstance(result, NotJudged) else None,
        "violations": len(violations),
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
        "unjudged": sum(run.unjudged.values()),
        "miss_rate_bound": miss_rate_bound(misses, len(run.delays)),
        "confidence": CONFIDENCE,
    }


def _link_latency(run: Run) -> dict[str, float | None]:
    measured = run.traffic.measured
    bound = max(float(table["error_bound"].max(initial=0.0)) for table in measured)
    return {**_quantiles(measured.column("latency")), "clock_error_bound": bound}


def _drops(run: Run) -> list[dict[str, Any]]:
    drops = [
        {"agent": trace.row.id, "neighbour": neighbour, "t": t, "returned": back}
        for trace in run.traces
        for neighbour, t, back in trace.drops
    ]
    return sorted(drops, key=lambda drop: drop["t"])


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


def _agents(facts: Facts) -> list[dict[str, Any]]:
    run = facts.run
    scenario, delays = run.scenario, run.delays
    positions, targets = run.final_positions, run.target_positions
    first_delay = np.searchsorted(delays["agent"], np.arange(1, scenario.size + 2))
    spans = zip(run.traces, pairwise(first_delay), strict=True)
    agents = []
    for index, (trace, triggered) in enumerate(spans):
        row, own_gaps = trace.row, run.gaps_of(trace.row.id)
        bounded = scenario.law == "miet" and not row.leader
        clocks = [abs(offset) + bound for _, offset, bound in trace.clocks]
        placed = not trace.device or trace.device.placed
        agents.append(
            {
                "id": row.id,
                "name": scenario.names[index],
                "x": run.as_value(positions[index]),
                "target": None if targets is None else run.as_value(targets[index]),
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
                "shortfall": facts.shortfalls.get(row.id),
                "rested": facts.rested[index] if row.tolerance else None,
                "airtime": run.channel.airtime[index] if run.channel else None,
                "outages": [list(outage) for outage in trace.outages],
                "clock_error_bound": max(clocks, default=0.0) if placed else None,
                "ending": "cut" if trace.cut else trace.ending,
                "logged_until": trace.horizon,
            }
        )
    return agents

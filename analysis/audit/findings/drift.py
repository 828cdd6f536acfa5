"""The finding that the average moved."""

from collections.abc import Iterator

import numpy as np

from etcon.analysis import formatting
from etcon.analysis.audit.facts import Facts
from etcon.analysis.audit.findings.registry import Finding, finder
from etcon.analysis.audit.hearing import silent_links
from etcon.analysis.formatting import listed
from etcon.analysis.replay.run import Run, spread
from etcon.analysis.replay.trace import Floats

PARTS = {
    "link_latency": "link latency",
    "link_loss": "lost messages",
    "late_listeners": "messages that waited for a stalled agent",
    "stopped_agents": "crashed agents",
    "dropped_neighbours": "neighbours that were left out",
    "disturbance": "the disturbance",
    "plants": "plants that fell behind their commands",
    "resting": "resting",
    "repaid": "what keep_average repaid",
}
_REPAYABLE = ("link_latency", "link_loss", "late_listeners")
_HIGHEST_LOSS = 0.5  # up to which keep_average is known to help
_REPAYING_TIME = 20  # in units of 1/d, which it needs to win most of it back


@finder(rank=120)
def drift(facts: Facts) -> Iterator[Finding]:
    run, parts, outcome = facts.run, facts.drift, facts.outcome
    # Leaders keep no average, and logs that end apart would mislead.
    if not (parts and facts.whole and outcome) or run.scenario.leaders:
        return
    total = _size(parts["total"])
    # keep_average owes a little until the agents have settled.
    least = 1e-4 * spread(run.initial) if run.scenario.network.keep_average else 0.0
    if total <= run.rounding + least or outcome.name == "diverging":
        return
    named = [key for key in PARTS if _size(parts[key]) > max(run.rounding, total / 100)]
    words = PARTS | _of_devices(run)
    shares = [f"{_state(facts, parts[key])} from {words[key]}" for key in named]
    causes = f", all from {words[named[0]]}" if len(named) == 1 else f": {listed(shares)}"
    average = "average" if run.scenario.task_kind == "average" else "weighted average"
    yield Finding(
        "drift",
        f"The {average} moved by {_state(facts, parts['total'])}{causes if named else ''}.",
        "Set network.keep_average = true to win back what late and lost messages took."
        if can_keep_average(facts)
        else None,
        aside=True,
    )


def _of_devices(run: Run) -> dict[str, str]:
    """A device has a start of its own, before which it leaves out every neighbour."""
    if not any(trace.device for trace in run.traces):
        return {}
    late = "devices that started, or first heard a neighbour, a little late"
    dropped = any(trace.drops for trace in run.traces)
    return {"dropped_neighbours": f"time-outs, and from {late}" if dropped else late}


def can_keep_average(facts: Facts) -> bool:
    """Whether it is allowed here, and can repay most of what moved the average."""
    run, parts, outcome = facts.run, facts.drift, facts.outcome
    scenario, network = run.scenario, run.scenario.network
    if not (parts and outcome) or network.keep_average or network.timeout or scenario.leaders:
        return False
    if any(trace.device for trace in run.traces):
        return False
    rows, totals = scenario.rows, run.traffic.totals()
    if any(row.plant or row.crashes or row.tolerance or not row.heartbeat for row in rows):
        return False
    # What is still owed at the end, or cannot be learnt over a dead link, is never repaid.
    delay = max((link.delay for row in rows for _, link in row.links), default=0.0)
    calm_from = max((f.at + (f.length or np.inf) for f in scenario.faults), default=0.0)
    needed = _REPAYING_TIME * (max(row.time_scale for row in rows) + 2 * delay)
    lost = totals["emulated_loss"] + totals["collided"] + totals["given_up"]
    repayable = sum(parts[key] for key in _REPAYABLE)
    return (
        outcome.name in ("agreed", "approaching")
        and run.horizon - calm_from >= needed
        and lost <= _HIGHEST_LOSS * totals["sent"]
        and not len(silent_links(run))
        and _size(parts["total"] - repayable) < _size(parts["total"]) / 2
        and outcome.disagreement < _size(parts["total"])
    )


def _size(state: Floats) -> float:
    return float(np.abs(state).max())


def _state(facts: Facts, state: Floats) -> str:
    return formatting.state(facts.run.as_value(state), 3)

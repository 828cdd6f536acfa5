"""Why each deadline was missed. A cause is named only if it accounts for most of the delay."""

from functools import cached_property
from typing import Any

import numpy as np

from etcon.agent.control.injected import noticed_at
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.spans import merged, overlap
from etcon.analysis.replay.trace import Answer, Table, Trace

_QUOTA_PERIOD = 0.1  # real seconds: the longest that one throttling lasts, by the kernel's default


def explain_misses(run: Run) -> list[dict[str, Any]]:
    """Every miss, in order of time."""
    evidence = _Evidence(run)
    misses = [
        {
            "agent": trace.row.id,
            "t_due": miss.t_due,
            "delay": miss.delay,
            "delta": trace.row.delta,
            "limiter": miss.limiter,
            "clock_negative": miss.clock_negative if run.exact_clock else None,
            "answered": miss.answered,
            "cause": evidence.cause(trace, miss),
        }
        for trace in run.traces
        for miss in trace.misses
    ]
    misses.sort(key=lambda miss: (miss["t_due"], miss["agent"]))
    return misses


class _Evidence:
    def __init__(self, run: Run) -> None:
        self.run = run

    def cause(self, trace: Trace, miss: Answer) -> str:
        row = trace.row
        start, end = miss.t_due, miss.t_due + miss.delay
        injected = min(noticed_at(row, miss.seq, start, miss.last_broadcast) - start, miss.delay)
        # The limiter and the injected delay run side by side, and the longer one holds the send.
        held, ready = max(miss.limiter, injected), start + max(miss.limiter, injected)
        stalled = _overlap(row.stalls, ready, end)
        by_host = miss.delay - held - stalled if self.run.real else 0.0
        if stalled and stalled + _overlap(row.stalls, start, ready) >= miss.delay / 2:
            return "planned_stall"
        if held >= miss.delay / 2:
            return "limiter" if miss.limiter > injected else "injected_lag"
        if by_host >= miss.delay / 2:
            return "device" if trace.device else self._host(trace, ready, end, by_host)
        return "several"

    def _host(self, trace: Trace, start: float, end: float, delay: float) -> str:
        lates = [late for late in trace.lates if late.start < end and start < late.end]
        # The agent logs any wake-up that is unusually late.
        if _overlap(tuple(late[:2] for late in lates), start, end) < delay / 2:
            return "delta_too_small"
        queued = sum(late.queued for late in lates)
        frozen = sum(late.throttled for late in lates) * _QUOTA_PERIOD * trace.row.speed
        if frozen and queued + frozen >= delay / 2:
            return "throttling"
        if queued >= delay / 2:
            return "cpu_saturation"
        start = min(late.start for late in lates)
        return "all_stalled" if self._others_stalled(trace.row.id, start, end) else "slow_agent"

    def _others_stalled(self, agent: int, start: float, end: float) -> bool:
        """Whether more agents were overdue in the second half of this span than ran in it."""
        (late_agent, late_start, late_end), (times, agents) = self._lates, self._activity
        middle, margin = (start + end) / 2, (end - start) / 10
        overdue = (late_start < end - margin) & (late_end > end - 2 * margin)
        stalled = set(late_agent[overdue].tolist()) - {agent}
        first, last = np.searchsorted(times, (middle, end - 2 * margin))
        running = set(agents[first:last].tolist()) - stalled - {agent}
        return len(stalled) > len(running)

    @cached_property
    def _lates(self) -> Table:
        lates = [(t.row.id, late.start, late.end) for t in self.run.traces for late in t.lates]
        return np.array(lates).reshape(-1, 3).T

    @cached_property
    def _activity(self) -> tuple[Table, Table]:
        sends, arrivals = self.run.sent, self.run.arrived
        times = np.concatenate([sends.column("t"), arrivals.column("t")])
        order = np.argsort(times)
        agents = np.concatenate([sends.column("agent"), arrivals.column("receiver")])
        return times[order], agents[order]


def _overlap(spans: tuple[tuple[float, float], ...], start: float, end: float) -> float:
    return float(overlap(merged(spans, end), start, end)) if spans else 0.0

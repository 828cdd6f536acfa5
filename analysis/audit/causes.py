"""Why each deadline was missed, as far as the logs tell, and what to change."""

from typing import Any

import numpy as np

from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Answer, Trace

# cause → (what happened, what to change)
CAUSES = {
    "planned_stall": (
        "a stall that the scenario planned",
        "Nothing is wrong with the host. To ride out such a stall, Δ must be longer than it.",
    ),
    "limiter": (
        "the rate limiter holding the broadcast back",
        "Choose σ ≥ d (τ + Δ), which is the default when agents.sigma is left out. "
        "Other laws promise no gap: lower agents.tau, or make the law fire less often.",
    ),
    "injected_lag": (
        "the delay that timing.lag and timing.poll inject",
        "Raise agents.delta above their sum, or lower them.",
    ),
    "delta_too_small": (
        "a Δ below this host's ordinary delay",
        'Raise agents.delta or lower --speed, or try timing.mode = "precise". '
        "`etcon calibrate` measures what this host can do.",
    ),
    "throttling": (
        "a CPU quota freezing the process",
        "Remove the CPU limit of the container or cgroup.",
    ),
    "cpu_saturation": (
        "CPU saturation: the agent was ready to run, and waited for a core",
        "Lower --speed, stop other work, or spread the agents over more cores or hosts.",
    ),
    "all_stalled": (
        "the agents stalling together, as when the host or its virtual machine pauses",
        "Use a quieter host, or raise agents.delta or lower --speed until Δ outlasts such pauses. "
        "`etcon calibrate` measures them.",
    ),
    "slow_agent": (
        "one slow agent, which was stopped or busy while the others were on time",
        "Look at that process and its host: a signal, a debugger, swapping or a slow plug-in. "
        "Or raise its agents.delta.",
    ),
}


def explain_misses(run: Run) -> list[dict[str, Any]]:
    """Every miss, in order of time."""
    if not any(trace.misses for trace in run.traces):
        return []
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
        self.real = run.real
        lates = [(t.row.id, late.start, late.end) for t in run.traces for late in t.lates]
        self.late_agent, self.late_start, self.late_end = np.array(lates).reshape(-1, 3).T
        times = np.concatenate([run.sends["t"], run.arrivals["t"]])
        order = np.argsort(times)
        self.active_times = times[order]
        self.active_agents = np.concatenate([run.sends["agent"], run.arrivals["receiver"]])[order]

    def cause(self, trace: Trace, miss: Answer) -> str:
        row = trace.row
        start, end = miss.t_due, miss.t_due + miss.delay
        injected = min(row.lag[1] + (row.poll or 0.0), miss.delay - miss.limiter)
        stalled = sum(_overlap(start, end, *stall) for stall in row.stalls)
        if stalled > 0 and (miss.delay - stalled <= row.delta or stalled >= miss.delay / 2):
            return "planned_stall"
        by_host = miss.delay - miss.limiter - injected if self.real else 0.0
        if max(miss.limiter, injected) >= by_host:
            return "limiter" if miss.limiter > injected else "injected_lag"
        lates = [late for late in trace.lates if _overlap(start, end, late.start, late.end) > 0]
        if not lates:  # the agent logs any wake-up that is unusually late
            return "delta_too_small"
        if any(late.throttled for late in lates):
            return "throttling"
        if sum(late.queued for late in lates) >= by_host / 2:
            return "cpu_saturation"
        start = min(late.start for late in lates)
        return "all_stalled" if self.others_stalled(row.id, start, end) else "slow_agent"

    def others_stalled(self, agent: int, start: float, end: float) -> bool:
        """Whether more agents were overdue in the second half of this span than ran in it."""
        middle, margin = (start + end) / 2, (end - start) / 10
        overdue = (self.late_start < end - margin) & (self.late_end > end - 2 * margin)
        stalled = set(self.late_agent[overdue].tolist()) - {agent}
        first, last = np.searchsorted(self.active_times, (middle, end - 2 * margin))
        running = set(self.active_agents[first:last].tolist()) - stalled - {agent}
        return len(stalled) > len(running)


def _overlap(start: float, end: float, other_start: float, other_end: float) -> float:
    return max(min(end, other_end) - max(start, other_start), 0.0)

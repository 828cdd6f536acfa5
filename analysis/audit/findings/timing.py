"""Findings on missed deadlines, and on pauses that missed none."""

from collections import defaultdict
from collections.abc import Iterator

from etcon.analysis import formatting
from etcon.analysis.audit.facts import Facts
from etcon.analysis.audit.findings.registry import Finding, finder
from etcon.analysis.formatting import rounded_up, seconds
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.text.messages import counted

# cause → (what happened, what to change if that is the same for every scenario)
CAUSES = {
    "planned_stall": (
        "a stall that the scenario planned",
        "Nothing is wrong with the host. To ride out such a stall, Δ must be longer than it.",
    ),
    "limiter": ("waiting for τ, the shortest gap that the hardware allows, to pass", None),
    "injected_lag": ("the delay that timing.lag and timing.poll inject", None),
    "delta_too_small": (
        "this host's ordinary delay, which is longer than Δ",
        'Raise agents.delta or lower --speed, or try timing.mode = "precise". '
        "`etcon calibrate` measures what this host can do.",
    ),
    "throttling": (
        "a CPU quota freezing the process",
        "Remove the CPU limit of the container or cgroup.",
    ),
    "cpu_saturation": (
        "a busy CPU: the agent was ready to run, and waited for a core",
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
    "device": (
        "the device itself: it did not look in time, or its law is not the scenario's",
        "If the misses are few, find what held up its loop at those times, or raise agents.delta. "
        "If most triggers are late, compare its σ, Δ, weights and equation for χ with the "
        "scenario's, and log chi.",
    ),
    "several": (
        "several delays together, none of which was most of it",
        "Raise agents.delta above the longest of these delays.",
    ),
}


@finder(rank=30)
def misses(facts: Facts) -> Iterator[Finding]:
    scenario, by_cause = facts.run.scenario, defaultdict(list)
    for miss in facts.misses:
        by_cause[miss["cause"]].append(miss)
    for cause, group in sorted(by_cause.items(), key=lambda item: -len(item[1])):
        what, remedy = CAUSES[cause]
        who = formatting.agents(scenario, (miss["agent"] for miss in group))
        worst = seconds(max(miss["delay"] for miss in group))
        yield Finding(
            cause,
            f"{counted(len(group), 'miss')} by {who}, taking up to {worst}, came from {what}.",
            remedy or (_spare_limiter if cause == "limiter" else _inject_less)(scenario),
        )


def _spare_limiter(scenario: Scenario) -> str:
    rows = [row for row in scenario.rows if not row.leader]
    if scenario.law != "miet":
        return (
            "Only the default law keeps its triggers apart. Make this one fire less often, or "
            f"allow shorter gaps, as with agents.tau = {min(row.delta for row in rows):g}."
        )
    sigma = rounded_up(max(row.degree * (row.tau + row.delta) for row in rows))
    if float(sigma) < 1 and any(row.period < row.tau + row.delta for row in rows):
        return (
            f"Space the triggers out with agents.sigma = {sigma}, or leave agents.sigma out, so "
            "that etcon fits it to each agent's τ and Δ."
        )
    return "Lower agents.tau, or slow the agents with graph.scale. `etcon design` says what fits."


def _inject_less(scenario: Scenario) -> str:
    timing = scenario.timing
    delta = min(row.delta for row in scenario.rows if not row.leader)
    if not delta:
        return "A Δ of 0 allows no delay. Raise agents.delta above timing.lag plus timing.poll."
    share = delta / (4 if timing.lag[1] and timing.poll else 2)
    lower = [f"timing.lag = [0, {share:.2g}]"] * bool(timing.lag[1])
    lower += [f"timing.poll = {share:.2g}"] * bool(timing.poll)
    return f"Raise agents.delta above that delay, or inject less, as with {' and '.join(lower)}."


@finder(rank=150)
def pauses(facts: Facts) -> Iterator[Finding]:
    """A frozen agent that never fell due misses nothing, but must still be seen."""
    run, scenario = facts.run, facts.run.scenario
    if run.pauses:
        length, _, at = max(run.pauses)
        who = formatting.agents(scenario, (agent for _, agent, _ in run.pauses))
        yield Finding(
            "pause",
            f"The host did not run {who} for up to {seconds(length)}, from t = {at:.2f}. "
            "The scenario did not plan that.",
            aside=True,
        )
    late = [(by, trace.row.id, at) for trace in run.traces for at, by in trace.late_heartbeats]
    if late:
        by, _, at = max(late)
        who = formatting.agents(scenario, (agent for _, agent, _ in late))
        yield Finding(
            "late_heartbeat",
            f"{counted(len(late), 'heartbeat')} of {who} came more than Δ late, the one due at "
            f"t = {at:.2f} by {seconds(by)}. A heartbeat only breaks a long silence and has no "
            "deadline, so that is no miss.",
            aside=True,
        )

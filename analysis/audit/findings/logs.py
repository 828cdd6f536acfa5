"""Findings on the logs themselves: why they end early, and how far to trust them."""

from collections.abc import Iterator

from etcon.agent import journal
from etcon.analysis.audit.checks.registry import CHECKS
from etcon.analysis.audit.facts import Facts
from etcon.analysis.audit.findings.registry import Finding, finder
from etcon.analysis.formatting import listed, sentence


@finder(rank=10)
def stopped_early(facts: Facts) -> Iterator[Finding]:
    run, scenario = facts.run, facts.run.scenario
    if raised := next((trace for trace in run.traces if trace.ending == journal.ERROR), None):
        where = sentence(f"{scenario.label(raised.row.id)} raised at t = {raised.horizon:.3f}")
        yield Finding(
            "error", f"{where[:-1]}:\n{raised.detail}", "Mend the code that the traceback names."
        )
    elif not facts.whole and run.from_field:
        yield Finding(
            "incomplete",
            "Each log was judged as far as it goes. A deadline may have been missed after that.",
            "End each agent's log with a `stop` row.",
        )
    elif not facts.whole:
        ends = (trace.horizon for trace in run.logged if trace.ending != journal.CRASHED)
        yield Finding(
            "incomplete",
            f"The logs cover every agent up to t = {min(ends, default=run.horizon):.2f} of "
            f"{scenario.duration:g} s. A deadline may have been missed where a log is lacking.",
            "Remove what ended the run or cut its logs, and run again.",
        )


@finder(rank=20)
def unsound_logs(facts: Facts) -> Iterator[Finding]:
    names = [n for n in ("replay", "miet", "rate_limit") if facts.failed_by(n, devices=False)]
    if names:
        yield Finding(
            "unsound_logs",
            f"{sentence(listed([CHECKS[name].failure for name in names]))} No sound agent leaves "
            "such a log, so trust no figure of this run.",
            "Restore run.json and logs/ if they were changed. If not, report it as a bug in etcon.",
        )


@finder(rank=200)
def replay_scope(facts: Facts) -> Iterator[Finding]:
    run, taken = facts.run, []
    if not all(trace.due_checked or trace.row.leader for trace in run.traces):
        taken.append("the times at which triggers fell due")
    if run.scenario.disturbance.function:
        taken.append("what the disturbance function added")
    if any(row.plant and ":" in row.plant.kind for row in run.scenario.rows):
        taken.append("how your own plant moved")
    if taken:
        yield Finding(
            "replay_scope",
            f"The audit cannot recompute {listed(taken, 'or')}. It takes that from the agents' "
            "logs, and checks the rest.",
            aside=True,
        )

"""What a reader should know about a run beyond its checks, with remedies where there are any."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from etcon.agent import journal
from etcon.analysis import formatting
from etcon.analysis.audit.causes import CAUSES
from etcon.analysis.audit.verdict import failed_checks, why_incomplete
from etcon.analysis.formatting import seconds
from etcon.analysis.replay.run import Run, spread
from etcon.scenarios.text.messages import counted

Summary = dict[str, Any]


# Kinds that inform, but are never why a run did not pass.
ASIDES = frozenset(
    {
        "rejected_frames",
        "stall",
        "planned_fault",
        "crash",
        "drift",
        "pause",
        "late_heartbeat",
        "replay_scope",
    }
)


class Finding(NamedTuple):
    kind: str
    text: str
    remedy: str | None = None


def findings(run: Run, summary: Summary, misses: list[dict[str, Any]]) -> list[Finding]:
    """The most serious first."""
    whole = why_incomplete(run) is None
    return [
        *_stopped_early(run, summary, whole),
        *_other_failures(summary),
        *_misses(run, misses),
        *_lost_messages(run, summary),
        *(_stall(run) if whole else ()),  # logs that end apart would mislead
        *_planned_faults(run, summary),
        *(_drift(run, summary) if whole else ()),
        *_pauses(run),
        *_trust(run),
    ]


def _stopped_early(run: Run, summary: Summary, whole: bool) -> Iterator[Finding]:
    scenario = run.scenario
    for trace in [trace for trace in run.traces if trace.ending == journal.ERROR][:1]:
        text = f"{scenario.label(trace.row.id)} raised at t = {trace.horizon:.3f}:\n{trace.detail}"
        yield Finding(
            "error", text[0].upper() + text[1:], "Mend the code that the traceback names."
        )
    if not whole and all(trace.ending != journal.ERROR for trace in run.traces):
        whole_until = min(trace.horizon for trace in run.traces)
        yield Finding(
            "incomplete",
            f"Every agent is logged up to t = {whole_until:.2f} of {scenario.duration:g} s. "
            "A deadline may have been missed where a log is lacking.",
            "Remove what ended the run or cut its logs, and run again.",
        )
    if "zeno" in failed_checks(summary):
        yield Finding(
            "zeno",
            f"The law {scenario.law} fired ever faster, so the run was stopped at "
            f"t = {run.horizon:.3f}.",
            "Give the law a floor on its threshold, or set agents.tau so that the limiter binds.",
        )
    if "bounded" in summary["checks"]:
        yield Finding(
            "divergence",
            f"The states diverged: their spread grew from {spread(run.initial):.3g} to "
            f"{summary['spread']:.3g}.",
            "Reduce the loss, delay or lag, or slow the dynamics with graph.scale below 1."
            + (
                " keep_average is unproven above 50% loss." if scenario.network.keep_average else ""
            ),
        )


def _other_failures(summary: Summary) -> Iterator[Finding]:
    failed = set(failed_checks(summary))
    if impossible := sorted(failed & {"replay", "miet", "rate_limit"}):
        yield Finding(
            "unsound_logs",
            f"Sound agents cannot fail {' or '.join(impossible)}, so trust no figure of this run.",
            "Restore run.json and logs/ if they were changed. If not, report it as a bug in etcon.",
        )
    if unmet := sorted(failed & {"spread", "average_error"}):
        yield Finding(
            "expectation",
            f"The run fell short of {' and '.join(f'expect.{name}' for name in unmet)}.",
            "For the spread, lengthen the run: `etcon design` gives the time to expect. "
            "For the average, set network.keep_average = true.",
        )


def _misses(run: Run, misses: list[dict[str, Any]]) -> Iterator[Finding]:
    by_cause = defaultdict(list)
    for miss in misses:
        by_cause[miss["cause"]].append(miss)
    for cause, group in sorted(by_cause.items(), key=lambda item: -len(item[1])):
        what, remedy = CAUSES[cause]
        who = formatting.agents(run.scenario, (miss["agent"] for miss in group))
        worst = max(miss["delay"] for miss in group)
        text = f"{counted(len(group), 'miss')} by {who}, up to {seconds(worst)}, came from {what}."
        yield Finding(cause, text, remedy)


def _lost_messages(run: Run, summary: Summary) -> Iterator[Finding]:
    if lost := run.traffic.lost:
        times = [t for *_, t in lost]
        brokered = run.scenario.network.transport == "broker"
        yield Finding(
            "lost_messages",
            f"{counted(len(lost), 'message')} sent between t = {min(times):.2f} and "
            f"{max(times):.2f} never arrived, and the scenario did not drop them.",
            f"Look for a broken connection{' or a restarted broker' if brokered else ''}.",
        )
    if rejected := summary["rejected_frames"]:
        yield Finding(
            "rejected_frames",
            f"Dropped {counted(rejected, 'frame')} that no agent of this run would send.",
            "Something else is sending to this run's sockets.",
        )


def _stall(run: Run) -> Iterator[Finding]:
    """Agents agree on x̂, so nobody moves, yet one of them holds an x that it never announced."""
    x_hat = np.concatenate([trace.segments["x_hat"][-1:] for trace in run.traces])
    disagreement = spread(run.final)
    converged = disagreement <= 1e-3 * spread(run.initial) + _rounding(run)
    if run.disturbed or run.crashed or converged:
        return
    silent = int(np.abs(run.final - x_hat).max(axis=1).argmax()) + 1
    row = run.scenario.rows[silent - 1]
    silence = run.horizon - run.sends_of(silent)["t"].max(initial=0.0)
    overdue = row.heartbeat is not None and silence > row.heartbeat
    if spread(x_hat) < 0.05 * disagreement and silence > 4 / row.degree and not overdue:
        yield Finding(
            "stall",
            f"The run has stalled: the agents agree on x̂, but x is still {disagreement:.3g} apart. "
            + formatting.sentence(
                f"{run.scenario.label(silent)} holds "
                f"{formatting.state(run.as_value(run.final[silent - 1]), 3)} and has been silent "
                f"for {seconds(silence)}"
            ),
            'Set agents.heartbeat = "auto", so that a silent agent broadcasts after 2/d.',
        )


def _planned_faults(run: Run, summary: Summary) -> Iterator[Finding]:
    scenario = run.scenario
    for fault in scenario.faults:
        if fault.at < run.horizon and fault.kind != "crash":
            who = formatting.agents(scenario, fault.agents or [fault.agent or 0])
            what = "stalled" if fault.kind == "stall" else "cut off"
            until = "the end" if fault.length is None else f"{fault.at + fault.length:g}"
            yield Finding(
                "planned_fault", f"As planned: {who} {what} from t = {fault.at:g} to {until}."
            )
    if survivors := summary["survivors"]:
        last_words = ", ".join(
            formatting.state(run.as_value(trace.segments["x_hat"][-1])) for trace in run.crashed[:5]
        )
        yield Finding(
            "crash",
            f"As planned: {formatting.agents(scenario, (trace.row.id for trace in run.crashed))} "
            f"crashed. Listeners keep a crashed agent's last broadcast ({last_words}), which pulls "
            f"them towards it. The survivors ended at {formatting.state(survivors['average'])}, "
            f"{survivors['spread']:.3g} apart; the initial average was "
            f"{formatting.state(summary['initial_average'])}.",
        )


def _drift(run: Run, summary: Summary) -> Iterator[Finding]:
    drift = summary["drift"]
    from_links = np.add(drift["link_latency"], drift["link_loss"])
    if run.scenario.network.keep_average or np.abs(from_links).max() <= _rounding(run):
        return
    parts = {
        "link_latency": "link latency",
        "link_loss": "messages lost or not yet applied",
        "stopped_agents": "stopped agents",
        "disturbance": "disturbance",
    }
    shares = {
        name: formatting.state(drift[key], 3)
        for key, name in parts.items()
        if np.abs(drift[key]).max() > max(_rounding(run), 1e-3 * np.abs(drift["total"]).max())
    }
    causes = (f"{'all' if len(shares) == 1 else part} from {name}" for name, part in shares.items())
    yield Finding(
        "drift",
        f"The average moved by {formatting.state(drift['total'], 3)}: {', '.join(causes)}.",
        "Set network.keep_average = true to win back what the links took.",
    )


def _pauses(run: Run) -> Iterator[Finding]:
    """A frozen agent that never fell due misses nothing, but must still be seen."""
    scenario = run.scenario
    if pauses := run.pauses:
        length, _, at = max(pauses)
        who = formatting.agents(scenario, (agent for _, agent, _ in pauses))
        yield Finding(
            "pause",
            f"Not planned: {who} did not run when due to wake, for up to {seconds(length)} "
            f"(from t = {at:.2f}).",
        )
    late = [(by, trace.row.id, at) for trace in run.traces for at, by in trace.late_heartbeats]
    if late:
        by, _, at = max(late)
        who = formatting.agents(scenario, (agent for _, agent, _ in late))
        yield Finding(
            "late_heartbeat",
            f"{counted(len(late), 'heartbeat')} of {who} came more than Δ late, by up to "
            f"{seconds(by)} (due at t = {at:.2f}). That is no miss.",
        )


def _trust(run: Run) -> Iterator[Finding]:
    taken = []
    if not run.exact_clock:
        taken.append("the times at which triggers fell due")
    if run.scenario.disturbance.function:
        taken.append("what the disturbance function added")
    if taken:
        yield Finding(
            "replay_scope",
            f"The replay takes {' and '.join(taken)} from the agents' logs, and checks the rest.",
        )


def _rounding(run: Run) -> float:
    return 1e-10 * spread(run.initial) + 1e-13 * float(np.abs(run.initial).max())

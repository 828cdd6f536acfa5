"""Findings on why the agents did not converge, or not as expected."""

from collections.abc import Iterator

import numpy as np

from etcon.analysis import formatting
from etcon.analysis.audit.facts import Facts
from etcon.analysis.audit.findings.drift import can_keep_average
from etcon.analysis.audit.findings.registry import Finding, finder
from etcon.analysis.audit.hearing import live_edges
from etcon.analysis.formatting import rounded_up, seconds
from etcon.analysis.replay.run import spread


@finder(rank=15)
def runaway(facts: Facts) -> Iterator[Finding]:
    run, outcome = facts.run, facts.outcome
    if "zeno" in facts.failed:
        yield Finding(
            "zeno",
            f"The gaps between the triggers of the law {run.scenario.law} shrank ever faster "
            f"towards zero, so the run was stopped at t = {run.horizon:.3f}.",
            "Give the law a floor on its threshold, or set agents.tau to the shortest gap that "
            "your hardware allows.",
        )
    if "bounded" in facts.failed:
        before, after = spread(run.initial), spread(run.final[run.running])
        growth = f"their spread went from {before:.3g} to {after:.3g}, and was growing"
        if outcome and after < before and np.abs(run.final - run.target).max() > 2 * before:
            growth = "they ran away together"
        yield Finding("divergence", f"The states diverged: {growth}.", _steady(facts))


def _steady(facts: Facts) -> str | None:
    """Names only what this run has."""
    run, scenario = facts.run, facts.run.scenario
    if "plant" in facts.failed:
        return None  # that finding has the remedy
    if scenario.disturbance.function:
        return "See whether the disturbance function pushes the states apart as they grow."
    if scenario.law != "miet" and not facts.misses:
        return (
            "This law lets the agents overshoot between broadcasts. Make it fire more often, or "
            'use the default law: agents.law = "miet", without agents.law_options.'
        )
    if facts.misses:
        return "Late agents overshoot, so remove the cause of the missed deadlines first."
    if scenario.network.keep_average:
        return "On links as bad as these, repaying overshoots. Set network.keep_average = false."
    if None in scenario.heartbeat:
        return (
            "An agent that is pulled between values that stay apart earns ever more credit to "
            'stay silent, and overshoots. Set agents.heartbeat = "auto".'
        )
    return "Slow the agents with graph.scale below 1." if run.traffic.totals()["applied"] else None


@finder(rank=60)
def expectations(facts: Facts) -> Iterator[Finding]:
    for key in ("spread", "average_error", "target_error"):
        if key in facts.failed:
            why, remedy = _shortcoming(facts, key)
            yield Finding("expectation", f"The run fell short of expect.{key}{why}.", remedy)


def _shortcoming(facts: Facts, key: str) -> tuple[str, str | None]:
    run, outcome = facts.run, facts.outcome
    if outcome is None or outcome.name not in ("agreed", "approaching"):
        return ", since the agents did not converge", None
    limit = getattr(run.scenario.expect, key)
    displaced = key == "average_error" or (
        key == "target_error" and (facts.target_error or 0.0) > limit + 2 * outcome.disagreement
    )
    if displaced and not run.scenario.leaders:
        remedy = "Set network.keep_average = true." if can_keep_average(facts) else None
        return ", since the point of agreement moved", remedy
    if outcome.limited_by:
        return f", since {outcome.limited_by} keeps the agents from coming closer", None
    moved = run.disturbed or run.scenario.tolerance or any(row.path for row in run.scenario.rows)
    if moved or key == "average_error" or outcome.disagreement <= run.rounding:
        return "", None
    return ", since the agents were still closing in", _lengthen(facts)


def _lengthen(facts: Facts) -> str:
    scenario = facts.run.scenario
    longer = rounded_up(
        max(3 * scenario.duration, 20 * max(row.time_scale for row in scenario.rows))
    )
    return (
        f"Lengthen the run, as with duration = {longer}. `etcon design` gives the time to expect."
    )


@finder(rank=70)
def no_agreement(facts: Facts) -> Iterator[Finding]:
    outcome = facts.outcome
    if not facts.whole or outcome is None:  # logs that end apart would mislead
        return
    if outcome.too_short and "zeno" not in facts.failed:
        text = f"{seconds(facts.run.horizon)} is too short to show where these agents end."
        yield Finding("too_short", text, _lengthen(facts), aside=True)
    elif outcome.name == "stalled" and not outcome.sluggish:
        yield _stall(facts, outcome.disagreement, outcome.moving)


def _stall(facts: Facts, disagreement: float, moving: bool) -> Finding:
    run, scenario = facts.run, facts.run.scenario
    text = f"The agents stopped coming closer, {disagreement:.3g} apart."
    x_hat = np.concatenate([trace.segments["x_hat"][-1:].copy() for trace in run.traces])
    unsaid = np.abs(run.final - x_hat).max(axis=1) * run.running
    silent = int(unsaid.argmax()) + 1
    silence = run.horizon - run.sends_of(silent)["t"].max(initial=0.0)
    if (
        scenario.heartbeat[silent - 1] is None
        and unsaid.max() > disagreement / 4
        and (silence > 4 * scenario.rows[silent - 1].time_scale)
    ):
        holds = run.as_shown(run.final_positions[silent - 1])
        hidden = f"{scenario.label(silent)} stands at {holds}, but has not told its listeners: it"
        return Finding(
            "stall",
            f"{text} {formatting.sentence(f'{hidden} has been silent for {seconds(silence)}')}",
            'Set agents.heartbeat = "auto", so that a silent agent speaks up by itself.',
            aside=True,
        )
    if not scenario.network.timeout and len(live_edges(run, run.horizon)) < len(scenario.edges):
        text += " They are held apart by the values they keep of agents that they no longer hear."
    elif moving:
        text += " They keep moving, but swing past each other as far as before."
    return Finding("stall", text, aside=True)

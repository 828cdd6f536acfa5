"""Checks of when agents broadcast."""

from typing import TYPE_CHECKING

import numpy as np

from etcon.agent import journal
from etcon.analysis.audit.checks.registry import NotJudged, Result, Violation, check
from etcon.analysis.formatting import agents, seconds
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats

if TYPE_CHECKING:
    from etcon.analysis.audit.facts import Facts

_NO_BROADCAST = NotJudged("no agent broadcast")


@check("Every trigger must be answered within its deadline, Δ.", "deadlines were missed", rank=10)
def detection_delay(facts: "Facts") -> Result:
    run = facts.run
    blind = [agent for agent in run.unjudged if agent not in run.delays["agent"]]
    if blind and not facts.misses:
        return NotJudged(f"no trigger of {agents(run.scenario, blind)} could be judged")
    if not facts.misses and not len(run.delays):
        return NotJudged("no trigger fired")
    return [
        Violation(
            trace.row.id,
            miss.t_due,
            f"a trigger was {'answered' if miss.answered else 'still unanswered'} after "
            f"{seconds(miss.delay)}, which is {seconds(miss.delay - trace.row.delta)} past its "
            "deadline",
        )
        for trace in facts.run.traces
        for miss in trace.misses
    ]


@check(
    "No agent may overdraw χ, the credit that lets it stay silent.",
    "an agent stayed silent for longer than its credit χ allowed",
    rank=20,
)
def clock(facts: "Facts") -> Result:
    run = facts.run
    if run.scenario.law != "miet":
        return NotJudged("only the default law, miet, keeps such a credit")
    if not run.exact_clock:
        return NotJudged("a measured disturbance can lower χ with nobody at fault")
    return [
        Violation(trace.row.id, t, f"its credit χ fell to {chi:.3g}")
        for trace in run.traces
        for t, chi in trace.negative_clocks
    ]


@check(
    "Broadcasts must keep the gap that the law promises.",
    "broadcasts came closer together than the law promises",
    rank=30,
)
def miet(facts: "Facts") -> Result:
    if facts.run.scenario.law != "miet":
        return NotJudged("only the default law, miet, promises one")
    if not len(facts.run.sends):
        return _NO_BROADCAST
    return _short_gaps(facts.run, "t", facts.run.gap_bound, "the law promises")


@check(
    "Broadcasts must keep the gap that the hardware needs, τ.",
    "broadcasts came closer together than the hardware allows",
    rank=40,
)
def rate_limit(facts: "Facts") -> Result:
    if not len(facts.run.sends):
        return _NO_BROADCAST
    return gaps_below_tau(facts.run, facts.run.scenario.tau)


@check(
    "No agent may broadcast almost without pause.",
    "an agent broadcast almost without pause",
    rank=80,
)
def zeno(facts: "Facts") -> Result | None:
    """The paper's law cannot fail this."""
    if facts.run.scenario.law == "miet":
        return None
    return [
        Violation(trace.row.id, trace.horizon, f"it was stopped, since {trace.detail}")
        for trace in facts.run.traces
        if trace.ending == journal.ZENO
    ]


def gaps_below_tau(run: Run, tau: list[float]) -> list[Violation]:
    return _short_gaps(run, "t_sent", np.array(tau), "its hardware needs")


def _short_gaps(run: Run, column: str, bounds: Floats, than: str) -> list[Violation]:
    found = []
    for agent, bound in enumerate(bounds.tolist(), 1):
        gaps, times = run.gaps_of(agent, column), run.sends_of(agent)[column]
        short = gaps < bound - run.tolerance[agent - 1]
        for t, gap in zip(times[short].tolist(), gaps[short].tolist(), strict=True):
            text = f"it left a gap of {seconds(gap)}, {seconds(bound - gap)} less than {than}"
            found.append(Violation(agent, t, text))
    return found

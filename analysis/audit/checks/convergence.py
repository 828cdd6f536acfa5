"""Checks of where the agents that were still running ended up."""

from typing import TYPE_CHECKING

import numpy as np

from etcon.agent import journal
from etcon.analysis.audit.checks.registry import NotJudged, Result, Violation, check
from etcon.analysis.replay import run as replayed

if TYPE_CHECKING:
    from etcon.analysis.audit.facts import Facts


@check("The states must not diverge.", "the states diverged", rank=90)
def bounded(facts: "Facts") -> Result | None:
    """Listed only when they did."""
    run, outcome = facts.run, facts.outcome
    overflowed = any(trace.ending == journal.DIVERGED for trace in run.traces)
    if not overflowed and not (outcome and outcome.name == "diverging"):
        return None
    moved = np.abs(run.final - run.initial).max(axis=1)
    text = f"it ran furthest, and ended {moved.max():.3g} from where it began"
    return [Violation(int(moved.argmax()) + 1, run.horizon, text)]


@check(
    "The plants must follow their commands well enough for the agents to converge.",
    "the plants are too sluggish for the agents to converge",
    rank=100,
)
def plant(facts: "Facts") -> Result | None:
    run, outcome = facts.run, facts.outcome
    if not any(row.plant for row in run.scenario.rows):
        return None
    if outcome and outcome.sluggish:
        text = "its plant was too slow to follow its commands"
        return [Violation(outcome.sluggish, run.horizon, text)]
    if not outcome or outcome.too_short:
        return NotJudged("too little of the run is known")
    if outcome.name not in ("agreed", "approaching"):
        return NotJudged("something else kept the agents apart")
    return []


@check(
    "The agents must end as close together as expect.spread asks.",
    "the agents ended further apart than expect.spread allows",
    rank=110,
)
def spread(facts: "Facts") -> Result | None:
    run = facts.run
    return _expected(facts, "spread", replayed.spread(run.final[run.running]))


@check(
    "The average must move no more than expect.average_error allows.",
    "the average moved more than expect.average_error allows",
    rank=120,
)
def average_error(facts: "Facts") -> Result | None:
    run = facts.run
    moved = (run.final[run.running] - run.target).mean(axis=0) if run.running.any() else 0.0
    return _expected(facts, "average_error", float(np.linalg.norm(moved)))


@check(
    "The agents must end as close to their targets as expect.target_error asks.",
    "the agents ended further from their targets than expect.target_error allows",
    rank=130,
)
def target_error(facts: "Facts") -> Result | None:
    return _expected(facts, "target_error", facts.target_error)


def _expected(facts: "Facts", key: str, measured: float | None) -> Result | None:
    run = facts.run
    limit = getattr(run.scenario.expect, key, None)
    if limit is None:
        return None
    if run.partial:
        return NotJudged("that needs every agent's log")
    if not run.running.any():
        return [Violation(None, run.horizon, f"no agent was left to meet expect.{key}")]
    if measured is None:
        return NotJudged("theory predicts no target for this run")
    text = f"the {key.replace('_', ' ')} is {measured:.3g}, above expect.{key} = {limit:g}"
    return [] if measured <= limit else [Violation(None, run.horizon, text)]

"""Checks that the messages got through, and that the logs tell one story."""

from typing import TYPE_CHECKING

import numpy as np

from etcon.analysis.audit.checks.registry import NotJudged, Result, Violation, check
from etcon.analysis.replay.traffic import SEVERAL

if TYPE_CHECKING:
    from etcon.analysis.audit.facts import Facts


@check(
    "Every message must arrive, unless the scenario explains why not.",
    "messages did not arrive",
    rank=50,
)
def delivery(facts: "Facts") -> Result:
    run = facts.run
    if run.partial and not run.traffic.lost:
        return NotJudged("that needs every agent's log")
    if not run.traffic.links["sent"].any():
        return NotJudged("no message was sent")
    return [
        Violation(receiver, t, f"message {seq} of agent {sender} did not arrive during the run")
        for receiver, sender, seq, t in run.traffic.lost
    ]


@check(
    "Recomputing the run must give what the agents logged.",
    "recomputing the run does not give what was logged",
    rank=60,
)
def replay(facts: "Facts") -> Result:
    run = facts.run
    own = [
        Violation(trace.row.id, t, what) for trace in run.traces for t, what in trace.disagreements
    ]
    return own + [Violation(*disagreement) for disagreement in run.traffic.disagreements]


@check(
    "Every agent that is sent several messages must hear at least one.",
    "an agent never heard a neighbour",
    rank=70,
)
def heard(facts: "Facts") -> Result:
    run = facts.run
    links = run.traffic.links
    applied, unheard = (
        np.bincount(links["receiver"], links[column], run.scenario.size + 1).astype(int)
        for column in ("applied", "unheard")
    )
    deaf = np.flatnonzero((applied == 0) & (unheard >= SEVERAL)).tolist()
    if not deaf and run.partial:
        return NotJudged("that needs every agent's log")
    if not deaf and not applied.any():
        return NotJudged("too few messages were sent to tell")
    return [
        Violation(
            agent,
            run.traces[agent - 1].horizon,
            f"it heard none of the {unheard[agent]:,} messages that its neighbours sent",
        )
        for agent in deaf
    ]

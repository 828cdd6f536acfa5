"""Checks that the logs tell one story."""

from etcon.analysis.audit.checks.violation import Violation
from etcon.analysis.replay.run import Run


def delivery(run: Run) -> list[Violation]:
    """Every message was applied, or is accounted for."""
    return [
        Violation(receiver, t, f"message {seq} of agent {sender} never arrived")
        for receiver, sender, seq, t in run.traffic.lost
    ]


def replay(run: Run) -> list[Violation]:
    """The independent replay agrees with what the agents logged."""
    own = [
        Violation(trace.row.id, t, what) for trace in run.traces for t, what in trace.disagreements
    ]
    return own + [Violation(*disagreement) for disagreement in run.traffic.disagreements]

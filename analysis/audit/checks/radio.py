"""Checks the arbiter of a shared radio."""

from typing import TYPE_CHECKING

from etcon.analysis.audit.checks.registry import NotJudged, Result, Violation, check
from etcon.analysis.replay.arbitration import objections

if TYPE_CHECKING:
    from etcon.analysis.audit.facts import Facts


@check(
    "The radio must decide each frame as its rules and the seed say.",
    "the radio's record does not follow from its rules",
    rank=65,
)
def radio(facts: "Facts") -> Result | None:
    run = facts.run
    if run.channel is None:
        return None
    if run.channel.cut:
        return NotJudged(f"the radio's record is cut short ({run.channel.cut})")
    return [Violation(*each) for each in objections(run.channel, run.scenario, run.real)]

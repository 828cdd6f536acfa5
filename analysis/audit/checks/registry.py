"""What a check is, and how one is registered."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from etcon.analysis.audit.facts import Facts


class Violation(NamedTuple):
    agent: int | None
    t: float
    text: str


class NotJudged(NamedTuple):
    """The check is listed, but neither passes nor fails."""

    reason: str


Result = list[Violation] | NotJudged
Judge = Callable[["Facts"], Result | None]  # None leaves the check out of the summary


class Check(NamedTuple):
    rank: int  # its place in the list
    name: str
    title: str  # the rule, as a sentence that reads right beside "ok" and beside "FAILED"
    failure: str  # that it failed, as a clause for the headline
    judge: Judge


CHECKS: dict[str, Check] = {}


def check(title: str, failure: str, rank: int) -> Callable[[Judge], Judge]:
    """Register a function as the check of its name."""

    def register(judge: Judge) -> Judge:
        CHECKS[judge.__name__] = Check(rank, judge.__name__, title, failure, judge)
        return judge

    return register

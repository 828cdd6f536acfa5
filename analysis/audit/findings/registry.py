"""What a finding is, and how a function that finds some is registered."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from etcon.analysis.audit.facts import Facts


class Finding(NamedTuple):
    kind: str
    text: str
    remedy: str | None = None
    aside: bool = False  # it informs, but is never why a run did not pass


Finder = Callable[["Facts"], Iterator[Finding]]

_FINDERS: list[tuple[int, Finder]] = []


def finder(rank: int) -> Callable[[Finder], Finder]:
    """The lower the rank, the more serious its findings, and the earlier they are listed."""

    def register(find: Finder) -> Finder:
        _FINDERS.append((rank, find))
        _FINDERS.sort(key=lambda entry: entry[0])
        return find

    return register


def findings(facts: "Facts") -> list[Finding]:
    return [finding for _, find in _FINDERS for finding in find(facts)]

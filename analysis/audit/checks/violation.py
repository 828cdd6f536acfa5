"""What a check returns."""

from typing import NamedTuple


class Violation(NamedTuple):
    agent: int | None
    t: float
    text: str

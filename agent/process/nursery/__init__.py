"""Starts agent processes, and sees that none outlives its parent."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

from etcon.agent.process.invitation import Invitation
from etcon.agent.process.timers import PORTABLE

_GRACE = 2.0  # seconds in which a child can hand in its log


class Brood(Protocol):
    def __len__(self) -> int:
        """How many are alive."""

    def start(self, invitation: Invitation) -> int:
        """Returns the process id."""

    def wait(self, timeout: float) -> list[tuple[int, int]]:
        """The id and exit code of each that has ended; a negative code is a signal."""

    def end(self, *, gently: bool) -> None: ...


@contextmanager
def nursery(preload: Sequence[str] = (), *, gently: bool = False) -> Iterator[Brood]:
    """On leaving, ends whoever is left. `gently` first lets them hand in their logs."""
    brood: Brood
    if PORTABLE:
        from etcon.agent.process.nursery.spawned import SpawnedBrood

        brood = SpawnedBrood()
    else:
        from etcon.agent.process.nursery.forked import ForkedBrood

        brood = ForkedBrood(preload)
    try:
        yield brood
    finally:
        try:
            if gently:
                _end(brood, gently=True)
        finally:
            _end(brood, gently=False)


def _end(brood: Brood, *, gently: bool) -> None:
    brood.end(gently=gently)
    deadline = time.monotonic() + (_GRACE if gently else 10 * _GRACE)
    while len(brood) and time.monotonic() < deadline:
        brood.wait(0.1)

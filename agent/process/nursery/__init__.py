"""Starts agent processes, and sees that none outlives its parent."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

from etcon.agent.process.invitation import Exit, Invitation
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


class Nursery:
    """Gives an agent that reboots a new process as soon as its last has died."""

    def __init__(self, brood: Brood) -> None:
        self._brood = brood
        self._invitations: dict[int, Invitation] = {}

    def __len__(self) -> int:
        return len(self._brood)

    def start(self, invitation: Invitation) -> None:
        invitation = invitation._replace(seat=invitation.seat or os.urandom(8).hex())
        self._invitations[self._brood.start(invitation)] = invitation

    def wait(self, timeout: float) -> Iterator[tuple[int | None, int]]:
        """The id that it asked for, and the exit code, of each agent that has ended for good."""
        for pid, code in self._brood.wait(timeout):
            invitation = self._invitations.pop(pid)
            if code == Exit.PLANNED_REBOOT:
                self.start(invitation)
            else:
                yield invitation.id, code


@contextmanager
def nursery(preload: Sequence[str] = (), *, gently: bool = False) -> Iterator[Nursery]:
    """On leaving, ends whoever is left. `gently` first lets them hand in their logs."""
    brood: Brood
    if PORTABLE:
        from etcon.agent.process.nursery.spawned import SpawnedBrood

        brood = SpawnedBrood()
    else:
        from etcon.agent.process.nursery.forked import ForkedBrood

        brood = ForkedBrood(preload)
    try:
        yield Nursery(brood)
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

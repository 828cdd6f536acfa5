"""Matches what each agent sent with what its listeners logged."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from etcon.analysis.replay.inbox import FATES, LATENCY, LOST, Inbox
from etcon.analysis.replay.input_error import input_error
from etcon.analysis.replay.stack import Stack
from etcon.analysis.replay.trace import Floats, Table

if TYPE_CHECKING:
    from etcon.analysis.replay.run import Run

INSTANT = 1e-10  # a latency below this is the rounding of a tie in virtual time
SEVERAL = 3  # messages in a row that came to nothing, before a link counts as silent

COUNTS = ("sent", *FATES)
# `unheard` counts the messages since the last one applied, less those that a planned fault took.
LINK = np.dtype([(name, "i8") for name in ("receiver", "sender", *COUNTS, "unheard")])


@dataclass
class Traffic:
    links: Table  # one LINK row per edge
    # One LATENCY row per applied message, less clock offsets and waiting for a stalled listener.
    measured: Stack
    input_errors: Floats | None = None  # shape (agents, input_error.CAUSES, width)
    # receiver, sender, seq, t
    lost: list[tuple[int, int, int, float]] = field(default_factory=list)
    held_up: list[tuple[float, float]] = field(default_factory=list)  # when sent, for how long
    disagreements: list[tuple[int, float, str]] = field(default_factory=list)  # receiver, t, what

    @property
    def latencies(self) -> Table:
        return self.measured.whole()

    def totals(self) -> dict[str, int]:
        return {name: int(self.links[name].sum()) for name in COUNTS}


def account(run: "Run") -> Traffic:
    """Goes listener by listener, so that no second copy of the run's tables is ever held."""
    traffic = Traffic(np.empty(0, LINK), Stack(LATENCY))
    links, errors = [], []
    for listener in run.traces:
        inbox, agent = Inbox(run, listener), listener.row.id
        links.append(_count(inbox))
        errors.append(input_error(run, inbox))
        traffic.measured.append(inbox.latencies)
        lost = inbox.sends[inbox.fate == LOST]
        if listener.device:  # a real link loses other messages than the seed would
            lost = lost[~np.isin(lost["agent"], list(listener.device.may_lose))]
        traffic.lost += [(agent, j, seq, t) for j, seq, t in lost[["agent", "seq", "t"]].tolist()]
        traffic.held_up += inbox.held_up
        traffic.disagreements += [(agent, *each) for each in inbox.disagreements]
    traffic.links = np.concatenate(links).view(LINK).ravel()
    traffic.input_errors = np.array(errors)
    return traffic


def _count(inbox: Inbox) -> Table:
    links = len(inbox.senders)
    counts = np.empty((links, len(COUNTS) + 3), "i8")
    counts[:, 0], counts[:, 1] = inbox.listener.row.id, inbox.senders
    counts[:, 2] = inbox.bounds[1:] - inbox.bounds[:-1]
    fates = np.bincount(inbox.link * len(FATES) + inbox.fate, minlength=links * len(FATES))
    counts[:, 3:-1] = fates.reshape(links, len(FATES))
    counts[:, -1] = np.bincount(inbox.link[inbox.unheard()], minlength=links)
    return counts

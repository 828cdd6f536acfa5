"""Checks each decision in the radio's record against the rules, with none of the arbiter's code.

Given when every other frame was on the air, the rules and the seed leave a frame one possible fate.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cache
from math import comb, exp, log1p

import numpy as np

from etcon.agent import journal
from etcon.analysis.replay.channel import NEVER, Channel
from etcon.broker.links import uniform
from etcon.scenarios.scenario import Scenario

Objection = tuple[int | None, float, str]  # the sender, when, and what is wrong

_SYMBOL = 4  # bits


def objections(channel: Channel, scenario: Scenario, real: bool) -> Iterator[Objection]:
    """For a record that is whole."""
    for fault in channel.faults:
        yield None, 0.0, f"the radio's record {fault}"
    air = _Air(channel, scenario)
    for sender, trace in enumerate(channel.traces, 1):
        by_proxy = trace.device.stamps if trace.device else None
        times = (channel.sent[sender - 1] if by_proxy is None else by_proxy).tolist()
        free_at = newest = 0
        for _, seq, stamp, entered, start, end, *_ in channel.frames_of(sender).tolist():
            wrong = []
            if seq <= newest:
                wrong.append("is recorded twice, or out of order")
            elif seq > len(times):
                wrong += [] if trace.cut else ["was never sent"]
            elif abs(stamp - 1e9 * times[seq - 1]) > 1 + 1e-15 * stamp:
                wrong.append("is recorded with another time than it was sent at")
            if entered < stamp or (not real and entered > stamp + 1 + 1e-15 * stamp):
                wrong.append("did not contend from the time at which it was sent")
            if (start, end) != air.access(sender, seq, max(entered, free_at)):
                wrong.append("did not get the channel when the rules and the seed say")
            elif air.deaf(sender, seq, start) != air.recorded_deaf.get((sender, seq), set()):
                wrong.append("did not reach those whom the rules and the seed say")
            for what in wrong:
                yield sender, stamp / 1e9, f"frame {seq} of agent {sender} {what}"
            free_at, newest = end, max(seq, newest)
        # The last frames of an agent that was stopped may never have left it.
        due = len(times) if trace.ending in (journal.FINISHED, journal.CRASHED) else newest
        recorded = set(channel.frames_of(sender)["seq"].tolist())
        for seq, t in enumerate(times[:due], 1):
            if seq not in recorded:
                yield sender, t, f"frame {seq} of agent {sender} is not in the radio's record"


class _Air:
    """Times are nanoseconds."""

    def __init__(self, channel: Channel, scenario: Scenario) -> None:
        self.model, self.seed = channel.model, scenario.seed
        self.length = self.symbols(2 * (6 + 11 + self.model.payload))
        self.starts, self.senders = (channel.aired[key].tolist() for key in ("start", "sender"))
        self.listeners: dict[int, set[int]] = {row.id: set() for row in scenario.rows}
        for listener, speaker, _ in scenario.edges:
            self.listeners[speaker].add(listener)
        self.recorded_deaf: dict[tuple[int, int], set[int]] = {}
        for (listener, sender), seqs in channel.missed.items():
            for seq in seqs:
                self.recorded_deaf.setdefault((sender, seq), set()).add(listener)

    def symbols(self, count: int) -> int:
        return round(count * _SYMBOL * 1e9 / self.model.bitrate)

    def access(self, sender: int, seq: int, t: int) -> tuple[int, int]:
        """The start and end of a frame that is first in its sender's queue from `t`."""
        if self.model.kind == "aloha":
            return t, t + self.length
        for busy_tries in range(5):
            window = 1 << min(3 + busy_tries, 5)
            periods = int(window * uniform("backoff", self.seed, sender, seq, busy_tries))
            t += self.symbols(20 * periods + 8)
            if bisect_left(self.starts, t) == bisect_right(self.starts, t - self.length):
                start = t + self.symbols(12)
                return start, start + self.length
        return NEVER, t

    def deaf(self, sender: int, seq: int, start: int) -> set[int]:
        """The listeners who lose a frame to others that overlap it."""
        first = bisect_right(self.starts, start - self.length)
        last = bisect_left(self.starts, start + self.length)
        if start == NEVER or last - first == 1:
            return set()
        starts, senders = self.starts[first:last], self.senders[first:last]
        if self.model.kind == "aloha" or starts[0] < start:
            return self.listeners[sender]
        # It is the first, so the k-th frame after it makes k interferers until the next begins.
        spans = np.diff([*starts, start + self.length]) * self.model.bitrate / 1e9
        survival = exp(sum(bits * _log_bit_survives(k) for k, bits in enumerate(spans.tolist())))
        together = sorted(senders[: bisect_right(starts, start)])
        return {
            listener
            for listener in self.listeners[sender]
            if listener in senders
            or together[int(len(together) * uniform("lock", self.seed, listener, start))] != sender
            or uniform("noise", self.seed, listener, sender, seq) >= survival
        }


@cache
def _log_bit_survives(interferers: int) -> float:
    if interferers == 0:
        return 0.0
    sinr = 1 / interferers
    total = sum((-1) ** m * comb(16, m) * exp(20 * sinr * (1 - m) / m) for m in range(2, 17))
    return log1p(-total / 30)

"""What became of every message addressed to one agent. Each excuse for one has a bound."""

from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from etcon.agent import journal
from etcon.analysis.replay import channel
from etcon.analysis.replay.spans import merged, overlap
from etcon.analysis.replay.trace import (
    APPLIED,
    IN_FLIGHT,
    OVERTAKEN,
    Floats,
    Table,
    Trace,
    time_tolerance,
)
from etcon.analysis.replay.trace import LOST as EMULATED_LOSS
from etcon.broker.links import Link

if TYPE_CHECKING:
    from etcon.analysis.replay.run import Run

FATES = (
    *("applied", "emulated_loss", "overtaken", "in_flight"),  # as a listener logs them
    *("to_crashed", "unlogged", "lost", "collided", "given_up"),
)
TO_CRASHED, UNLOGGED, LOST, COLLIDED, GIVEN_UP = range(4, len(FATES))

# Real seconds.
TRANSIT_ALLOWANCE = 0.5  # that the sockets and the broker may add to a link's delay
_DRIFT_ALLOWANCE = 0.002  # by which two clocks may part between two estimates of their offset
_LONG_PAUSE = 0.1
_LONGEST_SLEEP = 1.0  # an idle agent wakes at least this often, to hand in its log

_RADIO_TICK = 2e-9  # the radio counts whole nanoseconds

LATENCY = np.dtype([("t", "f8"), ("latency", "f8"), ("error_bound", "f8")])


class Inbox:
    """Its arrays have an entry for each message, link by link and in the order sent."""

    def __init__(self, run: "Run", listener: Trace) -> None:
        self._run, self.listener, row = run, listener, listener.row
        self.disagreements: list[tuple[float, str]] = []
        self.senders = np.array([j for j, _ in row.weights], dtype=int)
        counts = run.first_send[self.senders] - run.first_send[self.senders - 1]
        self.bounds = np.append(0, np.cumsum(counts))  # link n has bounds[n] up to bounds[n + 1]
        self.link = np.repeat(np.arange(len(counts)), counts)
        self.sends = run.sent.tables((self.senders - 1).tolist())
        self.t: Floats = self.sends["t"].copy()
        self.stamp = self.t.copy()  # the time that it carried, which a device's proxy sets
        for n, j in enumerate(self.senders.tolist()):
            if (device := run.traces[j - 1].device) and device.stamps is not None:
                self.stamp[self.bounds[n] : self.bounds[n + 1]] = device.stamps
        self.delay = np.zeros(len(self.t))  # what the scenario's link and radio add
        self.cut_off = np.zeros(len(self.t), dtype=bool)  # sent into a planned partition

        self._heard, self._slot = self._match(run.arrivals_of(row.id))
        self.fate = np.full(len(self.t), LOST, dtype="i1")
        self.fate[self._slot] = self._heard["fate"]
        self._check_seeded_fates()
        self._follow_radio()
        self.reached = self._first_held()
        self._excuse()
        self.latencies, self.held_up = self._compare()

    def waited(self, slots: Table | slice, until: Floats) -> Floats:
        """How long these messages had arrived, up to `until`, and waited for a stalled listener."""
        t = self.t[slots]
        spare = np.maximum(until - t - self.delay[slots], 0.0)
        waits: Floats = np.minimum(overlap(self._pauses, t, until), spare)
        return waits

    def unheard(self) -> Table:
        """Which messages came to nothing, as did all after them, through no planned fault."""
        listener, row = self.listener, self.listener.row
        explained = self.cut_off | (self.fate == TO_CRASHED) | (self.fate == UNLOGGED)
        if row.stalls or row.crashes or listener.ending != journal.FINISHED:
            explained |= (self.fate == IN_FLIGHT) & (self.t + self.delay < row.duration)
        in_vain: Table = (self.reached == inf) & ~explained
        return in_vain

    @cached_property
    def _pauses(self) -> Floats:
        return _pauses(self._run, self.listener)

    def _match(self, heard: Table) -> tuple[Table, Table]:
        """The arrivals that have a send, by link and then time, and the entry of each."""
        order = np.argsort(self.senders)
        link = order[np.searchsorted(self.senders, heard["sender"], sorter=order)]
        slot = self.bounds[link] + heard["seq"] - 1
        known = slot < self.bounds[link + 1]
        if not known.all():  # a log that is cut short may lack sends that did happen
            whole = [not self._run.traces[j - 1].cut for j in heard["sender"][~known]]
            self._flag(heard[~known][whole], "was never sent")
        chosen = np.flatnonzero(known)[np.argsort(link[known], kind="stable")]
        heard, slot = heard.take(chosen), slot[chosen]
        self._flag(heard, "is logged twice", np.bincount(slot)[slot] > 1)
        return heard, slot

    def _check_seeded_fates(self) -> None:
        row, drops = self.listener.row, np.zeros(len(self.t), dtype=bool)
        models = dict(row.links)
        for n, sender in enumerate(self.senders.tolist() if models else ()):
            if not (model := models.get(sender)):
                continue
            own, link = slice(*self.bounds[n : n + 2]), Link(model, row.seed, row.id, sender)
            sent = self.stamp[own]
            for start, end in model.cuts:
                self.cut_off[own] |= (start <= sent) & (sent < end)
            if model.loss:
                drops[own] = [link.drops(seq, t) for seq, t in enumerate(sent.tolist(), 1)]
            self.delay[own] = model.delay
            if model.jitter:
                self.delay[own] = [link.latency(seq) for seq in range(1, len(sent) + 1)]
        wrong = (drops | self.cut_off)[self._slot] != (self._heard["fate"] == EMULATED_LOSS)
        self._flag(self._heard, "was not dropped or kept as the scenario's seed decides", wrong)

    def _follow_radio(self) -> None:
        radio, heard = self._run.channel, self._heard
        if radio is None or not len(self.t):
            return
        passages = [radio.passage(self.listener.row.id, j) for j in self.senders.tolist()]
        passage, delay = (np.concatenate(column) for column in zip(*passages, strict=True))
        self.delay += np.where(passage == channel.THROUGH, delay, 0.0)
        for outcome, fate in ((channel.COLLIDED, COLLIDED), (channel.GIVEN_UP, GIVEN_UP)):
            stopped = passage == outcome
            self._flag(heard, "was heard, though the radio lost it", stopped[self._slot])
            self.fate[stopped & (self.fate == LOST)] = fate
        if radio.cut:
            self.fate[(passage == channel.UNRECORDED) & (self.fate == LOST)] = UNLOGGED

    def _first_held(self) -> Floats:
        """When the listener first held each message or a newer one; inf if it never did."""
        count = len(self.t)
        applied = self._heard["fate"] == APPLIED
        when = np.full(count + 1, inf)
        when[self._slot[applied]] = self._heard["t"][applied]
        own = np.where(when < inf, np.arange(count + 1), count)
        following = np.minimum.accumulate(own[::-1])[:0:-1]
        return np.where(following < self.bounds[self.link + 1], when[following], inf)

    def _excuse(self) -> None:
        """A message is excused only if the listener's end came before it was overdue."""
        listener, fate = self.listener, self.fate
        on_way = np.flatnonzero(self._heard["fate"] == IN_FLIGHT)
        missing = np.flatnonzero(fate == LOST)
        if len(on_way):
            slots = self._slot[on_way]
            fate[slots[self._overdue(slots, self._heard["t"][on_way]) > 0]] = LOST
        if not len(missing):
            return
        outages = list(listener.outages)
        if listener.ending == journal.CRASHED:
            outages.append((listener.horizon, inf))
        elif listener.cut or listener.ending != journal.FINISHED:
            fate[missing[self._overdue(missing, listener.horizon) <= 0]] = UNLOGGED
        for down, up in outages:
            # Links keep order, so a message that a later one got past did not come too late.
            near = missing[
                (self.t[missing] <= up + self._allowance) & (self.reached[missing] >= down)
            ]
            fate[near[self._overdue(near, down) <= 0]] = TO_CRASHED

    @property
    def _rounding(self) -> float:
        return time_tolerance(self.listener.row) + (_RADIO_TICK if self._run.channel else 0.0)

    @cached_property
    def _allowance(self) -> float:
        run, row = self._run, self.listener.row
        if not run.real:
            return self._rounding
        hold = run.channel.hold if run.channel else 0.0
        return TRANSIT_ALLOWANCE * row.speed + 2 * run.clock_error_bound + hold

    def _overdue(self, slots: Table, until: Floats | float) -> Floats:
        """By how long, at `until`, these should have arrived. A paused agent stops the count."""
        run, allowance = self._run, self._allowance
        left, until = self.sends["t_sent"][slots], np.broadcast_to(until, len(slots))
        late: Floats = until - left - self.delay[slots] - allowance
        suspects = np.flatnonzero(late > 0)
        links = self.link[slots[suspects]]
        for link in np.unique(links).tolist() if len(suspects) else ():
            own = suspects[links == link]
            # A sender that froze as it sent may have kept the message in its socket.
            resumed = left[own]
            for start, end in _pauses(run, run.traces[self.senders[link] - 1]) if run.real else ():
                resumed[(start <= resumed + allowance) & (resumed < end)] = end
            late[own] -= resumed - left[own] + overlap(self._pauses, resumed, until[own])
        return late

    def _compare(self) -> tuple[Table, list[tuple[float, float]]]:
        """Check each arrival against its send.

        Returns a LATENCY row for each that was applied, and for those that took longer than
        allowed, when they were sent and how much longer than their link's delay they took.
        """
        heard, slot, sends = self._heard, self._slot, self.sends
        applied = heard["fate"] == APPLIED
        # Entries rise from link to link, so one running maximum serves them all.
        stale = slot < np.maximum.accumulate(np.append(0, (slot + 1) * applied))[:-1]
        self._flag(heard, "was applied after a newer one", applied & stale)
        overtaken = heard["fate"] == OVERTAKEN
        self._flag(heard, "is logged as overtaken, but no newer one had come", overtaken & ~stale)
        if self._run.from_field:  # only those whose send is certain, and on a known clock
            applied &= ~np.isnan(heard["t_from"])
        if not applied.all():
            heard, slot = heard[applied], slot[applied]
        sent_at = self.t[slot]
        differs = (heard["value"] != sends["value"][slot]).any(axis=1)
        differs |= heard["t_from"] != self.stamp[slot]
        if self.listener.row.keep_average:
            # The running sum may cancel to nothing; its rounding comes from what was added up.
            rounding = 1e-12 * self._run.peaks[heard["sender"] - 1] * sent_at + 1e-150
            mismatch = np.abs(heard["integral"] - sends["integral"][slot]).max(axis=1)
            differs |= ~(mismatch <= rounding)
        self._flag(heard, "differs from what was sent", differs)

        table = np.zeros(len(heard), LATENCY)
        table["t"], table["latency"] = heard["t"], heard["t"] - sent_at
        early = self._rounding + self._correct_for_clocks(table, slot)
        too_soon = table["latency"] + table["error_bound"] + early < self.delay[slot]
        self._flag(heard, "was applied before it could have arrived", too_soon)
        if len(self._pauses):
            table["latency"] -= self.waited(slot, heard["t"])
        if self._run.from_field:
            return table, []
        late = self._overdue(slot, heard["t"])
        excess = late[late > 0] + self._allowance
        return table, list(zip(sent_at[late > 0].tolist(), excess.tolist(), strict=True))

    def _correct_for_clocks(self, table: Table, slot: Table) -> float:
        """Take the clocks' offsets out of the latencies. Returns what they may still be off by."""
        run, listener = self._run, self.listener
        senders = [run.traces[j - 1] for j in self.senders.tolist()] if run.real else []
        if not listener.clocks and not any(sender.clocks for sender in senders):
            return 0.0
        ahead, table["error_bound"] = listener.clock_error(table["t"])
        table["latency"] -= ahead
        bounds = np.searchsorted(self.link[slot], np.arange(len(senders) + 1))
        for n, sender in enumerate(senders):
            own = slice(*bounds[n : n + 2])
            ahead, bound = sender.clock_error(self.t[slot[own]])
            table["latency"][own] += ahead
            table["error_bound"][own] += bound
        return _DRIFT_ALLOWANCE * listener.row.speed

    def _flag(self, arrivals: Table, what: str, which: Table | None = None) -> None:
        # Device logs have no message numbers: their own replay checks what they received.
        if (which is None or which.any()) and not self._run.from_field:
            for arrival in arrivals if which is None else arrivals[which]:
                text = f"message {arrival['seq']} of agent {arrival['sender']} {what}"
                self.disagreements.append((float(arrival["t"]), text))


def _pauses(run: "Run", trace: Trace) -> Floats:
    """When the agent was not running, by plan or as it logged."""
    row = trace.row
    spans = list(row.stalls)
    acts = trace.segments["t"] if trace.lates else np.empty(0)
    for late in trace.lates:
        start = late.start
        if late.end - start > _LONG_PAUSE * row.speed:
            # It logs a pause from when it should have woken, but it may have frozen in its sleep.
            last_act = acts[max(int(np.searchsorted(acts, start)) - 1, 0)]
            start = max(float(last_act), start - _LONGEST_SLEEP * row.speed)
        spans.append((start, late.end))
    return merged(spans, run.horizon)

"""One agent's log as a line of events, and the gaps between its broadcasts.

Each event begins a *segment*, in which the agent's inputs stay as they are. A *gap* is the segments
from a start, a broadcast or a boot up to the next broadcast or halt.
"""

from collections.abc import Callable
from math import inf, nan
from typing import Any

import numpy as np

from etcon.agent import journal
from etcon.agent.control.vector import coordinates
from etcon.analysis.record.logs import KINDS, Log, Record
from etcon.analysis.replay.trace import FATES, Floats, Late, Table, Trace

START, SEND, APPLY, DROP, HALT, BOOT, _OTHER = range(7)
_EVENTS = {"send": SEND, "apply": APPLY, "drop": DROP, "halt": HALT, "boot": BOOT}
_EVENT_OF_KIND = np.array([_EVENTS.get(kind, _OTHER) for kind in KINDS])


class Timeline:
    """Also fills in what `trace` takes straight from the log, and notes what is out of place."""

    def __init__(self, trace: Trace, log: Log) -> None:
        self.trace, self.row = trace, trace.row
        self.width = len(coordinates(self.row.x0))
        self.skips: list[tuple[int, float, int, int, int]] = []  # place, t, sender, seq, fate
        self.bodies: list[Record] = []
        self.halts: list[Record] = []
        self.boots: list[Record] = []
        self._drops: list[Record] = []
        self._faults: list[tuple[int, str]] = []  # with each one's place in the log
        records = log.records
        kinds = np.append(START, _EVENT_OF_KIND[log.kinds[1:]])
        alive = self._read_rare_records(records, kinds)
        self._keep_what_is_in_place(log, kinds, alive)
        self._find_times(kinds)
        self._find_gaps()

    def flag(self, wrong: Table, times: Floats, text: Callable[[int], str]) -> None:
        """A disagreement wherever `wrong` holds."""
        if wrong.any():
            places = np.flatnonzero(wrong).tolist()
            self.trace.disagreements += [(float(times[place]), text(place)) for place in places]

    def shown(self, state: Floats) -> Any:
        """As the agent wrote it."""
        return float(state[0]) if isinstance(self.row.x0, float) else tuple(state.tolist())

    def accumulate(self, steps: Floats) -> Floats:
        """The sum of `steps` since the gap began, at the end of each segment.

        Not as differences of one long sum: near consensus those would be all rounding.
        """
        sums, reach = steps.copy(), 1
        age = self._age if steps.ndim == 1 else self._age[:, None]
        while reach <= self._longest_age:
            sums[reach:] += np.where(age[reach:] >= reach, sums[:-reach], 0.0)
            reach *= 2
        return sums

    def before(self, ends: Floats, start: Floats | float) -> Floats:
        """From each segment's value at its end, and each gap's at its start: that at the start."""
        begins = np.empty_like(ends)
        begins[1:] = ends[:-1]
        begins[self.first] = start
        return begins

    def earliest(self, times: Floats) -> Floats:
        """The least of each gap."""
        least: Floats = np.minimum.reduceat(times, self.first)
        return least

    def _read_rare_records(self, records: list[Record], kinds: Table) -> Table:
        """Returns, for each record, whether the agent was alive when it wrote it."""
        trace, alive = self.trace, np.ones(len(kinds), bool)
        for place in np.flatnonzero(kinds > APPLY).tolist():
            kind, *fields = record = records[place]
            if kind == "seal":
                trace.horizon = min(max(fields[0], trace.horizon), self.row.duration)
            elif kind == "skip":
                self._skip(place, *fields)
            elif kind == "late":
                trace.lates.append(Late(*fields))
            elif kind == "clock":
                trace.clocks.append(tuple(fields))
            elif kind == "close":
                trace.rejected += fields[0]
            elif kind == "boot" and trace.ending == journal.CRASHED:
                self.boots.append(record)
                trace.ending, trace.detail, alive[place:] = None, "", True
            elif kind == "halt" and not trace.ending:
                self.halts.append(record)
                trace.ending, trace.detail, alive[place + 1 :] = fields[1], fields[2], False
            elif kind in ("drop", "body") and not trace.ending:
                (self._drops if kind == "drop" else self.bodies).append(record)
            else:
                kinds[place] = _OTHER
                self._faults.append((place, f"its log has a {kind} record out of place"))
        return alive

    def _skip(self, place: int, t: float, sender: int, seq: int, why: str) -> None:
        if why not in FATES or (why == "in_flight" and not self.trace.ending):
            text = f"it skipped message {seq} of agent {sender} without a valid reason"
            self._faults.append((place, text))
        else:
            self.skips.append((place, t, sender, seq, FATES[why]))

    def _keep_what_is_in_place(self, log: Log, kinds: Table, alive: Table) -> None:
        senders = {j for j, _ in self.row.weights}
        unheard = [s for s in self.skips if s[2] not in senders or not 0 < s[3] < 2**31]
        self.skips = sorted(set(self.skips) - set(unheard)) if unheard else self.skips
        unheard_at = [(place, sender, seq) for place, _, sender, seq, _ in unheard]
        self.sends, self.applies = log.columns("send"), log.columns("apply")
        for kind, name in ((SEND, "send"), (APPLY, "apply")):
            places = np.flatnonzero(kinds == kind)
            table = self.sends if kind == SEND else self.applies
            keep = alive[places]
            text = f"its log has a {name} record out of place"
            self._faults += [(place, text) for place in places[~keep].tolist()]
            if kind == APPLY:
                known = np.zeros(len(places), bool)
                if senders:
                    ids = np.array(sorted(senders))
                    known = ids[np.searchsorted(ids[:-1], table["sender"])] == table["sender"]
                known &= (table["seq"] > 0) & (table["seq"] < 2**31)
                unheard_at += [(p, *log.records[p][2:4]) for p in places[keep & ~known].tolist()]
                keep &= known
            if not keep.all():
                kinds[places[~keep]] = _OTHER
                table.update({column: values[keep] for column, values in table.items()})
        for place, sender, seq in unheard_at:
            text = f"it logged message {seq} of agent {sender}, which it cannot have heard"
            self._faults.append((place, text))

    def _find_times(self, kinds: Table) -> None:
        trace = self.trace
        if not trace.ending:  # it is judged as far as its log goes
            kinds = np.append(kinds, HALT)
            self.halts.append(("halt", nan, "", "", None, None, None, None))
        self.place = np.flatnonzero(kinds != _OTHER)  # in the log
        self.kind = kind = kinds[self.place]
        self.sent, self.applied = np.flatnonzero(kind == SEND), np.flatnonzero(kind == APPLY)
        self.dropped, self.halted, self.booted = (
            np.flatnonzero(kind == rare) for rare in (DROP, HALT, BOOT)
        )
        logged = np.zeros(len(kind))
        logged[self.sent], logged[self.applied] = self.sends["t"], self.applies["t"]
        rare = ((self.dropped, self._drops), (self.halted, self.halts), (self.booted, self.boots))
        for events, records in rare:
            logged[events] = [record[1] for record in records]
        self.dropped_senders = [record[2] for record in self._drops]
        self.t = t = np.maximum.accumulate(np.where(logged <= self.row.duration, logged, -inf))
        if not trace.ending:
            t[-1] = logged[-1] = max(t[-1], trace.horizon)
        self.flag(t != logged, t, lambda k: f"its log jumps to t = {float(logged[k])!r}")
        for place, text in self._faults:
            trace.disagreements.append((float(t[np.searchsorted(self.place, place) - 1]), text))
        trace.horizon = float(t[-1])
        trace.outages = list(zip(t[self.booted - 1].tolist(), t[self.booted].tolist(), strict=True))
        self.span = np.append(np.diff(t), 0.0)
        self.span[self.halted] = 0.0  # nothing moves while it is down

    def _find_gaps(self) -> None:
        kind = self.kind
        begins = (kind <= SEND) | (kind == BOOT)
        self.first = np.flatnonzero(begins)  # each gap's first segment
        self.end = np.flatnonzero((kind == SEND) | (kind == HALT))  # the event that ends it
        self.last = self.end - 1  # its last segment; a halt's own has no length
        self.gap = np.cumsum(begins) - 1  # of each segment
        self.t_first, self.t_end = self.t[self.first], self.t[self.end]
        self.ends_in_send = kind[self.end] == SEND
        self._age = np.arange(len(kind)) - self.first[self.gap]
        self._longest_age = int(self._age.max())
        # What the agent logged at the end of each gap; NaN for nothing.
        self.value, self.due, self.chi, self.push = (
            self._at_ends(name, place)
            for name, place in (("value", 4), ("due", 5), ("chi", 6), ("push", 7))
        )
        self.x_hat = np.empty_like(self.value)  # during each gap
        self.x_hat[0], self.x_hat[1:] = coordinates(self.row.x0), self.value[:-1]
        for event, (_, _, x) in zip(self.booted.tolist(), self.boots, strict=True):
            self.x_hat[self.gap[event]] = x

    def _at_ends(self, name: str, place: int) -> Floats:
        column = np.empty((len(self.end), *self.sends[name].shape[1:]))
        column[self.ends_in_send] = self.sends[name]
        for gap, halt in zip(self.gap[self.halted].tolist(), self.halts, strict=True):
            column[gap] = nan if halt[place] is None else halt[place]
        return column

"""ẑ and φ̂ in each segment: the values that an agent held, whom it left out, and when it rested."""

from math import inf

import numpy as np

from etcon.analysis.replay.agent.timeline import BOOT, DROP, Timeline
from etcon.analysis.replay.trace import Floats, Table, time_tolerance
from etcon.broker.broadcast import MAX_STRETCH

_SENDS_TO_NOTICE_A_TIMEOUT = 3  # a send goes before all else, so one or two prove nothing


class Inputs:
    def __init__(self, line: Timeline, initial: dict[int, Floats]) -> None:
        self._line, row, count = line, line.row, len(line.t)
        x_hat = line.x_hat[line.gap]
        self.z, self.phi = np.zeros_like(x_hat), np.zeros(count)
        self.jumps = np.empty_like(line.applies["value"])  # of the held value, at each message
        self.heard: dict[int, Table] = {}  # each neighbour's rows of `line.applies`
        farthest, self._overdue = np.full(count, -inf), np.zeros(len(line.sent), bool)
        absences = bool(row.timeouts or len(line.dropped) or len(line.booted))
        order = np.argsort(line.applies["sender"], kind="stable")
        bounds = np.searchsorted(
            line.applies["sender"][order], [[j, j + 1] for j, _ in row.weights]
        )
        for (sender, weight), (low, high) in zip(row.weights, bounds.tolist(), strict=True):
            rows = self.heard[sender] = order[low:high]
            values = np.concatenate([[initial[sender]], line.applies["value"][rows]])
            self.jumps[rows] = values[1:] - values[:-1]
            edges = np.concatenate([[0], line.applied[rows], [count]])
            apart = x_hat - values.repeat(edges[1:] - edges[:-1], axis=0)
            counts = self._presence(sender, rows) if absences else None
            if counts is not None:
                apart[~counts] = 0.0
            square = dot(apart, apart)
            self.z += apart * weight
            self.phi += weight * square
            if row.tolerance:
                distance = np.sqrt(square) if line.width > 1 else np.abs(apart[:, 0])
                np.maximum(
                    farthest, distance, out=farthest, where=True if counts is None else counts
                )
        self.resting = (farthest >= 0) & (farthest <= (row.tolerance or 0.0))
        self.resting[line.halted] = False
        line.trace.rested = line.shown((line.span * self.resting) @ self.z)
        still = np.append(np.flatnonzero(self.resting), line.halted)
        self.z[still], self.phi[still] = 0.0, 0.0
        if absences:
            self._check_absences()
        if row.tolerance:
            changes = line.t[np.diff(self.resting, prepend=False)].tolist()
            line.trace.rests = list(zip(changes[::2], changes[1::2], strict=True))
        else:
            heard, text = line.applies, "agent {} said that it rests, but there is no tolerance"
            line.flag(heard["stretch"] > 1, heard["t"], lambda k: text.format(heard["sender"][k]))

    def heartbeats(self) -> Floats:
        """When each gap's heartbeat was due."""
        line, row = self._line, self._line.row
        due = line.t_first + (row.heartbeat or inf)
        if row.tolerance and row.heartbeat:
            awake = ~self.resting
            awake[line.halted] = False
            woken, rests = line.earliest(np.where(awake, line.t, inf)), self.resting[line.first]
            if row.leader:  # it rests while it stands still
                moved = np.linalg.norm(np.diff(line.x_hat, axis=0, prepend=inf), axis=1)
                woken[:], rests = inf, (moved <= row.tolerance) & (not row.path)
            rests[0] = rests[line.gap[line.booted]] = False
            stretch = np.ones(len(due))
            for gap in np.flatnonzero(rests).tolist():
                before = stretch[gap - 1] if woken[gap - 1] == inf else 1
                stretch[gap] = min(2 * before, MAX_STRETCH)
            stretched = line.t_first + row.heartbeat * stretch
            due = np.where((woken < inf) & (stretch > 1), np.maximum(due, woken), stretched)
        due[line.gap[line.booted]] = line.t[line.booted]
        return due

    def _presence(self, sender: int, rows: Table) -> Table:
        """For each segment, whether this neighbour counted. Also checks its drops."""
        line, t = self._line, self._line.t
        drops = line.dropped[np.equal(line.dropped_senders, sender)]
        heard = line.applied[rows]
        latest = np.zeros(len(t), int)  # the last event that concerns this neighbour
        for events in (heard, drops, line.booted):
            latest[events] = events
        latest = np.maximum.accumulate(latest)
        counts: Table = (line.kind[latest] != DROP) & (line.kind[latest] != BOOT)
        silent_at = np.full(len(t), inf)
        for _, timeout, heartbeat in (own for own in line.row.timeouts if own[0] == sender):
            stretches = line.applies["stretch"][rows].clip(1, MAX_STRETCH).astype(int)
            silent_at[0] = timeout
            silent_at[heard] = t[heard] + _waits(timeout, heartbeat)[stretches]
        silent_at = silent_at[latest]
        early = t[drops] < silent_at[drops - 1] * (1 - 1e-14) - time_tolerance(line.row)
        line.flag(early, t[drops], lambda _: f"it left agent {sender} out before its time-out")
        self._overdue |= silent_at[line.sent] < t[line.sent]
        returns = np.append(t[heard], inf)[np.searchsorted(heard, drops)]
        for start, end in zip(t[drops].tolist(), returns.tolist(), strict=True):
            line.trace.drops.append((sender, start, None if end == inf else end))
        return counts

    def _check_absences(self) -> None:
        line = self._line
        line.trace.drops.sort(key=lambda drop: drop[1])
        strangers = ~np.isin(line.dropped_senders, list(self.heard))
        line.flag(strangers, line.t[line.dropped], lambda _: "it left out one whom it never heard")
        if line.row.law == "miet" and len(line.sent) >= _SENDS_TO_NOTICE_A_TIMEOUT:
            runs = np.convolve(self._overdue, np.ones(_SENDS_TO_NOTICE_A_TIMEOUT))[: len(line.sent)]
            text = "it went on counting a neighbour that had timed out"
            line.flag(runs == _SENDS_TO_NOTICE_A_TIMEOUT, line.t[line.sent], lambda _: text)


def dot(a: Floats, b: Floats) -> Floats:
    """Row by row."""
    product: Floats = a[:, 0] * b[:, 0] if a.shape[1] == 1 else (a * b).sum(axis=1)
    return product


def _waits(timeout: float, heartbeat: float) -> Floats:
    """By a message's stretch. Each heartbeat in the time-out is as long as it will be at rest."""
    beats = max(int(timeout / heartbeat), 1)
    doublings = min(beats, MAX_STRETCH.bit_length())
    stretches = np.outer(np.arange(MAX_STRETCH + 1), 2 ** np.arange(doublings)).clip(1, MAX_STRETCH)
    longer = (stretches - 1).sum(axis=1) + (beats - doublings) * float(MAX_STRETCH - 1)
    longer[:2] = 0
    waits: Floats = timeout + heartbeat * longer
    return waits

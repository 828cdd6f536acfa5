"""Recomputes one agent's trajectory and trigger times from the times in its log.

This, with `agent/`, is the one deliberate duplicate of the agent's mathematics: it shares no code
with the core, so an error in either shows as a disagreement. Each gap between broadcasts starts
from the logged value, because rounding differences would otherwise grow near consensus.
"""

from array import array
from math import inf, isnan, nan
from typing import Any

import numpy as np

from etcon.agent import journal
from etcon.agent.control.row import Row
from etcon.agent.control.signals import KnownSignals
from etcon.agent.control.vector import Value, coordinates
from etcon.analysis.record.logs import Log
from etcon.analysis.replay.agent.due_times import RELATIVE, DueTimes, PredictedClock
from etcon.analysis.replay.agent.inputs import Inputs, dot
from etcon.analysis.replay.agent.measured_due_times import MeasuredClock
from etcon.analysis.replay.agent.plant_track import PlantTrack, state_length
from etcon.analysis.replay.agent.repayments import repayments
from etcon.analysis.replay.agent.start_record import read_start
from etcon.analysis.replay.agent.timeline import Timeline
from etcon.analysis.replay.trace import (
    APPLIED,
    Answer,
    Floats,
    Table,
    Trace,
    layouts,
    time_tolerance,
)


def has_exact_clock(row: Row) -> bool:
    """Whether χ and the trigger have a closed form: the paper's law, with e predicted."""
    return row.law == "miet" and not (row.disturbance and row.disturbance.measured)


def replay(row: Row, initial: dict[int, Value], log: Log) -> tuple[Trace, Table, Table]:
    """The agent's trace, sends and arrivals. `initial` is what its neighbours began with."""
    with np.errstate(all="ignore"):  # a damaged log may hold anything, and then disagrees
        done = _Replay(row, initial, log)
        return done.trace, done.sends(), done.arrivals()


class _Replay:
    def __init__(self, row: Row, initial: dict[int, Value], log: Log) -> None:
        self.row, self.tolerance = row, time_tolerance(row)
        self.layouts = layouts(len(coordinates(row.x0)))
        start = read_start(row, initial, log)
        self.trace = trace = Trace(row, np.empty(0, self.layouts.segment), tied=start.tied)
        trace.disagreements += [(0.0, fault) for fault in start.faults]
        self.line = line = Timeline(trace, log)
        starts = {j: np.array(coordinates(value)) for j, value in initial.items()}
        self.inputs = inputs = Inputs(line, starts)
        self.e_end = line.accumulate(-inputs.z * line.span[:, None])
        self.e = line.before(self.e_end, 0.0)
        self.stated = ~np.isnan(line.value[:, 0])  # the gaps whose end has a logged state
        self.heartbeats = inputs.heartbeats()
        self.t_sent = self.check_sends()
        total, negative = self.check_due_times()
        self.repaid = repayments(line, inputs, start.repay_gain)
        self.check_states()
        self.judge_gaps(negative)
        self.check_lives()
        x_hat = line.x_hat[line.gap]
        columns = (line.t, inputs.phi, total, x_hat, self.e, inputs.z)
        trace.segments = _table(self.layouts.segment, *columns)[:-1]
        self.follow_plant()
        trace.cut = log.cut or self.lack()
        trace.disagreements += [(trace.horizon, fault) for fault in log.faults]

    def check_sends(self) -> Floats:
        """Returns, for each gap, when its broadcast had left, or else when it ended."""
        line, sends, t = self.line, self.line.sends, self.line.t[self.line.sent]
        seq, left = sends["seq"], sends["t_sent"]
        misnumbered = seq != np.arange(1, len(t) + 1)
        line.flag(misnumbered, t, lambda k: f"broadcast {seq[k]:.0f} should be number {k + 1}")
        line.flag(left < t, t, lambda k: f"broadcast {k + 1} was sent before it was sampled")
        wanted = self.heartbeats[line.ends_in_send]
        text = "broadcast {} came with neither a trigger nor a heartbeat due"
        uncalled = np.isnan(sends["due"]) & (t < wanted - self.tolerance)
        line.flag(uncalled, t, lambda k: text.format(k + 1))
        self.trace.wanted = array("d", wanted.tobytes())
        t_sent = line.t_end.copy()
        t_sent[line.ends_in_send] = np.maximum(left, t)
        return t_sent

    def check_due_times(self) -> tuple[Floats, dict[int, tuple[float, float]]]:
        """Sets `due`: as logged where the replay allows that, and else the earlier of the two.

        Returns χ + e² for each segment, and where χ fell below 0.
        """
        row, line = self.row, self.line
        total, negative = 0.0 * line.t, {}
        if row.leader or has_exact_clock(row):
            clock = PredictedClock(line, self.inputs, self.e, self.e_end)
            own, total, negative = clock.due_times(), clock.total, clock.negative()
        elif row.law == "miet" and row.disturbance and not row.disturbance.function:
            own = MeasuredClock(line, self.inputs, self.e).due_times()
        else:
            self.trace.due_checked = False
            own = DueTimes(nan * line.t_end, line.t_end >= 0, line.chi, inf + line.t_end)
        logged, t = line.due, line.t_end
        outside = (logged < line.t_first) | (logged > t)
        claim = "it says that it fell due at {}"
        line.flag(outside, t, lambda k: claim.format(f"{_shown(logged[k])}, outside its gap"))
        line.flag(
            wrong := self.stated & ~outside & ~own.allows_logged,
            t,
            lambda k: claim.format(f"{_shown(logged[k])}; the replay finds {_shown(own.found[k])}"),
        )
        self.due = np.where(wrong, np.fmin(logged, own.found), logged)
        self.due = np.where(outside | ~self.stated, own.found, self.due)
        if self.trace.due_checked and (self.trace.tied or has_exact_clock(row)):
            line.flag(
                self.stated & ~(np.abs(line.chi - own.chi) <= own.chi_doubt),
                t,
                lambda k: (
                    f"it logged χ = {_shown(line.chi[k])}; the replay finds {_shown(own.chi[k])}"
                ),
            )
        return total, negative

    def check_states(self) -> None:
        """The tolerance comes from the sizes that went into x, since x itself may be 0."""
        line, payment = self.line, self.repaid.payment
        e, push = self.e_end[line.last], self.pushes()
        expected = line.x_hat + e + push + payment
        effort = np.add.reduceat(self.inputs.phi * line.span, line.first)
        terms_of_e = np.sqrt(effort * (line.t_end - line.t_first) / self.row.time_scale)
        sizes = _norm(expected) + _norm(line.x_hat) + self.repaid.size + 100 * terms_of_e
        allowed = RELATIVE * (_norm(e) + _norm(push) + _norm(payment)) + 1e-15 * sizes + 1e-150
        text = "it logged x = {!r}; the replay finds {!r}"
        line.flag(
            self.stated & ~(_norm(line.value - expected) <= allowed),
            line.t_end,
            lambda k: text.format(line.shown(line.value[k]), line.shown(expected[k])),
        )
        self.trace.pushed = line.shown(push.sum(axis=0))
        self.trace.repaid = line.shown(payment.sum(axis=0))

    def pushes(self) -> Floats:
        """What the body added in each gap. The trace checks a plant's part against its records."""
        row, line, trace = self.row, self.line, self.trace
        if not (row.disturbance or row.path or row.plant):
            return 0.0 * line.x_hat
        known = KnownSignals(row).total
        bounds = np.column_stack([line.t_first, line.t_end]).ravel().tolist()
        totals = np.array([known(t) for t in bounds]).reshape(-1, 2, line.width)
        push: Floats = totals[:, 1] - totals[:, 0]
        trace.resets = line.t_first[1:]
        if row.plant or (row.disturbance and row.disturbance.function):
            logged = ~np.isnan(line.push[:, 0])
            unknown = np.where(logged[:, None], line.push - push, 0.0).cumsum(axis=0)
            rows = np.column_stack([line.t_end, unknown])[logged]
            # It stood still through each outage.
            booted = line.gap[line.booted]
            rows = np.vstack([rows, np.column_stack([line.t_first[booted], unknown[booted - 1]])])
            rows = rows[np.argsort(rows[:, 0], kind="stable")]
            trace.function_totals = np.vstack([np.zeros(line.width + 1), rows])
            push = np.where(logged[:, None], line.push, push)
        return push

    def judge_gaps(self, negative: dict[int, tuple[float, float]]) -> None:
        row, line, trace, due = self.row, self.line, self.trace, self.due
        sent_before = np.append(0.0, np.where(line.ends_in_send, self.t_sent, 0.0)[:-1])
        self.last_sent = np.maximum.accumulate(sent_before)
        opens = self.last_sent + row.tau
        trace.negative_clocks = sorted(negative.values())
        delay, seq = self.t_sent - due, np.cumsum(line.ends_in_send) + ~line.ends_in_send
        for gap in np.flatnonzero(delay > row.delta + self.tolerance).tolist():
            limiter = float(max(min(opens[gap], line.t_end[gap]) - due[gap], 0.0))
            ending = (gap in negative, bool(line.ends_in_send[gap]), int(seq[gap]))
            before = float(line.t_first[gap])
            trace.misses.append(
                Answer(float(due[gap]), float(delay[gap]), limiter, *ending, before)
            )
        expected = np.maximum(self.heartbeats, opens)
        lateness = line.t_end - expected
        late = (lateness > row.delta + (row.poll or 0.0) + self.tolerance) & ~(due <= expected)
        trace.late_heartbeats = [
            *zip(expected[late].tolist(), lateness[late].tolist(), strict=True)
        ]

    def check_lives(self) -> None:
        line, disagree = self.line, self.trace.disagreements.append
        for life, (_, t, reason, _, x, *_) in enumerate(line.halts):
            crash_at = self.planned_crash(life)[0]
            planned = {journal.FINISHED: self.row.duration, journal.CRASHED: crash_at}
            at = float(line.t[line.halted[life]])
            if (reason in planned and (t != planned[reason] or x is None)) or t > crash_at:
                disagree((at, f"it says that it {reason} at {t!r}, which the scenario does not"))
            for _, t, start in line.boots[life : life + 1]:
                if t < min(self.boot_time(life), self.planned_crash(life + 1)[0]) - self.tolerance:
                    disagree((at, f"it booted at {t!r}, before the scenario lets it"))
                if start != x:
                    disagree((at, f"it booted at x = {start!r}, but its body stood at {x!r}"))

    def planned_crash(self, life: int) -> tuple[float, float]:
        return self.row.crashes[life] if life < len(self.row.crashes) else (inf, inf)

    def boot_time(self, life: int) -> float:
        last_sent = float(self.last_sent[self.line.gap[self.line.halted[life]]])
        return max(self.planned_crash(life)[1], last_sent + max(self.row.tau, self.row.period))

    def lack(self) -> str | None:
        if not self.trace.ending:
            return "it has no final state"
        crashed = self.trace.ending == journal.CRASHED
        if crashed and self.boot_time(len(self.line.boots)) < self.row.duration:
            return "it never booted again"
        return None

    def follow_plant(self) -> None:
        row, trace, bodies = self.row, self.trace, self.line.bodies
        lengths = {len(body[-1]) for body in bodies} | {state_length(row, self.line.width)}
        if bodies and row.plant and len(lengths - {None}) == 1:
            trace.follow(PlantTrack(row, bodies, trace.segments, trace.outages))
        elif bodies or (row.plant and len(self.line.sent) > 1):
            trace.disagreements.append((0.0, "the plant in its log is not the scenario's"))

    def sends(self) -> Table:
        line, gaps = self.line, self.line.ends_in_send
        values = line.sends["value"]
        jumps = values - np.concatenate([line.x_hat[:1], values])[:-1]
        times = (line.t_end[gaps], self.t_sent[gaps], self.due[gaps])
        numbers = np.arange(1, len(values) + 1)
        states = (values, jumps, self.repaid.integral[gaps])
        return _table(self.layouts.send, self.row.id, numbers, *times, *states)

    def arrivals(self) -> Table:
        line, own, layout = self.line, self.line.applies, self.layouts.arrival
        times = (line.t[line.applied], own["t_from"])
        states = (own["value"], self.inputs.jumps, np.nan_to_num(own["integral"]))
        applied = _table(layout, self.row.id, own["sender"], own["seq"], APPLIED, *times, *states)
        if not line.skips:
            return applied
        places, t, sender, seq, fate = np.array(line.skips).T
        skipped = _table(layout, self.row.id, sender, seq, fate, t, nan, nan, 0.0, nan)
        order = np.argsort(np.append(line.place[line.applied], places))
        table: Table = np.concatenate([applied, skipped], dtype=layout)[order]
        return table


def _table(layout: np.dtype[Any], *columns: Any) -> Table:
    """The second column has the table's length; others may be one value for all."""
    table = np.empty(len(columns[1]), layout)
    for name, column in zip(layout.names or (), columns, strict=True):
        table[name] = column
    return table


def _norm(states: Floats) -> Floats:
    return np.abs(states[:, 0]) if states.shape[1] == 1 else np.sqrt(dot(states, states))


def _shown(number: float) -> float | None:
    return None if isnan(number) else float(number)

"""Recomputes one agent's trajectory and trigger times from the times in its log.

This folder is the one deliberate duplicate of the agent's mathematics: it shares no code with the
core, so an error in either shows as a disagreement. After each comparison it continues from the
logged value, because rounding differences would otherwise grow near consensus.
"""

from math import inf, nan, sqrt
from typing import Any

import numpy as np

from etcon.agent import journal
from etcon.agent.control.row import Row
from etcon.agent.control.signals import KnownSignals
from etcon.agent.control.vector import Value
from etcon.analysis.record.logs import Log, Record
from etcon.analysis.replay.due_times import RELATIVE, LoggedDueTimes, PredictedDueTimes
from etcon.analysis.replay.held_values import HeldValues, doubled
from etcon.analysis.replay.measured_due_times import MeasuredDueTimes
from etcon.analysis.replay.plant_track import PlantTrack, state_length
from etcon.analysis.replay.repayments import Repayments
from etcon.analysis.replay.start_record import Start, read_start
from etcon.analysis.replay.trace import (
    APPLIED,
    FATES,
    Answer,
    Late,
    Table,
    Trace,
    as_table,
    layouts,
    time_tolerance,
)

_ONLY_WHILE_ALIVE = frozenset({"send", "apply", "drop", "body", "halt"})
_SENDS_TO_NOTICE_A_TIMEOUT = 3


def has_exact_clock(row: Row) -> bool:
    """Whether χ and the trigger have a closed form: the paper's law, with e predicted."""
    return row.law == "miet" and not (row.disturbance and row.disturbance.measured)


def replay(row: Row, initial: dict[int, Value], log: Log) -> tuple[Trace, Table, Table]:
    """The agent's trace, sends and arrivals. `initial` is what its neighbours began with."""
    return _Replay(row, initial, read_start(row, initial, log)).run(log)


class _Replay:
    def __init__(self, row: Row, initial: dict[int, Value], start: Start) -> None:
        self.row, self.tolerance, self.time_scale = row, time_tolerance(row), row.time_scale
        self.width = 1 if isinstance(row.x0, float) else len(row.x0)
        self.trace = trace = Trace(row, np.empty(0, layouts(self.width).segment), tied=start.tied)
        self.zero = zero = row.x0 * 0.0
        trace.pushed = trace.repaid = trace.left_out = trace.rested = zero
        trace.disagreements += [(0.0, fault) for fault in start.faults]
        self.t = self.last_t = self.last_sent = 0.0
        self.x_hat = self.announced = row.x0  # they differ only between a boot and its broadcast
        self.e = self.z = zero
        self.phi = self.effort = 0.0  # effort is ∫ φ̂ over this gap
        self.inputs = HeldValues(row, initial)
        self.clock = self.due_times(start)
        self.repayments = Repayments(row, start.repay_gain) if row.keep_average else None
        self.known = KnownSignals(row) if row.disturbance or row.path or row.plant else None
        self.trusts_push = bool(row.plant or (row.disturbance and row.disturbance.function))
        self.known_before = self.unknown_total = self.last_state = zero
        self.heartbeat_at, self.stretch, self.resting = row.heartbeat or inf, 1, False
        self.dropped: dict[int, int] = {}  # neighbour → its place in trace.drops
        self.overdue_sends = 0
        self.segments: list[tuple[Any, ...]] = []
        self.sends: list[tuple[Any, ...]] = []
        self.arrivals: list[tuple[Any, ...]] = []
        self.bodies: list[Record] = []

    def due_times(self, start: Start) -> LoggedDueTimes:
        row = self.row
        self.trace.due_checked = True
        if row.leader or has_exact_clock(row):
            return PredictedDueTimes(row, self.disagree)
        if row.law == "miet" and row.disturbance and not row.disturbance.function:
            return MeasuredDueTimes(row, self.disagree, not start.tied)
        self.trace.due_checked = False
        return LoggedDueTimes(row, self.disagree)

    def run(self, log: Log) -> tuple[Trace, Table, Table]:
        trace, kinds = self.trace, layouts(self.width)
        handlers = {name[3:]: getattr(self, name) for name in _HANDLERS}
        self.begin_segment()
        self.note_unknown_total()
        for record in log.records[1:]:
            kind = record[0]
            if (trace.ending and kind in _ONLY_WHILE_ALIVE) or kind not in handlers:
                self.disagree(f"its log has a {kind} record out of place")
            else:
                handlers[kind](*record[1:])
        if not trace.ending:
            self.flow_to(max(trace.horizon, self.t))
            self.close_interval(self.clock.found(self.t), None)
            self.push(None)
        self.set_resting(False)
        trace.horizon = self.t
        trace.cut = log.cut or self.lack()
        trace.disagreements += [(self.t, fault) for fault in log.faults]
        trace.segments = as_table(self.segments, kinds.segment)
        if self.bodies:
            trace.follow(PlantTrack(self.row, self.bodies, trace.segments, trace.outages))
        elif self.row.plant and self.sends:
            self.disagree("its log says nothing of its plant")
        return trace, as_table(self.sends, kinds.send), as_table(self.arrivals, kinds.arrival)

    def lack(self) -> str | None:
        if not self.trace.ending:
            return "it has no final state"
        if self.trace.ending == journal.CRASHED and self.boot_time() < self.row.duration:
            return "it never booted again"
        return None

    def planned_crash(self) -> tuple[float, float]:
        crashes, life = self.row.crashes, len(self.trace.outages)
        return crashes[life] if life < len(crashes) else (inf, inf)

    def boot_time(self) -> float:
        row = self.row
        return max(self.planned_crash()[1], self.last_sent + max(row.tau, row.period))

    def on_send(
        self,
        seq: int,
        t: float,
        t_sent: float,
        due: float | None,
        value: Value,
        chi: float | None,
        push: Value | None,
    ) -> None:
        row, trace, number = self.row, self.trace, len(self.sends) + 1
        self.flow_to(t)
        t = self.t
        if seq != number:
            self.disagree(f"broadcast {seq} should be number {number}")
        if t_sent < t:
            self.disagree(f"broadcast {seq} was sent at {t_sent!r}, before it was sampled")
            t_sent = t
        if due is None and t < self.heartbeat_at - self.tolerance:
            self.disagree(f"broadcast {seq} came with neither a trigger nor a heartbeat due")
        if self.inputs.silent_at:
            self.check_timeouts()
        claimed, due = due, self.agreed_due(due)
        payment, size, integral = self.zero, 0.0, self.zero
        if self.repayments:
            payment, size = self.repayments.pay(self.x_hat, t - self.last_t)
            integral = self.repayments.integral
            trace.repaid += payment
        self.compare_state(value, push, payment, size)
        chi = self.clock.agreed_chi(chi)
        self.close_interval(due, t_sent)
        jump = value - self.announced
        self.sends.append(
            (row.id, number, t, t_sent, nan if due is None else due, value, jump, integral)
        )
        trace.wanted.append(self.heartbeat_at)
        self.begin_gap(value, 0.0 if claimed is None else max(chi, 0.0))
        if row.tolerance:
            still = not row.path and abs(jump) <= row.tolerance
            rests = still if row.leader else self.inputs.agree(row.tolerance)
            self.stretch = doubled(self.stretch) if rests else 1
        self.announced, self.last_sent = value, t_sent
        self.heartbeat_at = t + (row.heartbeat or inf) * self.stretch
        self.begin_segment()

    def on_apply(
        self,
        t: float,
        sender: int,
        seq: int,
        t_from: float,
        value: Value,
        integral: Value | None,
        stretch: int = 1,
    ) -> None:
        self.flow_to(t)
        if not self.plausible(sender, seq):
            return
        t, before = self.t, self.inputs.replace(self.t, sender, value, stretch)
        if integral is None:
            integral = self.zero
        if self.repayments:
            self.repayments.credit(t, sender, before, integral + value * (t - t_from))
        if sender in self.dropped:
            index = self.dropped.pop(sender)
            self.trace.drops[index] = (sender, self.trace.drops[index][1], t)
        self.arrivals.append(
            (self.row.id, sender, seq, APPLIED, t, t_from, value, value - before, integral)
        )
        self.begin_segment()

    def on_skip(self, t: float, sender: int, seq: int, why: str) -> None:
        if why not in FATES or (why == "in_flight" and not self.trace.ending):
            self.disagree(f"it skipped message {seq} of agent {sender} without a valid reason")
        elif self.plausible(sender, seq):
            unknown = self.zero * nan
            self.arrivals.append(
                (self.row.id, sender, seq, FATES[why], t, nan, unknown, self.zero, unknown)
            )

    def on_drop(self, t: float, sender: int) -> None:
        self.flow_to(t)
        if self.t < self.inputs.silent_at.get(sender, inf) * (1 - 1e-14) - self.tolerance:
            self.disagree(f"it left agent {sender} out before its time-out")
        if sender in self.inputs.held and sender not in self.inputs.out:
            self.dropped[sender] = len(self.trace.drops)
            self.trace.drops.append((sender, self.t, None))
            self.inputs.leave_out(sender)
            self.begin_segment()

    def on_body(self, t: float, position: Value, heading: float | None, state: Any) -> None:
        length = len(self.bodies[0][-1]) if self.bodies else state_length(self.row, self.width)
        if not self.row.plant or len(state) != (length or len(state)):
            self.disagree("it logged a state that its plant does not have")
        else:
            self.bodies.append(("body", t, position, heading, state))

    def on_halt(
        self,
        t: float,
        reason: str,
        detail: str,
        x: Value | None,
        due: float | None,
        chi: float | None,
        push: Value | None,
    ) -> None:
        self.flow_to(t)
        self.trace.ending, self.trace.detail = reason, detail
        crash_at = self.planned_crash()[0]
        planned = {journal.FINISHED: self.row.duration, journal.CRASHED: crash_at}
        if (reason in planned and (t != planned[reason] or x is None)) or t > crash_at:
            self.disagree(f"it says that it {reason} at {t!r}, which the scenario does not")
        if x is None:
            due = self.clock.found(self.t)
        else:
            due, self.last_state = self.agreed_due(due), x
            self.compare_state(x, push, self.zero, 0.0)
            self.clock.agreed_chi(chi)
        self.close_interval(due, None)
        self.set_resting(False)

    def on_boot(self, t: float, x: Value) -> None:
        trace, row, crashes = self.trace, self.row, self.row.crashes
        if trace.ending != journal.CRASHED or not self.t <= t <= row.duration:
            self.disagree("its log has a boot record out of place")
            return
        next_crash = crashes[len(trace.outages) + 1 :][:1]
        if t < min([self.boot_time(), *(at for at, _ in next_crash)]) - self.tolerance:
            self.disagree(f"it booted at {t!r}, before the scenario lets it")
        if x != self.last_state:
            self.disagree(f"it booted at x = {x!r}, but its body stood at {self.last_state!r}")
        self.segments.append((self.t, 0.0, self.clock.total, self.x_hat, self.e, self.zero))
        trace.outages.append((self.t, t))
        trace.ending, trace.detail = None, ""
        self.t = self.heartbeat_at = t
        self.stretch = 1
        if self.known:
            self.known_before = self.known.total(t)
            self.note_unknown_total()
        self.inputs.leave_out(*self.inputs.held)
        self.begin_gap(x, 0.0)
        self.begin_segment()

    def on_seal(self, t: float, checksum: int) -> None:
        self.trace.horizon = min(max(t, self.trace.horizon), self.row.duration)

    def on_late(self, start: float, end: float, queued: float, throttled: int) -> None:
        self.trace.lates.append(Late(start, end, queued, throttled))

    def on_clock(self, *sample: float) -> None:
        self.trace.clocks.append(sample)

    def on_close(self, rejected: int) -> None:
        self.trace.rejected += rejected

    def plausible(self, sender: int, seq: int) -> bool:
        if sender in self.inputs.held and 0 < seq < 2**31:
            return True
        self.disagree(f"it logged message {seq} of agent {sender}, which it cannot have heard")
        return False

    def check_timeouts(self) -> None:
        """A send goes before all else, so only a neighbour that outlasts several is a fault."""
        silent_at, sender = min((at, j) for j, at in self.inputs.silent_at.items())
        self.overdue_sends = self.overdue_sends + 1 if silent_at < self.t else 0
        if self.overdue_sends == _SENDS_TO_NOTICE_A_TIMEOUT and self.row.law == "miet":
            self.disagree(f"it did not leave agent {sender} out, which timed out at {silent_at!r}")

    def begin_gap(self, x_hat: Value, chi: float) -> None:
        if self.known:
            self.trace.resets.append(self.t)
        self.x_hat, self.e, self.effort, self.last_t = x_hat, self.zero, 0.0, self.t
        self.inputs.add_up(x_hat)
        self.clock.restart(self.t, chi)

    def begin_segment(self) -> None:
        row, inputs = self.row, self.inputs
        self.z, self.phi = inputs.z, inputs.phi
        if row.tolerance and row.weights:
            self.set_resting(inputs.agree(row.tolerance))
            if self.resting:
                self.z, self.phi = self.zero, 0.0
            elif self.stretch > 1:
                self.stretch = 1
                self.heartbeat_at = max(self.last_t + (row.heartbeat or inf), self.t)
        self.segments.append((self.t, self.phi, self.clock.total, self.x_hat, self.e, self.z))

    def set_resting(self, resting: bool) -> None:
        rests = self.trace.rests
        if resting and not self.resting:
            rests.append((self.t, inf))
        elif self.resting and not resting:
            rests[-1] = (rests[-1][0], self.t)
        self.resting = resting

    def flow_to(self, t: float) -> None:
        now = self.t
        if not now <= t <= self.row.duration:
            self.disagree(f"its log jumps to t = {t!r}")
            t = now
        span = t - now
        self.clock.flow(now, span, self.e, self.z, self.phi, self.resting)
        self.e -= self.z * span
        self.effort += self.phi * span
        self.t = t
        if self.resting:
            self.trace.rested += self.inputs.z * span
        if self.inputs.out:
            self.trace.left_out += self.inputs.z_out * span

    def agreed_due(self, logged: float | None) -> float | None:
        if logged is not None and not self.last_t <= logged <= self.t:
            self.disagree(f"it says that it fell due at {logged!r}, outside its gap")
            return self.clock.found(self.t)
        return self.clock.agreed_due(self.t, logged)

    def compare_state(self, logged: Value, push: Value | None, payment: Value, size: float) -> None:
        """The tolerance comes from what went into x. `size` is that of the payment's own terms."""
        push = self.push(push)
        expected = self.x_hat + self.e + push + payment
        travel = abs(self.e) + abs(push) + abs(payment)
        terms_of_e = sqrt(self.effort * (self.t - self.last_t) / self.time_scale)
        sizes = abs(expected) + abs(self.x_hat) + size + 100 * terms_of_e
        if not abs(logged - expected) <= RELATIVE * travel + 1e-15 * sizes + 1e-150:
            self.disagree(f"it logged x = {logged!r}; the replay finds {expected!r}")

    def push(self, logged: Value | None) -> Value:
        """What the body added in this gap. The trace checks a plant's part once it has them all."""
        if not self.known:
            return self.zero
        known = self.known.total(self.t)
        push, self.known_before = known - self.known_before, known
        if self.trusts_push and logged is not None:
            self.unknown_total += logged - push
            push = logged
            self.note_unknown_total()
        self.trace.pushed += push
        return push

    def note_unknown_total(self) -> None:
        if self.trusts_push:
            self.trace.function_totals.append((self.t, *np.atleast_1d(self.unknown_total)))

    def close_interval(self, due: float | None, t_sent: float | None) -> None:
        """Judge the time since the last broadcast, which ends in a send or in the log's end."""
        row, trace, negative = self.row, self.trace, self.clock.negative
        limiter_opens = self.last_sent + row.tau
        if negative:
            trace.negative_clocks.append(negative)
        if due is not None:
            delay = (self.t if t_sent is None else t_sent) - due
            if delay > row.delta + self.tolerance:
                limiter = max(min(limiter_opens, self.t) - due, 0.0)
                answered, seq = t_sent is not None, len(self.sends) + 1
                trace.misses.append(Answer(due, delay, limiter, bool(negative), answered, seq))
        expected = max(self.heartbeat_at, limiter_opens)
        lateness = self.t - expected
        if lateness > row.delta + (row.poll or 0.0) + self.tolerance and (due or inf) > expected:
            trace.late_heartbeats.append((expected, lateness))

    def disagree(self, what: str) -> None:
        self.trace.disagreements.append((self.t, what))


_HANDLERS = [name for name in vars(_Replay) if name.startswith("on_")]

"""Recomputes one agent's trajectory and trigger times from the times in its log.

This is the one deliberate duplicate of the agent's mathematics: it shares no code with the core, so
an error in either shows as a disagreement. After each comparison it continues from the logged
value, because rounding differences would otherwise grow near consensus.
"""

from math import exp, inf, nan, sqrt
from typing import Any

import numpy as np

from etcon.agent import journal
from etcon.agent.control.row import Row
from etcon.agent.control.signals import KnownSignals
from etcon.agent.control.vector import Value
from etcon.analysis.record.logs import Log
from etcon.analysis.replay.trace import (
    APPLIED,
    FATES,
    Answer,
    Late,
    Table,
    Trace,
    layouts,
    time_tolerance,
)

RELATIVE = 1e-9  # agreement asked of everything that is well conditioned
UNDERFLOW = 1e-240  # squares below this are too close to underflow to decide a trigger


def has_exact_clock(row: Row) -> bool:
    """Whether χ and the trigger follow from the log alone: the paper's law, with e predicted."""
    return row.law == "miet" and not (row.disturbance and row.disturbance.measured)


def replay(row: Row, initial: dict[int, Value], log: Log) -> tuple[Trace, Table, Table]:
    """The agent's trace, sends and arrivals. `initial` is what its neighbours began with."""
    return _Replay(row, initial).run(log)


class _Replay:
    def __init__(self, row: Row, initial: dict[int, Value]) -> None:
        self.row = row
        self.layouts = layouts(1 if isinstance(row.x0, float) else len(row.x0))
        self.trace = Trace(row, np.empty(0, self.layouts.segment))
        self.exact = has_exact_clock(row)
        self.kappa = 1 - row.delta / (row.sigma / row.degree)
        self.tolerance = time_tolerance(row)
        self.zero = zero = row.x0 * 0.0
        self.held = dict(initial)
        self.weights = dict(row.weights)
        self.t = self.last_t = self.last_sent = self.total = self.phi = 0.0  # total is χ + e²
        self.x_hat, self.e, self.z = row.x0, zero, zero
        self.earliest = self.latest = inf  # the crossing lies between these, given rounding
        self.clock_negative = False
        self.known = KnownSignals(row) if row.disturbance else None
        self.known_before = self.from_function = self.integral = self.debt = zero
        self.trace.pushed = self.trace.repaid = zero
        self.credited = dict.fromkeys(initial, (0.0, zero))  # sender → (t, ∫ of its x̂ up to t)
        self.segments: list[tuple[Any, ...]] = []
        self.sends: list[tuple[Any, ...]] = []
        self.arrivals: list[tuple[Any, ...]] = []

    def run(self, log: Log) -> tuple[Trace, Table, Table]:
        trace = self.trace
        self.begin_segment()
        self.note_function_total()
        if log.records and log.records[0] != self.expected_start():
            self.disagree("its log does not start from this scenario's initial values")
        for kind, *fields in log.records[1:]:
            if kind in ("start", "send", "apply", "halt") and (trace.ending or kind == "start"):
                self.disagree(f"its log has a {kind} record out of place")
            else:
                getattr(self, f"on_{kind}")(*fields)
        if not trace.ending:
            self.flow_to(max(trace.horizon, self.t))
            self.close_interval(self.own_due(), None)
            if self.known:
                trace.pushed += self.known(self.t) - self.known_before
        trace.horizon = self.t
        trace.cut = log.cut or (None if trace.ending else "it has no final state")
        trace.disagreements += [(self.t, fault) for fault in log.faults]
        trace.segments = np.array(self.segments, self.layouts.segment)
        sends = np.array(self.sends, self.layouts.send)
        return trace, sends, np.array(self.arrivals, self.layouts.arrival)

    def expected_start(self) -> tuple[Any, ...]:
        return ("start", journal.FORMAT, self.row.id, self.row.x0, self.held)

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
        row = self.row
        self.flow_to(t)
        t = self.t
        if seq != len(self.sends) + 1:
            self.disagree(f"broadcast {seq} should be number {len(self.sends) + 1}")
        if t_sent < t:
            self.disagree(f"broadcast {seq} was sent at {t_sent!r}, before it was sampled")
            t_sent = t
        if due is None and t - self.last_t < (row.heartbeat or inf) - self.tolerance:
            self.disagree(f"broadcast {seq} came with neither a trigger nor a heartbeat due")
        due = self.agreed_due(due)
        payment = self.repayment(t - self.last_t) if row.keep_average else self.zero
        self.compare_state(value, push, payment)
        chi = self.agreed_chi(chi)
        self.close_interval(due, t_sent)
        times = (t, t_sent, nan if due is None else due)
        jump = value - self.x_hat
        self.sends.append((row.id, len(self.sends) + 1, *times, value, jump, self.integral))
        if self.known:
            self.trace.resets.append(t)
        self.x_hat, self.e = value, self.zero
        self.total = 0.0 if due is None else max(chi, 0.0)
        self.last_t, self.last_sent = t, t_sent
        self.earliest = self.latest = inf
        self.clock_negative = False
        self.begin_segment()

    def on_apply(
        self, t: float, sender: int, seq: int, t_from: float, value: Value, integral: Value | None
    ) -> None:
        self.flow_to(t)
        if not self.plausible(sender, seq):
            return
        t, before = self.t, self.held[sender]
        if integral is None:
            integral = self.zero
        if self.row.keep_average:
            since, credited = self.credited[sender]
            true = integral + value * (t - t_from)
            self.debt += (true - credited - before * (t - since)) * self.weights[sender]
            self.credited[sender] = (t, true)
        self.arrivals.append(
            (self.row.id, sender, seq, APPLIED, t, t_from, value, value - before, integral)
        )
        self.held[sender] = value
        self.begin_segment()

    def on_skip(self, t: float, sender: int, seq: int, why: str) -> None:
        if why not in FATES or (why == "in_flight" and not self.trace.ending):
            self.disagree(f"it skipped message {seq} of agent {sender} without a valid reason")
        elif self.plausible(sender, seq):
            self.arrivals.append((self.row.id, sender, seq, FATES[why], t, nan, nan, 0.0, nan))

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
        planned = {journal.FINISHED: self.row.duration, journal.CRASHED: self.row.crash_at}
        if reason in planned and (t != planned[reason] or x is None):
            self.disagree(f"it says that it {reason} at {t!r}, which the scenario does not")
        if x is None:
            due = self.own_due()
        else:
            due = self.agreed_due(due)
            self.compare_state(x, push, self.zero)
            self.agreed_chi(chi)
        self.close_interval(due, None)

    def on_seal(self, t: float, checksum: int) -> None:
        self.trace.horizon = min(max(t, self.trace.horizon), self.row.duration)

    def on_late(self, start: float, end: float, queued: float, throttled: int) -> None:
        self.trace.lates.append(Late(start, end, queued, throttled))

    def on_clock(self, *sample: float) -> None:
        self.trace.clocks.append(sample)

    def on_close(self, rejected: int) -> None:
        self.trace.rejected = rejected

    def plausible(self, sender: int, seq: int) -> bool:
        if sender in self.held and 0 < seq < 2**31:
            return True
        self.disagree(f"it logged message {seq} of agent {sender}, which it cannot have heard")
        return False

    def begin_segment(self) -> None:
        z, phi = self.zero, 0.0
        for sender, weight in self.row.weights:
            gap = self.x_hat - self.held[sender]
            z += gap * weight
            phi += weight * (gap * gap)
        self.z, self.phi = z, phi
        self.segments.append((self.t, phi, self.total, self.x_hat, self.e, z))

    def flow_to(self, t: float) -> None:
        if not self.t <= t <= self.row.duration:
            self.disagree(f"its log jumps to t = {t!r}")
            t = self.t
        span = t - self.t
        e = self.e - self.z * span
        total = self.total + self.row.sigma * self.phi * span
        e2 = e * e
        # e² − κ (χ + e²) is convex in time, so a segment holds a crossing only if it ends past one.
        if self.exact and e2 >= self.kappa * (1 - RELATIVE) * total and e2 > 0:
            if self.earliest == inf:
                self.earliest = self.t + self.crossing(1 - RELATIVE, span)
            if self.latest == inf and e2 > max(self.kappa * (1 + RELATIVE) * total, UNDERFLOW):
                self.latest = self.t + self.crossing(1 + RELATIVE, span)
            # χ is concave, so it too is lowest at a segment's end.
            slack = RELATIVE * total + 2 * abs(e * self.z) * self.tolerance + UNDERFLOW
            if total - e2 < -slack and not self.clock_negative:
                self.clock_negative = True
                self.trace.negative_clocks.append((t, total - e2))
        self.t, self.e, self.total = t, e, total

    def crossing(self, factor: float, span: float) -> float:
        """When, within this segment, e² reaches factor · κ (χ + e²)."""
        kappa = self.kappa * factor
        a = self.z * self.z
        c = self.e * self.e - kappa * self.total
        if c > 0 or a == 0:
            return 0.0
        b = (-2 * (self.e * self.z) - kappa * self.row.sigma * self.phi) / a
        c /= a
        spread = sqrt(b * b - 4 * c)
        return float(min((spread - b) / 2 if b <= 0 else -2 * c / (b + spread), span))

    def own_due(self) -> float | None:
        return self.latest if self.latest < inf else None

    def agreed_due(self, logged: float | None) -> float | None:
        """The logged due time if the replay allows it, and else the earlier of the two."""
        if logged is not None and not self.last_t <= logged <= self.t:
            self.disagree(f"it says that it fell due at {logged!r}, outside its gap")
            return self.own_due()
        if not self.exact or self.total < UNDERFLOW:
            return logged
        tolerance = self.tolerance
        if logged is None:
            if self.latest >= self.t - tolerance:
                return None
        elif logged <= self.latest + tolerance and (
            logged >= self.earliest - tolerance or self.nearly_due(logged)
        ):
            return logged
        found = self.own_due()
        self.disagree(f"it says that it fell due at {logged!r}; the replay finds {found!r}")
        return min(due for due in (logged, found) if due is not None)

    def nearly_due(self, logged: float) -> bool:
        """Late in a long run, the rounding of t itself can leave a crossing just ahead."""
        e = self.e - self.z * self.tolerance
        return (
            logged >= self.t - self.tolerance and e * e >= self.kappa * (1 - RELATIVE) * self.total
        )

    def agreed_chi(self, logged: float | None) -> float:
        chi: float = self.total - self.e * self.e
        if not self.exact:
            return 0.0
        if logged is None or abs(logged - chi) > RELATIVE * (2 * self.total - chi) + UNDERFLOW:
            self.disagree(f"it logged χ = {logged!r}; the replay finds {chi!r}")
            return chi
        return logged

    def repayment(self, gap: float) -> Value:
        self.integral += self.x_hat * gap
        payment = self.debt * (1 - exp(-self.row.repay_gain * self.row.degree * gap))
        self.debt -= payment
        self.trace.repaid += payment
        return payment

    def compare_state(self, logged: Value, logged_push: Value | None, payment: Value) -> None:
        push = self.push(logged_push)
        expected = self.x_hat + self.e + push + payment
        travel = abs(self.e) + abs(push) + abs(payment)
        rounding = 1e-15 * (abs(expected) + abs(self.x_hat)) + 1e-150
        if self.row.keep_average:  # the running sums grow with time, and their rounding with them
            rounding *= 10 * (1 + self.row.degree * self.t)
        if not abs(logged - expected) <= RELATIVE * travel + rounding:
            self.disagree(f"it logged x = {logged!r}; the replay finds {expected!r}")

    def push(self, logged: Value | None) -> Value:
        """What disturbance added since the last broadcast. Only the user's function is trusted."""
        if not self.known:
            return self.zero
        known = self.known(self.t)
        push, self.known_before = known - self.known_before, known
        if self.row.disturbance and self.row.disturbance.function and logged is not None:
            self.from_function += logged - push
            push = logged
            self.note_function_total()
        self.trace.pushed += push
        return push

    def note_function_total(self) -> None:
        if self.row.disturbance and self.row.disturbance.function:
            self.trace.function_totals.append((self.t, *np.atleast_1d(self.from_function)))

    def close_interval(self, due: float | None, t_sent: float | None) -> None:
        """Judge the time since the last broadcast, which ends in a send or in the log's end."""
        row = self.row
        limiter_opens = self.last_sent + row.tau
        if due is not None:
            delay = (self.t if t_sent is None else t_sent) - due
            if delay > row.delta + self.tolerance:
                limiter = max(min(limiter_opens, self.t) - due, 0.0)
                answer = Answer(due, delay, limiter, self.clock_negative, t_sent is not None)
                self.trace.misses.append(answer)
        if row.heartbeat is not None:
            expected = max(self.last_t + row.heartbeat, limiter_opens)
            lateness = self.t - expected
            if (due is None or due > expected) and (
                lateness > row.delta + (row.poll or 0.0) + self.tolerance
            ):
                self.trace.late_heartbeats.append((expected, lateness))

    def disagree(self, what: str) -> None:
        self.trace.disagreements.append((self.t, what))

"""A device's log as a trace and its sends, in the form that the usual replay gives them."""

from array import array

import numpy as np

from etcon.agent import journal
from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value, Vector, coordinates
from etcon.analysis.devices.facts import DeviceFacts
from etcon.analysis.devices.motion import Motion
from etcon.analysis.devices.precision import norm
from etcon.analysis.devices.rows import DROP, DeviceLog
from etcon.analysis.devices.triggers import Triggers
from etcon.analysis.replay.trace import Answer, Floats, Table, Trace, layouts, time_tolerance

_LONGEST_STRETCH = 32  # heartbeats between a resting agent's sends

Replayed = tuple[Trace, Table, Table]  # with its sends and arrivals


def as_state(parts: Floats, like: Value) -> Value:
    return float(parts[0]) if isinstance(like, float) else Vector(parts.tolist())


def standing(row: Row, facts: DeviceFacts, cut: str | None) -> tuple[Trace, Table]:
    """The trace of an agent of which nothing is known but where it began."""
    layout = layouts(len(coordinates(row.x0)))
    segments = np.zeros(1, layout.segment)
    segments["x_hat"] = row.x0
    zero = row.x0 * 0.0
    trace = Trace(row, segments, cut=cut, device=facts)
    trace.pushed = trace.repaid = trace.rested = zero
    return trace, np.empty(0, layout.send)


def replay(row: Row, log: DeviceLog, started: float) -> tuple[Trace, Table]:
    """Times are those of its own clock, moved so that its first send is at `started`."""
    motion, facts = Motion(row, log), DeviceFacts()
    trace, _ = standing(row, facts, None if log.stopped else "it has no stop row")
    trace.started, trace.horizon = started, started + float(motion.t[-1])
    trace.ending = journal.FINISHED if log.stopped else None
    facts.resolution = motion.resolution + row.period * float(np.median(motion.rounding))
    tolerance = time_tolerance(row._replace(duration=trace.horizon))
    times, values = started + motion.t[motion.first], log.value[log.sends]

    chi, due = np.zeros(len(times)), np.full(len(times), np.nan)
    if not row.leader:
        triggers = Triggers(motion, tolerance)
        chi, due = triggers.chi, started + triggers.due
        _record_triggers(trace, facts, motion, triggers)
        _record_plant_gap(facts, motion, times)
    _record_heartbeats(trace, motion, due, tolerance + motion.resolution)
    _record_neighbours(trace, facts, motion)

    layout = layouts(values.shape[1])
    segments = np.zeros(len(motion.t), layout.segment)
    segments["t"], segments["s"] = started + motion.t, chi[motion.gap] + motion.growth
    segments["x_hat"], segments["e"] = values[motion.gap], motion.e
    segments["z"], segments["phi"] = motion.z, motion.phi
    trace.segments = np.concatenate([trace.segments, segments])
    trace.pushed = as_state(values[-1] - row.x0 - motion.e_end[:-1].sum(axis=0), row.x0)
    trace.rested = as_state(motion.span @ motion.idle_z, row.x0)

    sends = np.zeros(len(times) - 1, layout.send)
    sends["agent"], sends["seq"] = row.id, np.arange(1, len(times))
    sends["t"] = sends["t_sent"] = times[1:]
    sends["t_due"] = np.minimum(due[:-1], times[1:])
    sends["value"], sends["jump"] = values[1:], np.diff(values, axis=0)
    return trace, sends


def _record_triggers(trace: Trace, facts: DeviceFacts, motion: Motion, found: Triggers) -> None:
    row, started = trace.row, trace.started
    begins = started + motion.t[motion.first]
    ends = begins + motion.length
    for start, end, gap, closes in sorted(zip(*(c.tolist() for c in found.misses), strict=True)):
        due, delay = started + start, end - start
        limiter = min(max(float(begins[gap]) + row.tau - due, 0.0), delay)
        answered = closes and gap < len(begins) - 1
        trace.misses.append(Answer(due, delay, limiter, gap in found.negative, answered, gap + 1))
    trace.negative_clocks = [(started + t, chi) for t, chi in found.negative.values()]
    facts.unjudged, facts.early = (
        dict(zip((gaps + 1).tolist(), ends[gaps].tolist(), strict=True))
        for gaps in (found.unjudged, found.early)
    )
    late = found.suspects
    facts.suspects = [(started + a, b - a) for a, b in np.transpose(late[:2]).tolist()]
    trace.disagreements += [
        (float(ends[gap]), f"it logged χ = {logged:.6g}, where the law gives {replayed:.6g}")
        for gap, logged, replayed in found.wrong_chi
    ]


def _record_plant_gap(facts: DeviceFacts, motion: Motion, times: Floats) -> None:
    gaps, moves = norm(motion.surprise), norm(motion.e_end[:-1])
    sends = motion.log.sends
    blur = (motion.error + 1000 * motion.ulp)[sends]
    blur = blur[1:] + blur[:-1] + 1e-3 * moves
    speeds = np.maximum.reduceat(norm(motion.z), motion.first)[:-1]
    if len(real := np.flatnonzero(gaps > blur + 4 * motion.resolution * speeds)):
        worst = real[gaps[real].argmax()]
        facts.plant_gap = (float(times[worst + 1]), float(gaps[worst]), float(moves[worst]))


def _record_heartbeats(trace: Trace, motion: Motion, due: Floats, tolerance: float) -> None:
    row = trace.row
    begins = trace.started + motion.t[motion.first]
    wanted = begins + (row.heartbeat or np.inf)
    if row.tolerance and row.heartbeat:
        rests = motion.may_rest[motion.first]
        if row.leader:
            rests[1:] = norm(motion.surprise) <= row.tolerance
        awake = np.where(motion.may_rest | row.leader, np.inf, trace.started + motion.t)
        woken = np.minimum.reduceat(awake, motion.first)
        stretch = 1
        for gap in range(1, len(begins)):
            doubled = min(2 * (stretch if woken[gap - 1] == np.inf else 1), _LONGEST_STRETCH)
            stretch = doubled if rests[gap] else 1
            wanted[gap] = max(wanted[gap], min(begins[gap] + row.heartbeat * stretch, woken[gap]))
    trace.wanted = array("d", wanted[:-1].tolist())
    expected = np.maximum(wanted, begins + row.tau)
    lateness = begins + motion.length - expected
    late = ~(due <= expected) & (lateness > row.delta + tolerance)
    trace.late_heartbeats = list(zip(expected[late].tolist(), lateness[late].tolist(), strict=True))


def _record_neighbours(trace: Trace, facts: DeviceFacts, motion: Motion) -> None:
    """When it rested, and when it left each neighbour out."""
    log = motion.log
    t = trace.started + np.maximum(log.t - log.t[motion.start], 0.0)
    trace.rests = _spans(motion.resting, t[motion.start :], trace.horizon)
    for peer, _ in trace.row.weights:
        news = np.flatnonzero(log.peer == peer)
        heard = log.event[news] != DROP
        facts.counts_from[peer] = float(t[news[heard]].min(initial=np.inf))
        for start, end in _spans(~heard, t[news], np.inf):
            trace.drops.append((peer, start, end if end < np.inf else None))
    trace.drops.sort(key=lambda drop: drop[1])


def _spans(holds: Table, t: Floats, end: float) -> list[tuple[float, float]]:
    changes = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return [(a, b) for a, b in np.append(t, end)[changes].reshape(-1, 2).tolist() if a < b]

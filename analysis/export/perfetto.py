"""A Chrome trace for Perfetto: a track per agent and an arrow per message, in model time.

The arrows are tied to their slices by `bind_id`. Tied by time, they would start on whichever slice
is innermost at that moment, such as a receipt.
"""

import json
from collections.abc import Iterator
from math import isnan
from pathlib import Path
from typing import Any

from etcon.analysis.audit.summary import Audit
from etcon.analysis.record.rundir import replacing
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Trace
from etcon.analysis.whereabouts import downtimes

Event = dict[str, Any]


def write(audit: Audit, path: Path) -> None:
    with replacing(path) as stream:
        stream.write('{"displayTimeUnit": "ms", "traceEvents": [\n')
        for index, event in enumerate(_events(audit)):
            stream.write((",\n" if index else "") + json.dumps(event))
        stream.write("\n]}\n")


def _microseconds(t: float) -> float:
    """To Perfetto's own nanosecond, so that slices which touch do not overlap by rounding."""
    return round(t * 1e6, 3)


def _event(phase: str, name: str, agent: int, t: float, **more: Any) -> Event:
    return {"ph": phase, "name": name, "pid": 1, "tid": agent, "ts": _microseconds(t), **more}


def _slice(name: str, agent: int, start: float, end: float, **details: Any) -> Event:
    length = round(_microseconds(end) - _microseconds(start), 3)
    return _event("X", name, agent, start, dur=length, args=details)


def _events(audit: Audit) -> Iterator[Event]:
    run, scenario = audit.run, audit.run.scenario
    yield _event("M", "process_name", 0, 0.0, args={"name": scenario.name})
    for trace in run.logged:
        label = scenario.label(trace.row.id) + ", a leader" * trace.row.leader
        yield _event("M", "thread_name", trace.row.id, 0.0, args={"name": label})
        yield from _moments(trace)
    yield from _broadcasts(run)
    for miss in audit.misses:
        yield _event("i", "miss", miss["agent"], miss["t_due"] + miss["delta"], s="t", args=miss)
    logged = {trace.row.id for trace in run.logged}
    for receiver, sender, seq, _, t, *_ in run.receipts.tolist():
        arrow = _arrow(sender, seq, "flow_in") if sender in logged else {}
        yield _slice("apply", receiver, t, t, sender=sender, seq=seq) | arrow


def _broadcasts(run: Run) -> Iterator[Event]:
    values = run.announced_positions(run.sends["value"], run.sends["agent"])
    for (agent, seq, t, t_sent, due, *_), cause, value in zip(
        run.sends.tolist(), run.causes(run.sends).tolist(), values, strict=True
    ):
        # A trigger's slice is as long as its detection delay.
        start = t if isnan(due) else due
        event = _slice(cause, agent, start, t_sent, seq=seq, value=run.as_value(value))
        yield event | _arrow(agent, seq, "flow_out")


def _arrow(sender: int, seq: int, end: str) -> Event:
    return {"cat": "message", "bind_id": hex(sender << 32 | seq), end: True}


def _moments(trace: Trace) -> Iterator[Event]:
    moments: list[tuple[str, float | None, Event]] = []
    for crash, boot in downtimes(trace):
        moments += [("crash", crash, {}), ("boot", boot, {})]
    for start, end in trace.rests:
        moments += [("rest", start, {}), ("wake", end if end < trace.horizon else None, {})]
    for neighbour, start, back in trace.drops:
        who = {"neighbour": neighbour}
        moments += [("time-out", start, who), ("heard again", back, who)]
    for name, t, details in moments:
        if t is not None and t <= trace.horizon:
            yield _event("i", name, trace.row.id, t, s="t", args=details)

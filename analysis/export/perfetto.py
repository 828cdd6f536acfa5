"""A Chrome trace for Perfetto: a track per agent and an arrow per message, in model time."""

import json
from collections.abc import Iterator
from math import isnan
from pathlib import Path
from typing import Any

from etcon.analysis.audit.summary import Audit
from etcon.analysis.record.rundir import replacing
from etcon.analysis.replay.run import Run

Event = dict[str, Any]

_MICROSECONDS = 1e6


def write(audit: Audit, path: Path) -> None:
    with replacing(path) as stream:
        stream.write('{"displayTimeUnit": "ms", "traceEvents": [\n')
        for index, event in enumerate(_events(audit)):
            stream.write((",\n" if index else "") + json.dumps(event))
        stream.write("\n]}\n")


def _event(phase: str, name: str, agent: int, t: float, **more: Any) -> Event:
    return {"ph": phase, "name": name, "pid": 1, "tid": agent, "ts": t * _MICROSECONDS, **more}


def _slice(name: str, agent: int, start: float, end: float, **details: Any) -> Event:
    return _event("X", name, agent, start, dur=(end - start) * _MICROSECONDS, args=details)


def _events(audit: Audit) -> Iterator[Event]:
    run, scenario = audit.run, audit.run.scenario
    yield _event("M", "process_name", 0, 0.0, args={"name": scenario.name})
    for row in scenario.rows:
        yield _event("M", "thread_name", row.id, 0.0, args={"name": scenario.label(row.id)})
    for agent, seq, t, t_sent, due, value, *_ in run.sends.tolist():
        details = {"seq": seq, "value": run.as_value(value)}
        if isnan(due):
            yield _slice("heartbeat", agent, t, t_sent, **details)
        else:  # as long as the detection delay
            yield _slice("trigger", agent, due, t_sent, **details)
    for miss in audit.misses:
        yield _event("i", "miss", miss["agent"], miss["t_due"] + miss["delta"], s="t", args=miss)
    yield from _messages(run)


def _messages(run: Run) -> Iterator[Event]:
    for number, (receiver, sender, seq, _, t, t_from, *_) in enumerate(run.receipts.tolist(), 1):
        yield _slice("apply", receiver, t, t, sender=sender, seq=seq)
        yield _event("s", "message", sender, t_from, cat="message", id=number)
        yield _event("f", "message", receiver, t, cat="message", id=number, bp="e")

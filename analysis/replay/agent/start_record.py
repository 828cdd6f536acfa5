"""Checks that a log was written under the scenario that run.json holds."""

from typing import NamedTuple

from etcon.agent import journal
from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value
from etcon.analysis.record.logs import Log

_REPAY_GAIN_OF_FORMAT_1 = 0.2


class Start(NamedTuple):
    tied: bool  # to its scenario, which a log of format 1 is not
    repay_gain: float
    faults: list[str]


def read_start(row: Row, initial: dict[int, Value], log: Log) -> Start:
    if not log.records:
        return Start(True, row.repay_gain, [])
    record, faults = log.records[0], []
    tie = record[5:] if record[0] == "start" else ()
    if record[:5] != ("start", journal.FORMAT if tie else 1, row.id, row.x0, initial):
        faults.append("its log does not start from this scenario's initial values")
    if not tie:
        return Start(False, _REPAY_GAIN_OF_FORMAT_1, faults)
    digest, repay_gain, *logged = tie
    stated = {"σ": row.sigma, "Δ": row.delta, "τ": row.tau}
    faults += [
        f"it ran with {name} = {own!r}, but run.json says {value!r}"
        for (name, value), own in zip(stated.items(), logged, strict=True)
        if own != value
    ]
    if digest != row.digest and not faults:
        faults.append("it ran under another scenario than the one in run.json")
    return Start(True, min(max(repay_gain, 0.0), 1.0), faults)

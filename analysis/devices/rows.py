"""One agent's device log as arrays, and what must hold of the order of its rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from etcon.analysis.devices.precision import Precision
from etcon.analysis.formatting import seconds
from etcon.analysis.replay.trace import Floats, Table
from etcon.errors import InputError
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.text.messages import Remarks, some

RECEIVE, SEND, DROP, STOP = range(4)
EVENTS = {"receive": RECEIVE, "send": SEND, "drop": DROP, "stop": STOP}

# Seconds after which a 32-bit counter of microseconds, milliseconds or seconds wraps.
_WRAPS = (2**32 / 1e6, 2**32 / 1e3, 2.0**32)
_USUAL_SILENCE = 10.0  # seconds


class DeviceLog(NamedTuple):
    agent: int
    t: Floats  # seconds on its own clock
    event: Table
    peer: Table
    value: Floats  # shape (rows, width)
    chi: Floats  # NaN where it is not logged
    decimals: Table  # of the value, if they are few and fixed, or else 0
    file: Table
    line: Table

    @property
    def sends(self) -> Table:
        """The rows of its sends. The first is its start."""
        return np.flatnonzero(self.event == SEND)

    @property
    def stopped(self) -> bool:
        return bool(self.event[-1] == STOP)

    @property
    def _fixed(self) -> int:
        return int(self.decimals[0]) if np.ptp(self.decimals) == 0 else 0

    def receipts(self, peer: int) -> Table:
        return np.flatnonzero((self.event == RECEIVE) & (self.peer == peer))

    def precision(self, event: int) -> Precision:
        """Of the values that it sent, or of those that it received."""
        others = self.event == (SEND if event == RECEIVE else RECEIVE)
        return Precision(self.value[self.event == event], self.value[others], self._fixed)

    def first(self, count: int) -> "DeviceLog":
        return DeviceLog(self.agent, *(column[:count] for column in self[1:]))

    def lines(self) -> Iterator[str]:
        """In the plainest form of the format, which reads back as the same numbers."""
        yield "agent,t,event,peer,value,chi\n"
        agent, words = self.agent, list(EVENTS)
        show = f"{{:.{self._fixed}f}}".format if self._fixed else repr
        axes = (map(show, axis) for axis in self.value.T.tolist())
        values = map(" ".join, zip(*axes, strict=True))
        columns = (self.t.tolist(), self.event.tolist(), self.peer.tolist(), self.chi.tolist())
        for t, event, peer, chi, value in zip(*columns, values, strict=True):
            shown = value if event <= SEND else ""
            yield f"{agent},{t!r},{words[event]},{peer or ''},{shown},{chi if chi == chi else ''}\n"


class RowError(InputError):
    """A row that cannot follow those before it. `log` holds those."""

    def __init__(self, log: DeviceLog, row: int, cause: str, remedy: str) -> None:
        super().__init__(f"{log.file[row]}, line {log.line[row]}: {cause}. {remedy}")
        self.log, self.cause = log.first(row), f"at line {log.line[row]}, {cause}"


def in_order(parts: list[DeviceLog], scenario: Scenario, remarks: Remarks) -> DeviceLog:
    """One agent's parts as one log, with a clock that never runs backwards."""
    log = DeviceLog(parts[0].agent, *map(np.concatenate, list(zip(*parts, strict=True))[1:]))
    who = scenario.label(log.agent)
    neighbours = [j for j, _ in scenario.rows[log.agent - 1].weights]
    log = _unwrapped(log, who, remarks)
    split = "Split the log before this line, and audit each part by itself."
    for row in np.flatnonzero(log.event[:-1] == STOP)[:1].tolist():
        cause = f"the log of {who} goes on after its stop, as when a file holds two runs"
        raise RowError(log, row + 1, cause, split)
    steps = np.diff(log.t)
    for row in np.flatnonzero(steps < 0)[:1].tolist():
        cause = f"the clock of {who} goes back by {seconds(-steps[row])}"
        if -steps[row] < min(1.0, (log.t[row] - log.t[0]) / 2):
            remedy = "Log the rows in the order in which they happen, from one steady clock."
            raise RowError(log, row + 1, cause, remedy)
        cause += ", as after a reboot, and the log cannot tell how long it was down"
        raise RowError(log, row + 1, cause, split)
    for row in np.flatnonzero(~np.isin(log.peer, [0, *neighbours]))[:1].tolist():
        heard = some([str(j) for j in neighbours]) or "nobody"
        raise RowError(
            log,
            row,
            f"{who} names peer {log.peer[row]}, but in the scenario it listens to {heard}",
            "Log only the messages that it applies, and check that this is the log's scenario.",
        )
    return log


def _unwrapped(log: DeviceLog, who: str, remarks: Remarks) -> DeviceLog:
    """A step back is a wrap only if adding the counter's range leaves an ordinary gap."""
    steps = np.diff(log.t, prepend=log.t[0])
    ordinary = max(2 * steps.max(), _USUAL_SILENCE)
    for period in _WRAPS:
        wraps = (steps + period >= 0) & (steps + period <= min(ordinary, period / 8))
        if wraps.any():
            row = wraps.argmax()
            remarks.notes.append(
                f"{log.file[row]}, line {log.line[row]}: the 32-bit clock of {who} wraps, "
                "and is counted on from there."
            )
            return log._replace(t=log.t + period * np.cumsum(wraps))
    return log

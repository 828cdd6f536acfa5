"""The lines that etcon and a device exchange. No clock and no port: it is told the time."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple
from zlib import crc32

from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value, Vector

HEADING = b"agent,t,event,peer,value,chi\n"
START, STOP = b"start\n", b"stop\n"

# A flood is more than any of these for long.
_BYTES_A_SECOND = 1_000_000
_LINES_A_SECOND = 5000
_SENDS_A_SECOND = 1000  # or twice what the law allows, if that is more
_BURST = 2.0  # seconds' worth
_LONGEST_LINE = 256 * 1024

_LARGEST = 1e100  # a log holds no larger state
_ROW = re.compile(rb"[0-9]+ *,[^,]*, *(send|receive|drop|stop) *(,|$)")
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


class DeviceError(Exception):
    """What the device did wrong, worded to follow "its device"."""


class Event(NamedTuple):
    kind: str  # "ready", or the event of a row
    value: Value | None = None


def greeting(row: Row, initial: Mapping[int, Value]) -> bytes:
    times = (row.sigma, row.delta, row.tau, row.heartbeat or 0)
    lines = [_line("setup", row.id, *times, row.x0)]
    lines += [_line("listen", j, weight, initial[j]) for j, weight in row.weights]
    lines += [_line("timeout", j, seconds) for j, seconds, _ in row.timeouts]
    return b"".join(lines) + b"prepare\n"


def receive(sender: int, value: Value) -> bytes:
    return _line("receive", sender, value)


def _line(*fields: object) -> bytes:
    texts = (" ".join(map(str, f)) if isinstance(f, tuple) else str(f) for f in fields)
    return ",".join(texts).encode() + b"\n"


class Transcript:
    """Sorts what a device prints into the rows of its log, and debug output."""

    def __init__(self, row: Row) -> None:
        self._row = row
        self._neighbours = {j for j, _ in row.weights}
        self._unfinished = {False: b"", True: b""}  # by whether it is standard error
        self._backlog: dict[str, float] = {}  # leaky buckets, in seconds' worth
        self._then = 0.0
        self._most_sends = max(_SENDS_A_SECOND, 2 / max(row.period - row.delta, row.tau, 1e-4))
        self._flooded = False
        self._last_output = b""
        self.started = False  # a board may still be printing rows from an earlier run
        self.stopped = False
        self.rows = bytearray()
        self.output = bytearray()
        self.checksum = 0  # of the rows, without the heading

    def start(self) -> None:
        self.started = True
        self.rows += HEADING

    def feed(self, now: float, data: bytes, *, errors: bool = False) -> Iterator[Event]:
        if self._flooded:
            return
        elapsed, self._then = now - self._then, now
        self._backlog = {unit: max(level - elapsed, 0.0) for unit, level in self._backlog.items()}
        *lines, rest = (self._unfinished[errors] + data).split(b"\n")
        if len(rest) > _LONGEST_LINE:
            lines, rest = [*lines, rest], b""
        self._unfinished[errors] = rest
        for line in lines:
            self._count(line, 1, _LINES_A_SECOND, "lines")
            self._count(line, len(line), _BYTES_A_SECOND, "bytes")
            text = line.strip()
            if not errors and not self.started and text == b"ready":
                yield Event("ready")
            elif not errors and self.started and not self.stopped and _ROW.match(text):
                yield self._take_row(text)
            else:
                self._keep(line)

    def finish(self) -> None:
        """A line without its end is never a row: its last number may be cut short."""
        for errors, rest in self._unfinished.items():
            self._keep(rest)
            self._unfinished[errors] = b""

    def last_words(self) -> str:
        words = self._unfinished[False].strip() or self._last_output
        return f". Its last output was {_quoted(words)} (see output.txt)" if words else ""

    def _count(self, line: bytes, amount: float, most: float, unit: str) -> None:
        self._backlog[unit] = backlog = self._backlog.get(unit, 0.0) + amount / most
        if backlog > _BURST:
            self._flooded = True  # nothing more is kept
            raise DeviceError(
                f"flooded etcon with more than {most:,.0f} {unit} a second, such as {_quoted(line)}"
            )

    def _keep(self, line: bytes) -> None:
        if line.strip():
            self._last_output = line.strip()
            text = line.rstrip().decode(errors="backslashreplace")
            self.output += f"agent {self._row.id}: {text}\n".encode()

    def _take_row(self, line: bytes) -> Event:
        try:
            event = self._read_row([field.strip() for field in line.decode("latin-1").split(",")])
        except ValueError as error:
            self._keep(line)
            raise DeviceError(
                f"printed the row {_quoted(line)}, but {error}. A row is agent,t,event,peer,value"
            ) from None
        if event.kind == "send":
            self._count(line, 1, self._most_sends, "sends")
        self.rows += line + b"\n"
        self.checksum = crc32(line + b"\n", self.checksum)
        self.stopped = event.kind == "stop"
        return event

    def _read_row(self, fields: list[str]) -> Event:
        if len(fields) > 6:
            raise ValueError(f"it has {len(fields)} fields")
        agent, t, kind, peer, value, chi = fields + [""] * (6 - len(fields))
        if agent.lstrip("0") != str(self._row.id):
            raise ValueError(f"it is agent {self._row.id}")
        _number(t)
        if chi:
            _number(chi)
        if kind in ("receive", "drop") and not (peer.isdecimal() and int(peer) in self._neighbours):
            raise ValueError("its peer is not a neighbour")
        return Event(kind, self._state(value) if kind in ("send", "receive") else None)

    def _state(self, text: str) -> Value:
        x0, parts = self._row.x0, [_number(part) for part in text.split()]
        size = len(x0) if isinstance(x0, Vector) else 1
        if len(parts) != size:
            raise ValueError(f"a value here is {size} number{'s with spaces between' * (size > 1)}")
        return Vector(parts) if isinstance(x0, Vector) else parts[0]


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text) or not abs(float(text)) < _LARGEST:
        raise ValueError(f"{_quoted(text.encode('latin-1'))} is not a number below {_LARGEST:g}")
    return float(text)


def _quoted(data: bytes) -> str:
    """Safe for a terminal, and short."""
    return repr(data[:80])[1:] + "…" * (len(data) > 80)

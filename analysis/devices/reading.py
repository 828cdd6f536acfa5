"""Reads device logs as they come off a robot. docs/device-log.md is the format's specification."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from etcon.analysis.devices.precision import fixed_decimals
from etcon.analysis.devices.rows import EVENTS, RECEIVE, SEND, STOP, DeviceLog, in_order
from etcon.analysis.replay.trace import Floats, Table
from etcon.errors import InputError
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.text import files
from etcon.scenarios.text.messages import Remarks, closest, counted, quoted, some
from etcon.scenarios.text.numerals import is_number, parse_number, parse_numbers
from etcon.scenarios.text.table import fold

COLUMNS = ("agent", "t", "event", "peer", "value", "chi")
LARGEST = 1e60  # products of four such numbers are still finite

_TICKS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e3, "millis": 1e3}
_TICKS |= {"milliseconds": 1e3, "us": 1e6, "μs": 1e6, "micros": 1e6, "microseconds": 1e6}
_TICKS |= {"ns": 1e9, "nanoseconds": 1e9}
_HEADING = re.compile(r"(agent|t|time|event|peer|value|chi|χ)(?:[ _/(\[]+(.*?)[)\] ]*)?")
_DELIMITERS = ",;\t|"
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
# What a serial monitor or a logger puts before each line: "12:30:01.5 -> " or "[INFO] [node]: ".
_PREFIX = re.compile(r"^(?:\[[^\]\n]*\]:? +|\d\d:\d\d:[\d.]+ -?> )+", re.MULTILINE)
_PART_OF_ROW = re.compile(rf"\d\"?\s*([,;\t|])\s*\"?({'|'.join(EVENTS)})\"?\s*\1", re.IGNORECASE)
_OTHER_WORDS = ("rx", "tx", "recv", "broadcast")


class _Layout(NamedTuple):
    delimiter: str = ","
    places: tuple[int, ...] = (0, 1, 2, 3, 4, 5)  # of COLUMNS; -1 for one that is absent
    width: int = 6
    ticks: float = 1.0  # of t, in a second


@dataclass
class _Block:
    """The rows under one heading, as text."""

    layout: _Layout
    lines: list[int] = field(default_factory=list)
    events: list[int] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)  # row after row, each of width + 1 cells

    def column(self, name: str) -> list[str]:
        width = self.layout.width + 1
        return self.cells[self.layout.places[COLUMNS.index(name)] % width :: width]


def read_logs(paths: Iterable[Path], scenario: Scenario, remarks: Remarks) -> dict[int, DeviceLog]:
    """By agent. An agent's rows may go on from one file into the next."""
    parts: dict[int, list[DeviceLog]] = {}
    for path in paths:
        for log in _read_file(path, scenario, remarks):
            parts.setdefault(log.agent, []).append(log)
    return {agent: in_order(parts[agent], scenario, remarks) for agent in sorted(parts)}


def _read_file(path: Path, scenario: Scenario, remarks: Remarks) -> list[DeviceLog]:
    data = files.read_bytes(path)
    if re.search(b"send", data, re.IGNORECASE):  # so it is no UTF-16, whatever it begins with
        data = data.replace(b"\0", b"").lstrip(b"\xff\xfe")  # a board's noise as it starts
    # Only debug lines can hold more than ASCII, so the warning about code pages would be noise.
    text = _COLOUR.sub("", files.decode(str(path), data, Remarks()))
    if "] " in text or "]: " in text or "> " in text:
        text = _PREFIX.sub("", text)
    blocks = _cut(str(path), text.split("\n"), remarks)
    logs = [log for block in blocks for log in _Numbers(str(path), block, scenario).by_agent()]
    if not logs:
        raise InputError(
            f"{path} holds no row of a device log: no line has one of the events "
            f"{some(list(EVENTS))}. A row reads agent,t,event,peer,value, as in 1,12.5,send,,0.25."
        )
    return logs


def _cut(where: str, lines: list[str], remarks: Remarks) -> list[_Block]:
    """Tell rows from headings and debug lines."""
    marks = (found[1] for line in lines if (found := _PART_OF_ROW.search(line)))
    block = _Block(_Layout(next(marks, ",")))
    blocks, skipped = [block], []
    last = lines[-1]
    if last.strip() and "stop" not in last.casefold():  # its last number may lack digits
        lines.pop()
        remarks.notes.append(
            f"{where}: the last line, {quoted(last)}, has no end and was left out."
        )
    delimiter, (_, _, at, *_), width, _ = block.layout
    padding = [""] * (width + 1)
    for number, line in enumerate(lines, 1):
        cells = line.split(delimiter) if '"' not in line else _unquoted(line, delimiter)
        word = cells[at] if len(cells) > at else ""
        event = EVENTS.get(word)
        if event is None:
            event = EVENTS.get(fold(word))
        if event is not None and (cells[0].isdecimal() or not _is_prose(line, cells, block.layout)):
            if len(cells) > width and "".join(cells[width:]).strip():
                raise InputError(
                    f"{where}, line {number}: {quoted(line)} has more than {width} cells. Write a "
                    "vector with spaces between its numbers, and name every column in the heading."
                )
            block.lines.append(number)
            block.events.append(event)
            block.cells += (cells + padding)[: width + 1]
        elif layout := _heading(f"{where}, line {number}", line):
            blocks.append(block := _Block(layout))
            delimiter, (_, _, at, *_), width, _ = layout
            padding = [""] * (width + 1)
        elif line.strip(_DELIMITERS + ' "'):
            if number < len(lines) or not last:
                _refuse_if_damaged(f"{where}, line {number}", line, cells, block.layout)
            skipped.append(number)
    if skipped:
        remarks.notes.append(
            f"{where}: {counted(len(skipped), 'line')} of other text skipped, the first being "
            f"line {skipped[0]}, {quoted(lines[skipped[0] - 1].strip())}."
        )
    return [block for block in blocks if block.lines]


def _unquoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _is_prose(line: str, cells: list[str], layout: _Layout) -> bool:
    """A comment, or a debug line that has an event's name in the right place by chance."""
    t = cells[layout.places[1]] if len(cells) > layout.places[1] else ""
    return line.lstrip().startswith(("#", "//")) or not any(map(str.isdecimal, t))


def _heading(where: str, line: str) -> _Layout | None:
    if "event" not in line.casefold():
        return None
    for delimiter in _DELIMITERS:
        cells = _unquoted(line.lstrip("#% \ufeff"), delimiter)
        found: dict[str, tuple[int, str]] = {}
        for place, cell in enumerate(cells):
            if match := _HEADING.fullmatch(fold(cell)):
                name = {"time": "t", "χ": "chi"}.get(match[1], match[1])
                if name in found:
                    raise InputError(f"{where}: two columns may be {name}. Rename one of them.")
                found[name] = (place, match[2] or "")
        if "event" not in found or len(found) < 3:
            continue
        if missing := [name for name in COLUMNS[:5] if name not in found]:
            raise InputError(
                f"{where}: the heading has no column {some(missing)}. "
                "It should read agent,t,event,peer,value."
            )
        if (unit := found["t"][1]) not in _TICKS:
            raise InputError(
                f"{where}: {quoted(unit)} is no known unit of time. Use s, ms, us or ns, "
                'as in "t (ms)".'
            )
        places = tuple(found.get(name, (-1,))[0] for name in COLUMNS)
        return _Layout(delimiter, places, len(cells), _TICKS[unit])
    return None


def _refuse_if_damaged(where: str, line: str, cells: list[str], layout: _Layout) -> None:
    """Skipping a row would change the verdict, so what looks like one is never debug output."""
    if line.lstrip().startswith(("#", "//")):
        return
    if _PART_OF_ROW.search(line):
        raise InputError(
            f"{where}: {quoted(line)} holds a row, but not in the log's columns. "
            "Give each row a line of its own, with a point as its decimal mark."
        )
    agent, t, word, peer, value = (
        fold((cells + [""] * layout.width)[k]) for k in layout.places[:5]
    )
    if not word or not is_number(t):
        return
    cut_short = not (peer or value) and any(event.startswith(word) for event in EVENTS)
    whole = agent.isdecimal() and (not peer or peer.isdecimal()) and not is_number(word)
    whole = whole and bool(value) and all(map(is_number, value.split()))
    if cut_short or whole or closest(word, EVENTS) or word in _OTHER_WORDS:
        raise InputError(
            f"{where}: {quoted(word)} is no event. The events are {some(list(EVENTS))}. "
            "If this is debug output, begin it with #."
        )


class _Numbers:
    """Turns a block's cells into numbers, a column at a time."""

    def __init__(self, where: str, block: _Block, scenario: Scenario) -> None:
        self.where, self.block, self.scenario = where, block, scenario
        self.lines = np.array(block.lines)
        self.decimals = 0

    def by_agent(self) -> list[DeviceLog]:
        block, width = self.block, self.scenario.dimension or 1
        event = np.array(block.events, np.int8)
        every = np.arange(len(event))
        agent = self.agents("agent", every)
        peer = np.zeros_like(agent)
        named = every[(event != SEND) & (event != STOP)]
        peer[named] = self.agents("peer", named)
        t = self.numbers("t", every, 1)[:, 0] / block.layout.ticks
        value, chi = np.zeros((len(t), width)), np.full(len(t), np.nan)
        valued = every[(event == SEND) | (event == RECEIVE)]
        value[valued] = self.numbers("value", valued, width)
        cells = block.column("chi")
        given = np.array([k for k in every[event == SEND].tolist() if cells[k].strip()], int)
        chi[given] = self.numbers("chi", given, 1)[:, 0]
        order = np.argsort(agent, kind="stable")
        source = np.full(len(t), self.where, object)
        decimals = np.full(len(t), self.decimals)
        columns: list[Table] = [t, event, peer, value, chi, decimals, source, self.lines]
        return [
            DeviceLog(int(agent[own[0]]), *(column[own] for column in columns))
            for own in np.split(order, np.flatnonzero(np.diff(agent[order])) + 1)
        ]

    def cells(self, name: str, rows: np.ndarray) -> list[str]:
        column = self.block.column(name)
        return column if len(rows) == len(column) else [column[k] for k in rows.tolist()]

    def agents(self, name: str, rows: np.ndarray) -> np.ndarray:
        cells, size = self.cells(name, rows), self.scenario.size
        by_name = {fold(label): agent for agent, label in enumerate(self.scenario.names, 1)}
        ids = {}
        for cell in dict.fromkeys(cells):
            number = parse_number(cell.strip()) or parse_number(cell.strip(), ",")
            if number and number.is_integer() and 1 <= number <= size:
                ids[cell] = int(number)
            elif fold(cell) in by_name:
                ids[cell] = by_name[fold(cell)]
            else:
                raise self.fault(
                    rows[cells.index(cell)],
                    f"the {name}, {quoted(cell)}, is none of the scenario's agents. Give a number "
                    f"from 1 to {size} or a name, and start each row on a line of its own.",
                )
        return np.fromiter(map(ids.__getitem__, cells), int, len(cells))

    def numbers(self, name: str, rows: np.ndarray, width: int) -> Floats:
        words = cells = self.cells(name, rows)
        if width > 1:
            words = []
            for row, cell in zip(rows.tolist(), cells, strict=True):
                if len(parts := cell.strip("[]() ").split()) != width:
                    raise self.fault(row, self.wrong_length(cell))
                words += parts
        if name == "value":
            self.decimals = fixed_decimals(words)
        try:
            numbers = np.fromiter(map(float, words), float, len(words))
        except ValueError:
            numbers = self.spelled(name, [word.strip() for word in words])
        limit = LARGEST**2 if name == "chi" else LARGEST
        if len(bad := np.flatnonzero(~(np.abs(numbers) < limit)) // width):
            cell = cells[bad[0]]
            if name == "value" and width == 1 and len(cell.split()) > 1:
                raise self.fault(rows[bad[0]], self.wrong_length(cell))
            raise self.fault(
                rows[bad[0]],
                f"{name} is {quoted(cell)}, which is no number of a usable size. "
                "Mend the row, or cut the log short before it.",
            )
        return numbers.reshape(-1, width)

    def spelled(self, name: str, words: list[str]) -> Floats:
        """As a spreadsheet saves them. What is no number becomes NaN."""
        semicolons = self.block.layout.delimiter != ","
        words = [word.rstrip(",") for word in words]
        # To a spreadsheet "1 234" is one number, but here it is a vector.
        usable = (word for word in words if name != "value" or " " not in word)
        try:
            known = parse_numbers("", usable, Remarks(), mark=None, key="", semicolons=semicolons)
        except InputError:
            row = next(k for k, cell in enumerate(self.block.column(name)) if "," in cell)
            raise self.fault(
                row,
                f"the comma in {quoted(self.block.column(name)[row])} may mark decimals or "
                "thousands. Write numbers with a decimal point, and without groups.",
            ) from None
        return np.array([known.get(word, np.nan) for word in words])

    def wrong_length(self, cell: str) -> str:
        return (
            f"the value {quoted(cell)} has {counted(len(cell.split()), 'number')}, but the "
            f"scenario's states have {self.scenario.dimension or 1}. Put spaces between a vector's "
            "numbers, and check that this is the log's scenario."
        )

    def fault(self, row: int, text: str) -> InputError:
        return InputError(f"{self.where}, line {self.lines[row]}: {text}")

"""Tables of link quality: delivery ratios, gains in dB, k7 traces and TOSSIM's gains."""

import re
from typing import NamedTuple

from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables.headings import Ends, bare, end_columns
from etcon.scenarios.graphs.formats.tables.nodes import column, read_ends
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.graphs.measured import Measure, Readings
from etcon.scenarios.text.messages import counted, quoted
from etcon.scenarios.text.numerals import is_number, parse_number
from etcon.scenarios.text.table import Line, Table, fold

_MEAN = "(?:mean|avg|average|median)?"
_RATIO = re.compile(
    rf"{_MEAN}(pdr|prr|psr|(packet)?(delivery|reception|success)(ratio|rate|probability)?)"
    rf"{_MEAN}(pct|percent)?"
)
_GAIN = re.compile(
    rf"{_MEAN}(rssi?|snr|sinr|(link|path|channel)?gain|rxpower|signal){_MEAN}(dbm?)?"
)
_PATH_LOSS = re.compile(r"(pathloss|attenuation)(db)?|lossdb")
_K7_HEADER = re.compile(r"\A\s*\{.*\}[ \t,;]*(?=\n+(.*))")
_NO_READING = {"", "-", "nan", "na", "n/a", "none", "null"}


class _Column(NamedTuple):
    place: int
    title: str
    sign: float = 1.0


def is_k7(text: str) -> bool:
    """A line of JSON about the testbed, above an ordinary table."""
    found = _K7_HEADER.match(text[:100_000])
    return (
        found is not None
        and "{" not in found[1]
        and bool(end_columns(re.split("[,;\t]", found[1])))
    )


def k7_table(text: str) -> str:
    # A row may list its channels, as in [11,12], without quotes.
    return re.sub(r"\[[\d,; ]*\]", "channels", _K7_HEADER.sub("", text, count=1))


def from_tossim(source: Source, table: Table) -> Table | None:
    """Lines `gain SENDER RECEIVER dB` as a headed table. Lines `noise NODE …` are left out."""
    kinds = [line.cells[0].lower() for line in table.lines]
    if "gain" not in kinds[:1000] or sum(k in ("gain", "noise") for k in kinds) < 0.6 * len(kinds):
        return None
    lines = [Line(0, ["sender", "receiver", "gain (dB)"])]
    for kind, (number, cells) in zip(kinds, table.lines, strict=True):
        if kind == "gain" and len(cells) == 4:
            lines.append(Line(number, cells[1:]))
        elif kind == "noise" and len(cells) > 1:
            lines.append(Line(number, [cells[1], cells[1]]))  # a node, even if it has no link
        elif len(lines) > 1 or _is_negative(cells[-1]):  # otherwise it is a title
            raise source.error("expected gain, a sender, a receiver and a gain in dB.", number)
    return Table(lines, [], table.delimiter) if len(lines) > 1 else None


def recognises(source: Source, header: list[str], lines: list[Line]) -> bool:
    """Without a threshold, only a table that offers no weights is taken for link quality."""
    keys = source.keys
    if keys.threshold is not None:
        return True
    if keys.weight is not True or source.weight_name(header) is not None:
        return False
    if not header:
        return all(len(cells) == 3 and _is_negative(cells[2]) for _, cells in lines)
    ratio, gain = _columns(header)
    if ratio is not None or gain is None:
        return ratio is not None
    # A positive gain without a unit is a controller's, and so a weight.
    return "db" in fold(gain.title) or any(map(_is_negative, column(lines, gain.place)))


def read(source: Source, header: list[str], lines: list[Line], delimiter: str) -> Graph:
    ends = end_columns(header) or Ends(0, 1)
    ratio, gain = _columns(header)
    if ratio is None and gain is None:
        ratio, gain = _unnamed(source, header, lines, ends)
    _check_widths(source, header, lines)
    whole = [line for line in lines if any(column([line], k)[0] for k in ends[:2])]
    if len(whole) < len(lines):
        source.note(f"{counted(len(lines) - len(whole), 'row')} that name no node were skipped.")
    names, pairs = read_ends(source, whole, ends.first, ends.second)
    if ends.first_speaks or not ends.directed:  # a measurement runs from source to destination
        pairs = [(j, i) for i, j in pairs]
    ratios, gains = (
        own and _measure(source, own, whole, pairs, delimiter) for own in (ratio, gain)
    )
    one_way = set(pairs).isdisjoint((j, i) for i, j in pairs if i != j)
    return source.from_measures(names, ratios, gains, mutual=one_way and not ends.ordered)


def _is_negative(cell: str) -> bool:
    return (parse_number(cell) or parse_number(cell, ",") or 0) < 0


def _columns(header: list[str]) -> tuple[_Column | None, _Column | None]:
    """The column of delivery ratios, and that of gains."""
    ratio = gain = None
    for index, title in enumerate(header[:50]):
        word = bare(title)
        if _RATIO.fullmatch(word):
            ratio = ratio or _Column(index, title)
        elif _PATH_LOSS.fullmatch(word) or (word == "loss" and "db" in fold(title)):
            gain = gain or _Column(index, title, -1.0)
        elif _GAIN.fullmatch(word) or word in ("db", "dbm"):
            gain = gain or _Column(index, title)
    return ratio, gain


def _unnamed(
    source: Source, header: list[str], lines: list[Line], ends: Ends
) -> tuple[_Column | None, _Column | None]:
    """The one column of numbers beside the ends. Negative numbers are gains."""
    width = max(len(cells) for _, cells in lines)
    others = [k for k in range(min(width, 50)) if k not in ends[:2]]
    numeric = [k for k in others if any(is_number(c.rstrip("% ")) for c in column(lines[:200], k))]
    title = header[numeric[0]] if numeric and numeric[0] < len(header) else ""
    if len(numeric) != 1 or re.search(r"loss|error|^per$|^plr$|dist|etx|cost|delay", fold(title)):
        raise source.error(
            "graph.threshold needs a column of delivery ratios or gains. Head it pdr or rssi, or "
            "remove graph.threshold."
        )
    found = _Column(numeric[0], title or f"column {numeric[0] + 1}")
    return (None, found) if any(map(_is_negative, column(lines, found.place))) else (found, None)


def _check_widths(source: Source, header: list[str], lines: list[Line]) -> None:
    allowed = len(header) or 3
    if line := next((line for line in lines if len(line.cells) > allowed), None):
        raise source.error(
            f"this line has {len(line.cells)} cells, where at most {allowed} were expected. Quote "
            "any cell that holds the delimiter.",
            line.number,
        )


def _measure(
    source: Source, own: _Column, lines: list[Line], pairs: list[tuple[int, int]], delimiter: str
) -> Measure:
    written = column(lines, own.place)
    cells = [re.sub(r"(?i) ?(%|dBm?)$", "", cell) for cell in written]
    values = source.numbers(cells, delimiter)
    readings: Readings = {}
    for line, pair, cell in zip(lines, pairs, cells, strict=True):
        if cell in values:
            readings.setdefault(pair, []).append(own.sign * values[cell])
        elif cell.lower() not in _NO_READING:
            message = f"{quoted(cell)} under {quoted(own.title)} is not a number. Correct it."
            raise source.error(message, line.number)
    marked = re.search("%|pct|percent", fold(own.title)) or any(c.endswith("%") for c in written)
    return Measure(own.title, readings, percent=bool(marked))

"""Per-agent values from a CSV table or a sheet, matched to the graph's agents by name."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

from etcon.errors import InputError
from etcon.scenarios.graphs.graph import Graph, numbered
from etcon.scenarios.keys.times import parse_time
from etcon.scenarios.schema import AgentsSection
from etcon.scenarios.text.files import decode, read_bytes
from etcon.scenarios.text.messages import (
    Remarks,
    closest,
    counted,
    did_you_mean,
    flags,
    quoted,
    some,
)
from etcon.scenarios.text.numerals import parse_numbers
from etcon.scenarios.text.table import Line, Table, fold, read_table, skip_title
from etcon.scenarios.text.workbook import is_workbook, named_sheet, read_sheets, sheet_table

VALUE_COLUMNS = ("x0", "tau", "delta", "sigma", "heartbeat")
_NAME_COLUMNS = ("name", "label", "node", "agent", "id")
_SYMBOLS = {"τ": "tau", "δ": "delta", "σ": "sigma", "x_0": "x0", "x(0)": "x0"}
_UNIT = re.compile(r"(.+?) ?[(\[]([^\W\d][\w/]*)[)\]]")
_TIMES = ("tau", "delta", "heartbeat")
_COORDINATE = re.compile(r"x0_([1-9]\d{0,2})")


def read_agent_table(
    keys: AgentsSection, graph: Graph, kept: list[int], remarks: Remarks
) -> dict[str, list[Any]]:
    """For each column, a value for each kept agent, or None where its cell is empty."""
    where, table = _read(keys, remarks)
    header, lines = _split_header(where, table.lines, remarks)
    columns, units = _columns(where, header, remarks)
    width = len(header.cells)
    for number, cells in lines:
        if len(cells) > width:
            raise InputError(
                f"{where}, line {number}: {len(cells)} cells stand under {width} headings. "
                "Quote any cell that holds the delimiter."
            )
        cells += [""] * (width - len(cells))
    rows = _match(where, graph, kept, lines, columns)
    wanted = {title: index for title, index in columns.items() if title not in _NAME_COLUMNS}
    numbers = parse_numbers(
        where,
        (line.cells[index] for line in lines for index in wanted.values()),
        remarks,
        mark=keys.decimal,
        key="agents.decimal",
        semicolons=table.delimiter == ";",
    )
    values = {
        title: [_value(where, title, row, index, numbers, units[title]) for row in rows]
        for title, index in wanted.items()
    }
    remarks.notes.append(f"{where}: {some(list(values))} for {counted(len(rows), 'agent')}.")
    return _join_coordinates(where, values)


def _read(keys: AgentsSection, remarks: Remarks) -> tuple[str, Table]:
    path = Path(str(keys.file))
    where, data = path.name, read_bytes(path)
    if is_workbook(data):
        sheets = read_sheets(where, data, remarks)
        name = _sheet(where, sheets, keys.sheet)
        where, text, read = f"{where}, sheet {quoted(name)}", sheets[name], sheet_table
    elif keys.sheet is not None:
        raise InputError(f"{where} is no workbook, so it has no sheets. Remove agents.sheet.")
    else:
        text, read = decode(where, data, remarks, keys.encoding, "agents.encoding"), read_table
    # Only "# " starts a comment here, since a name may well start with # or %.
    return where, read(where, re.sub(r"(?m)^#( .*|\t*)$", "", text), remarks, "")


def _sheet(where: str, sheets: dict[str, str], wanted: str | None) -> str:
    if wanted is not None:
        return named_sheet(where, sheets, wanted, "agents.sheet")
    tops = {name: text.lstrip().split("\n", 10)[:10] for name, text in sheets.items()}
    headed = [name for name in sheets if any(_is_header(row.split("\t")) for row in tops[name])]
    if len(headed) > 1:
        raise InputError(
            f"{where}: several sheets hold agents' values: {some([quoted(n) for n in headed])}. "
            f"Name one, as in {flags(f'agents.sheet={headed[0]}')}"
        )
    return (headed or list(sheets))[0]


def _is_header(cells: list[str]) -> bool:
    titles = (_title(cell)[0] for cell in cells)
    return any(title in VALUE_COLUMNS or _COORDINATE.fullmatch(title) for title in titles)


def _title(cell: str) -> tuple[str, float]:
    """A heading's key, and how many of its unit make a second."""
    title = fold(cell)
    unit = _UNIT.fullmatch(title)
    key = re.sub(r"^(agent|node)[ _]?(?=name$|id$)|_i$", "", unit[1] if unit else title)
    key = _SYMBOLS.get(key, key)
    if unit is None or key.startswith("x0"):  # a state is in the user's own unit
        return key, 1.0
    seconds = parse_time(f"1 {unit[2]}") if key in _TIMES else None
    return (title, 1.0) if seconds is None else (key, float(f"{1 / seconds:.15g}"))


def _split_header(where: str, lines: list[Line], remarks: Remarks) -> tuple[Line, list[Line]]:
    for index, line in enumerate(lines[:10]):
        if _is_header(line.cells):
            for above in lines[:index]:
                skip_title(where, above, remarks)
            return line, [other for other in lines[index + 1 :] if other.cells != line.cells]
    hints = (did_you_mean(cell, VALUE_COLUMNS) for cell in lines[0].cells[1:20])
    raise InputError(
        f"{where}, line {lines[0].number}: expected a header with name and some of "
        f"{', '.join(VALUE_COLUMNS)}, but found {quoted(', '.join(lines[0].cells))}."
        + next(filter(None, hints), "")
    )


def _columns(where: str, header: Line, remarks: Remarks) -> tuple[dict[str, int], dict[str, float]]:
    columns, units, ignored = {}, {}, []
    place = f"{where}, line {header.number}"
    for index, cell in enumerate(header.cells):
        title, unit = _title(cell)
        if title in columns:
            raise InputError(f"{place}: the column {quoted(title)} is there twice. Keep one.")
        if title in VALUE_COLUMNS + _NAME_COLUMNS or _COORDINATE.fullmatch(title):
            columns[title], units[title] = index, unit
        elif title:
            ignored.append(cell)
    positions = {"x", "y"} <= set(map(fold, ignored))  # the table may be graph.file as well
    ignored = [cell for cell in ignored if not positions or fold(cell) not in ("x", "y", "z")]
    for cell in ignored:
        absent = [title for title in VALUE_COLUMNS if title not in columns]
        meant = closest(cell, absent) or closest(re.split(r"[(\[]", cell)[0], absent)
        if meant:
            raise InputError(
                f"{place}: the column {quoted(cell)} is unknown. Did you mean {quoted(meant)}? "
                "Rename it, or remove it."
            )
    if columns.keys().isdisjoint(_NAME_COLUMNS):
        if 0 in columns.values():
            raise InputError(f'{place}: no column says whose row is which. Add a column "name".')
        columns["name"] = 0
        ignored = [cell for cell in ignored if cell != header.cells[0]]
    if ignored:
        remarks.warnings.append(f"{where}: ignored {some([quoted(cell) for cell in ignored])}.")
    return columns, units


def _match(
    where: str, graph: Graph, kept: list[int], lines: list[Line], columns: dict[str, int]
) -> list[Line]:
    """The row of each kept agent. One column and one way of naming must serve for all rows."""
    failures = []
    for title in (title for title in _NAME_COLUMNS if title in columns):
        namings = [graph.names, *([graph.ids] if graph.ids else [])]
        if title in ("id", "agent"):
            namings = [*(namings[::-1] if title == "id" else namings), numbered(graph.size)]
        for names in namings:
            for spelling in (str, fold):
                try:
                    return _rows(where, graph, kept, lines, columns[title], names, spelling)
                except InputError as failure:
                    failures.append(failure)
    raise failures[1]


def _rows(
    where: str,
    graph: Graph,
    kept: list[int],
    lines: list[Line],
    column: int,
    names: list[str],
    spelling: Any,
) -> list[Line]:
    agents = {spelling(name): agent for agent, name in enumerate(names, 1)}
    uses = Counter(map(spelling, names))
    rows: dict[int, Line] = {}
    for line in lines:
        cell = line.cells[column]
        place, key = f"{where}, line {line.number}", spelling(cell)
        if key not in agents:
            hint = did_you_mean(cell, names[:5000])
            raise InputError(f"{place}: the graph has no agent named {quoted(cell)}.{hint}")
        if uses[key] > 1:
            raise InputError(
                f"{place}: {uses[key]} agents are named {quoted(cell)}. Tell them apart with a "
                'column "id" that holds each node\'s id in the graph file, or its agent number.'
            )
        first = rows.setdefault(agents[key], line)
        if first is not line:
            raise InputError(f"{place}: {quoted(cell)} is also on line {first.number}. Keep one.")
    if missing := [quoted(graph.names[agent - 1]) for agent in kept if agent not in rows]:
        raise InputError(f"{where} has no row for {some(missing)}. Add one for each agent.")
    return [rows[agent] for agent in kept]


def _value(
    where: str, title: str, row: Line, index: int, numbers: dict[str, float], unit: float
) -> float | str | None:
    cell = row.cells[index]
    if title == "heartbeat" and fold(cell) in ("auto", "off"):
        return fold(cell)
    if not cell:
        return None
    if title in _TIMES and (seconds := parse_time(cell)) is not None and 0 <= seconds < math.inf:
        return seconds
    value = numbers.get(cell)
    signed = title.startswith("x0")
    if value is None or abs(value) == math.inf or (value < 0 and not signed):
        raise InputError(
            f"{where}, line {row.number}: {title} is {quoted(cell)}, but must be a number"
            f"{'' if signed else ', at least 0'}. An empty cell gives the default."
        )
    return value / unit


def _join_coordinates(where: str, values: dict[str, list[Any]]) -> dict[str, list[Any]]:
    count = sum(bool(_COORDINATE.fullmatch(title)) for title in values)
    if count:
        columns = [values.pop(f"x0_{k}", [None]) for k in range(1, count + 1)]
        if "x0" in values or any(None in column for column in columns):
            raise InputError(
                f"{where}: vector states need full columns x0_1 to x0_{count}, and no column x0."
            )
        values["x0"] = [list(state) for state in zip(*columns, strict=True)]
    return values

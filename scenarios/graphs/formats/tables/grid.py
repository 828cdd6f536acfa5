"""Matrices in delimited text, with or without the names of rows and columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables.headings import rows_speak
from etcon.scenarios.graphs.formats.tables.nodes import whole_number
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.graphs.matrix import Matrix
from etcon.scenarios.text.messages import quoted
from etcon.scenarios.text.numerals import is_number, parse_number
from etcon.scenarios.text.table import DASHES, Line, Table, fold

_NOTHING = ("", *DASHES)
_WORDS = dict.fromkeys(_NOTHING, 0.0) | {"false": 0.0, "true": 1.0}
_MISSING = {"nan", "na", "n/a", "#n/a", "inf", "-inf"}


@dataclass(frozen=True)
class Grid:
    """One way to see the rows as a square matrix."""

    lines: list[Line]  # entries only
    row_names: list[str] | None
    column_names: list[str] | None
    corner: str = ""
    doubtful: bool = False  # whether the first row and column could be names or weights

    @property
    def named_alike(self) -> bool:
        rows, columns = self.row_names, self.column_names
        return bool(rows and columns and sorted(map(fold, rows)) == sorted(map(fold, columns)))

    def has_empty_diagonal(self) -> bool:
        return not any(
            _rough(c) for k, (_, cells) in enumerate(self.lines) for c in cells[k : k + 1]
        )

    def looks_like_a_graph(self) -> bool:
        """Whether it has an empty diagonal, a Laplacian's signs or only zeros and ones."""
        values = {_rough(cell) for line in self.lines for cell in line.cells}
        return self.has_empty_diagonal() or min(values) < 0 or values <= {0, 1}


def find_grid(lines: list[Line], header: bool | None) -> Grid | None:
    """The layout that makes the rows square. Names are text, or numbers that count up."""
    return next((grid for grid in _layouts(lines, header) if _is_square(grid)), None)


def find_blank_grid(rows: list[Line], header: bool | None, *, widen: bool) -> Grid | None:
    """A matrix that leaves its zeros blank, even a whole row or column of them.

    `widen` adds blank rows or columns at the end, which a spreadsheet does not save.
    """
    cells = {cell for row in rows for cell in row.cells}
    if "" not in cells or any(is_number(cell) and not _rough(cell) for cell in cells):
        return None
    width = max(len(row.cells) for row in rows)
    if widen:
        width = max(width, len(rows))
        if width > 2 * len(rows):
            return None
        rows = rows + [Line(rows[-1].number, [])] * (width - len(rows))
    grid = find_grid([Line(n, own + [""] * (width - len(own))) for n, own in rows], header)
    if grid is None or any(len(line.cells) != len(grid.lines) for line in grid.lines):
        return None
    signed = any(_rough(cell) < 0 for cell in cells)  # a Laplacian, which has a diagonal
    for k, (_, own) in enumerate(grid.lines):
        heard = any(line.cells[k] for line in grid.lines)
        if not (heard or any(own)) or (own[k] not in _NOTHING) != (signed and any(own)):
            return None
    return grid


def is_entry(cell: str) -> bool:
    return is_number(cell) or cell.lower() in _WORDS or cell.lower() in _MISSING


def read_grid(source: Source, grid: Grid, table: Table, form: str) -> Graph:
    limits.check_size(source.where, agents=len(grid.lines))
    distinct = dict.fromkeys(cell for line in grid.lines for cell in line.cells)
    values = source.numbers(distinct, table.delimiter)
    values |= {cell: _WORDS[cell.lower()] for cell in distinct if cell.lower() in _WORDS}
    agent_of = _column_agents(source, grid)
    entries = []
    for i, (number, cells) in enumerate(grid.lines, 1):
        if len(cells) < len(grid.lines) and not _blanks_are_zeros(distinct):
            message = (
                f"this row has {len(cells)} entries, but the matrix has {len(grid.lines)} rows."
            )
            raise source.error(message, number)
        for j, cell in zip(agent_of, cells, strict=False):
            if cell not in values:
                raise source.error(f"{quoted(cell)} is not a number. Write 0 for no edge.", number)
            if values[cell]:
                entries.append((i, j, values[cell]))
        limits.check_size(source.where, edges=len(entries) - i)
    named = [("row", grid.row_names), ("column", grid.column_names)]
    if sides := " and ".join(side for side, names in named if names):
        form += f" with {sides} names"
    if grid.doubtful:
        source.warn(
            f"its first row and column were read as {'names' if sides else 'weights'}, but under "
            "a blank diagonal they may be either. Set graph.header = true if they number the "
            "agents, or false if they are weights."
        )
    elif not sides and source.keys.header is None and _may_have_numbers_as_names(grid.lines):
        source.warn(
            "its first row and column count up, but were read as weights. If they number the "
            "agents, set graph.header = true."
        )
    if _rows_speak(grid, table.comments) and source.turns_round():
        entries = [(j, i, value) for i, j, value in entries]
        form += ", transposed as its heading says that the rows speak"
    return source.from_matrix(form, Matrix(len(grid.lines), entries, _names(grid)))


def _rows_speak(grid: Grid, comments: list[str]) -> bool:
    """By the corner, by a comment such as `rows: senders`, or by names such as tx1 and rx1."""
    said = re.findall(r"(?i)\brows?(?: (?:are|is))?(?: the)?[ :=]+(\w+)", "\n".join(comments))
    if grid.row_names and grid.column_names and not grid.named_alike:
        said.append(grid.row_names[0])
    return any(map(rows_speak, [grid.corner, *said]))


def _layouts(lines: list[Line], header: bool | None) -> Iterator[Grid]:
    top, size = lines[0].cells, len(lines) - 1
    doubtful = False
    if header is not False and size > 1:
        body = lines[1:]
        labels = [line.cells[0] for line in body]
        columns = top[-size:]
        corner = top[:-size]
        if len(columns) == size and len(corner) <= 1 and all(columns):
            both = Grid(_without_labels(body), labels, columns, "".join(corner))
            free_corner = header or not corner or not is_number(corner[0])
            labelled = both.named_alike or (_are_names(labels) and _are_names(columns))
            if labelled and not header and corner and all(map(is_entry, top + labels)):
                labelled, doubtful = _numbers_are_names(both)
                both = replace(both, doubtful=doubtful)
            widest = max(len(line.cells) for line in body)
            if free_corner and labelled and all(labels) and (corner or widest > size):
                yield both
            if not corner and (header or _are_names(columns)):
                yield Grid(body, None, columns)
    if header is not True:
        labels = [line.cells[0] for line in lines]
        if _are_names(labels) and max(len(line.cells) for line in lines) > len(lines):
            yield Grid(_without_labels(lines), labels, None)
        yield Grid(lines, None, None, doubtful=doubtful)


def _numbers_are_names(grid: Grid) -> tuple[bool, bool]:
    """Whether numbers beside a blank corner are names, and whether that is in doubt.

    A symmetric matrix with a blank diagonal has the same numbers in its first row and column too.
    """
    labels = grid.row_names or []
    if grid.corner not in _NOTHING:
        return True, False
    if any(cells[k : k + 1] not in ([], [grid.corner]) for k, (_, cells) in enumerate(grid.lines)):
        return True, False
    ids = [k for label in labels if (k := whole_number(label)) is not None]
    if len(set(ids)) < len(labels):
        return False, False
    rows = [[_rough(cell) for cell in line.cells] for line in grid.lines]
    linked = {k for i, row in enumerate(rows) for j, w in enumerate(row) if w for k in (i, j)}
    if len(linked) < len(rows):
        return False, len(linked) > 0
    weights = {weight for row in rows for weight in row}
    return max(ids) > 1 and (ids == sorted(ids) or (weights <= {0, 1} and max(ids) > 2)), True


def _is_square(grid: Grid) -> bool:
    size, widest = len(grid.lines), max(len(line.cells) for line in grid.lines)
    if grid.named_alike:
        return widest <= size
    if widest != size or size < 2:
        return False
    cells = {cell for line in grid.lines for cell in line.cells}
    # In a wide table a stray word is a mistake to point at; in a narrow one it is a node's name.
    if size > 4:
        cells = {line.cells[0] for line in grid.lines if line.cells}
    return all(map(is_entry, cells))


def _are_names(cells: list[str]) -> bool:
    return _count_up(cells) or not all(map(is_entry, cells))


def _count_up(cells: list[str]) -> bool:
    return any(cells == [str(k + start) for k in range(len(cells))] for start in (0, 1))


def _may_have_numbers_as_names(lines: list[Line]) -> bool:
    top = lines[0].cells[1:]
    return len(top) > 2 and _count_up(top) and top == [line.cells[0] for line in lines[1:]]


def _without_labels(lines: list[Line]) -> list[Line]:
    return [Line(number, cells[1:]) for number, cells in lines]


def _blanks_are_zeros(cells: dict[str, None]) -> bool:
    """Where a sheet leaves its zeros blank, rows may end early. Elsewhere that is a lost entry."""
    return "" in cells


def _rough(cell: str) -> float:
    return parse_number(cell) or parse_number(cell, ",") or _WORDS.get(cell.lower(), 0.0)


def _names(grid: Grid) -> list[str] | None:
    if grid.row_names and grid.column_names and not grid.named_alike and _count_up(grid.row_names):
        return grid.column_names
    return grid.row_names or grid.column_names


def _column_agents(source: Source, grid: Grid) -> list[int]:
    """The agent of each column. Columns may be in another order than rows."""
    in_order = list(range(1, len(grid.lines) + 1))
    if not (grid.row_names and grid.column_names):
        return in_order
    rows, columns = grid.row_names, grid.column_names
    if set(rows) != set(columns):
        rows, columns = list(map(fold, rows)), list(map(fold, columns))
    if rows == columns:
        return in_order
    if grid.named_alike and len(set(rows)) == len(rows):
        source.note("its columns are in another order than its rows, and were matched by name.")
        agent = dict(zip(rows, in_order, strict=True))
        return [agent[name] for name in columns]
    known = set(rows)
    for k, name in enumerate(columns):
        if name != rows[k] and name in known:
            raise source.error(
                f"row {k + 1} is named {quoted(grid.row_names[k])}, but column {k + 1} is named "
                f"{quoted(grid.column_names[k])}. Give rows and columns the same names."
            )
    if not _count_up(rows):
        source.warn("its rows and columns are named differently, and were matched by position.")
    return in_order

"""Tables of positions: a name perhaps, and two or three coordinates."""

import re

from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables.headings import axis_columns, bare, end_columns
from etcon.scenarios.graphs.formats.tables.nodes import column, number_nodes, whole_number
from etcon.scenarios.graphs.graph import Graph, numbered
from etcon.scenarios.text.messages import quoted
from etcon.scenarios.text.numerals import is_number
from etcon.scenarios.text.table import Line, Table, skip_title

_NAME = re.compile(r"(node|agent|robot|mote|sensor|uav|drone)?(name|label|id|mac|no|number)?")
_GEOGRAPHIC = re.compile(r"lat|latitude|lon|lng|long|longitude")


def recognises(source: Source, table: Table) -> bool:
    if source.keys.radius is not None:
        return not any(end_columns(line.cells) for line in table.lines[:6])
    return source.keys.format is None and (has_heading(table) or _cannot_be_edges(table.lines))


def has_heading(table: Table) -> bool:
    return _header(table) is not None


def may_be_positions(lines: list[Line]) -> bool:
    """Whole coordinates pass for edges, but lead to nodes without a row, or fill a lattice."""
    widths = {len(cells) for _, cells in lines}
    if len(lines) < 4 or widths not in ({2}, {3}):
        return False
    firsts, seconds = set(column(lines, 0)), set(column(lines, 1))
    if not all(map(is_number, seconds)):
        return False
    if widths == {3}:
        return len(firsts) == len(lines) and len(seconds - firsts) > 1
    loops = sum(cells[0] == cells[1] for _, cells in lines)
    too_few = len(lines) - loops < len(firsts | seconds) - 1
    return too_few or (loops > 0 and len(lines) == len(firsts) * len(seconds))


def read(source: Source, table: Table) -> Graph:
    lines = table.lines
    if (found := _header(table)) is not None:
        start, header = found
        for line in lines[: max(start - 1, 0)]:
            skip_title(source.where, line, source.remarks)
        lines = [line for line in lines[start:] if line.cells != header]
        axes, named = axis_columns(header), _name_column(header)
        if not axes:
            raise source.error(
                "it seems to hold latitudes and longitudes. Project them to metres, in columns "
                "x and y, and set graph.radius."
            )
        if lines and (wide := max(lines, key=lambda line: len(line.cells))).cells[len(header) :]:
            message = f"{len(wide.cells)} cells stand under {len(header)} headings. Correct it."
            raise source.error(message, wide.number)
    else:
        lines, axes, named = _without_heading(source, lines)
    if len(axes) == 3 and not any(column(lines, axes[2])):
        axes.pop()
    columns = [column(lines, axis) for axis in axes]
    values = source.numbers((cell for cells in columns for cell in cells), table.delimiter)
    for line, cells in zip(lines, zip(*columns, strict=True), strict=True):
        if (odd := next((cell for cell in cells if cell not in values), None)) is not None:
            raise source.error(f"the coordinate {quoted(odd)} is not a number.", line.number)
    points = [tuple(values[cell] for cell in cells) for cells in zip(*columns, strict=True)]
    if named is None:
        return source.from_positions(numbered(len(points)), points)
    labels = column(lines, named)
    names, agent = number_nodes(source, labels)
    rows: dict[int, int] = {}
    for row, label in enumerate(labels):
        if not label or rows.setdefault(agent[label], row) != row:
            problem = f"{quoted(label)} has a position already" if label else "it has no name"
            raise source.error(f"{problem}. Give each agent one named row.", lines[row].number)
    return source.from_positions(names, [points[rows[k]] for k in sorted(rows)])


def _header(table: Table) -> tuple[int, list[str]] | None:
    """Where the rows start, and the heading above them."""
    lines = table.lines
    if any(end_columns(line.cells) for line in lines[:6]):
        return None
    headers = [(k, line.cells) for k, line in enumerate(lines[:6], 1)]
    headers += [(0, re.split(r"[\s,;]+", comment)) for comment in table.comments[-1:]]
    for start, cells in headers:
        axes = axis_columns(cells) or [
            k for k, cell in enumerate(cells[:50]) if _GEOGRAPHIC.fullmatch(bare(cell))
        ]
        below = lines[start : start + 50]
        # Agents may be called x and y, in an edge list or above a matrix.
        if (
            len(axes) < 2
            or not below
            or not all(any(map(is_number, column(below, k))) for k in axes[:2])
        ):
            continue
        if not start and end_columns(cells):
            continue
        if not start and (len(cells) < len(below[0].cells) or _unsure_comment(cells, axes)):
            continue
        if not _heads_a_matrix(cells, axes, lines[start:]):
            return start, cells
    return None


def _unsure_comment(cells: list[str], axes: list[int]) -> bool:
    return len(cells) > len(axes) + 1


def _heads_a_matrix(header: list[str], axes: list[int], below: list[Line]) -> bool:
    names = [cell for cell in header if cell]
    if len(below) not in (len(names), len(names) - 1):
        return False
    if all(cells[0] in names and not is_number(cells[0]) for _, cells in below):
        return True
    diagonal = [cells[k] if k < len(cells) else "" for k, (_, cells) in enumerate(below)]
    plain = len(below) == len(header) > 2 and not any(_NAME.fullmatch(bare(c)) for c in header)
    return plain and all(not cell.strip("0.,-") for cell in diagonal)


def _name_column(header: list[str]) -> int | None:
    words = [bare(cell) for cell in header]
    named = [k for k, word in enumerate(words) if _NAME.fullmatch(word)]
    best = [k for k in named if words[k].endswith(("name", "label"))]
    best = best or [k for k in named if words[k]] or [k for k in named if k == 0]
    return best[0] if best else None


def _cannot_be_edges(lines: list[Line]) -> bool:
    """Rows of coordinates, which no node's number could be, and too many for a matrix."""
    width = len(lines[-1].cells)
    rows = [cells for _, cells in lines[:200]]
    if not 2 <= width <= 4 or len(lines) <= width or any(len(cells) != width for cells in rows):
        return False
    if not all(is_number(cell) for cells in rows for cell in cells[1:]):
        return False
    odd = sum(any(is_number(c) and whole_number(c) is None for c in cells[:2]) for cells in rows)
    return odd > len(rows) / 2 and (width < 4 or len(lines) > width + 1)


def _without_heading(source: Source, lines: list[Line]) -> tuple[list[Line], list[int], int | None]:
    if len(lines) > 1 and (source.keys.header or not any(map(is_number, lines[0].cells))):
        skip_title(source.where, lines[0], source.remarks)
        lines = lines[1:]
    width, firsts = len(lines[0].cells), column(lines, 0)
    if not 2 <= width <= 4 or any(len(cells) != width for _, cells in lines):
        raise source.error(
            "graph.radius joins positions, but this is no table of them. Remove it, or give "
            "columns headed name, x and y."
        )
    ids = [whole_number(cell) for cell in firsts]
    named = width == 4 or not any(map(is_number, firsts))
    if width == 3 and not named and None not in ids and len(set(ids)) == len(ids):
        named = True
        if ids not in (list(range(len(ids))), list(range(1, len(ids) + 1))):
            source.warn("column 1 was read as the ids. If it is x, head the columns x, y and z.")
    if width - named < 2:
        raise source.error("a position needs two coordinates. Give columns headed name, x and y.")
    return lines, list(range(named, width)), 0 if named else None

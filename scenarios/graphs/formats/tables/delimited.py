"""Telling what a table holds. Where it may be an edge list or a matrix, the user says."""

import dataclasses
import re
from collections.abc import Sequence

from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables import edge_header, edge_list, positions, quality
from etcon.scenarios.graphs.formats.tables.grid import (
    Grid,
    find_blank_grid,
    find_grid,
    is_entry,
    read_grid,
)
from etcon.scenarios.graphs.formats.tables.headings import (
    OWN,
    bare,
    end_columns,
    holds_agents_values,
)
from etcon.scenarios.graphs.formats.tables.nodes import whole_number
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.text.messages import quoted
from etcon.scenarios.text.numerals import is_number, parse_number
from etcon.scenarios.text.table import Line, Table, fold, read_table, skip_title, trimmed

_WIDEST_PLAIN_EDGE = 4  # two ends, a weight and a time
_STRONGEST_GAIN = -10  # dB
_EDGE_SUFFIXES = (".edges", ".edgelist", ".el", ".ncol")
_SETTLE = 'Set graph.format to "edges", "adjacency" or "laplacian"'


def read(source: Source) -> Graph:
    text = source.text
    if text.startswith("# Created by Octave") and text.count("\n# name:") > 1:
        raise source.error("it holds several Octave variables. Save it with save -v7.")
    if quality.is_k7(text):
        text = quality.k7_table(text)
    elif edge_list.has_attributes(text):
        return edge_list.read_with_attributes(source)
    return read_rows(source, read_table(source.where, text, source.remarks))


def read_cells(
    source: Source,
    rows: Sequence[Sequence[object]],
    container: str,
    *,
    edges: bool = False,
    directed: bool | None = None,
) -> Graph:
    """Rows that an array or a list holds. `edges` and `directed` are what its file says of them."""
    cells = (
        [str(c).removesuffix(".0") if isinstance(c, float) else str(c) for c in row] for row in rows
    )
    lines = [line for k, row in enumerate(cells, 1) if (line := trimmed(Line(k, row))).cells]
    if not lines:
        raise source.error(f"{container} is empty. Check that it is the file you meant.")
    top = lines[0].cells
    headed = end_columns(top) or (not all(map(is_entry, top)) and (len(top) > 3 or not top[0]))
    settled = {"header": source.keys.header if headed else False, "decimal": "."}
    if edges and source.keys.format is None:
        settled["format"] = "edges"
    source = dataclasses.replace(source, keys=source.keys.model_copy(update=settled))
    comments = [] if directed is None else ["directed" if directed else "undirected"]
    return read_rows(source, Table(lines, comments), container)


def read_rows(source: Source, table: Table, container: str | None = None) -> Graph:
    wanted = source.keys.format
    if len(table.lines) == 1 and source.keys.header is None and end_columns(table.lines[0].cells):
        raise source.error("it has a heading, and no rows. Check that it is the file you meant.")
    if gains := quality.from_tossim(source, table):
        return quality.read(source, gains.lines[0].cells, gains.lines[1:], table.delimiter)
    if positions.recognises(source, table):
        return positions.read(source, table)
    if wanted is None and _lists_agents(table.lines):
        raise source.error(
            "this seems to be a table of each agent's values, and no graph; name it in "
            'agents.file, or set graph.format = "edges" if it lists edges.'
        )
    titles, grid = (0, None) if wanted == "edges" else _find_grid(source, table)
    if grid is None and wanted in ("adjacency", "laplacian"):
        raise source.error(f"{_shape(table.lines)}, but a matrix must be square.")
    if grid is not None and (wanted or _is_matrix(source, table, grid)):
        for line in table.lines[:titles]:
            skip_title(source.where, line, source.remarks)
        return read_grid(source, grid, table, container or "matrix")
    if (
        grid is None
        and wanted is None
        and source.keys.threshold is None
        and not _marked_as_edges(source, table)
    ):
        _refuse_broken_matrix(source, table.lines)
    form = f"{container}, read as an edge list" if container else "edge list"
    return edge_list.read_edges(source, table, form)


def _lists_agents(lines: list[Line]) -> bool:
    top, rest = lines[0].cells, lines[1:50]
    if not rest or not holds_agents_values(top[1:]) or any(map(is_number, top)):
        return False
    return bool(re.fullmatch(OWN, bare(top[0]))) and len({c[0] for _, c in rest}) == len(rest)


def _find_grid(source: Source, table: Table) -> tuple[int, Grid | None]:
    """A square matrix, and how many lines of title stand above it."""
    rows, header = table.untrimmed, source.keys.header
    if grid := find_blank_grid(rows, header, widen=False):
        return 0, grid
    titles, grid = _below_titles(table.lines, header)
    if grid is not None and (grid.named_alike or grid.has_empty_diagonal()):
        return titles, grid
    widened = find_blank_grid(rows, header, widen=True)
    return (0, widened) if widened else (titles, grid)


def _below_titles(lines: list[Line], header: bool | None) -> tuple[int, Grid | None]:
    if len(lines) > len(lines[-1].cells) + 10 and len(lines) > max(len(c) for _, c in lines) + 10:
        return 0, None
    if lines[0].cells in (["2"], ["3"]) and len(lines) == 3 and all(map(_is_clean_edge, lines[1:])):
        return 0, None  # a count above two edges
    for titles, line in enumerate(lines[:5]):
        if grid := find_grid(lines[titles:], header):
            return titles, grid
        if is_number(line.cells[0]) or all(map(is_entry, line.cells)) or end_columns(line.cells):
            break
        if len(line.cells) == len(lines[-1].cells) and all(map(is_number, line.cells[2:] or "x")):
            break
    return 0, None


def _marked_as_edges(source: Source, table: Table) -> bool:
    return bool(
        any(end_columns(line.cells) for line in table.lines[:6])
        or edge_header.konect_line(table.comments)
        or edge_header.commented_header(table)
        or source.where.lower().endswith(_EDGE_SUFFIXES)
    )


def _is_matrix(source: Source, table: Table, grid: Grid) -> bool:
    if grid.named_alike:
        return True
    marked = _marked_as_edges(source, table)
    if len(grid.lines) > _WIDEST_PLAIN_EDGE and not marked:
        return True
    as_matrix = grid.looks_like_a_graph()
    # Without the text that may be a header, but with any numbers that may be names.
    lines = [line for line in table.lines if any(map(is_number, line.cells))]
    as_edges = all(map(_is_clean_edge, lines))
    if marked and (as_edges or not as_matrix):
        return False
    if not marked:
        if as_edges and not as_matrix:
            if len(grid.lines) == 2 and grid.column_names:
                return False  # three edges, of which the first is 1 2
            source.warn(
                "it is square, but was read as an edge list, as its diagonal is not empty. "
                f"{_SETTLE} to settle it."
            )
            return False
        if not as_edges and (as_matrix or not all(map(_has_two_nodes, lines))):
            return True
        if [line.cells for line in lines] == [["0", "1"], ["1", "0"]]:
            return True  # both readings give the same graph
    raise source.error(f"it may be an edge list or a matrix. {_SETTLE}.")


def _has_two_nodes(line: Line) -> bool:
    ends = line.cells[:2]
    return len(ends) == 2 and all(
        cell and (whole_number(cell) is not None or not is_number(cell)) for cell in ends
    )


def _is_clean_edge(line: Line) -> bool:
    cells = line.cells
    weight = parse_number(cells[2].replace(",", ".")) if len(cells) > 2 else 1
    possible = weight is not None and (weight > 0 or (weight < _STRONGEST_GAIN and len(cells) == 3))
    return _has_two_nodes(line) and cells[0] != cells[1] and possible


def _refuse_broken_matrix(source: Source, lines: list[Line]) -> None:
    """A matrix that lost a row or a column must not pass for an edge list."""
    sample = [line for line in lines[-50:] if len(line.cells) > 1 and is_number(line.cells[-1])]
    wide = sum(len(line.cells) > _WIDEST_PLAIN_EDGE for line in sample) > len(sample) / 2
    nearly_square = len(lines) <= max(len(line.cells) for line in lines) + 2
    odd = sum(not _is_clean_edge(line) for line in sample)
    not_nodes = sum(not _has_two_nodes(line) for line in sample)
    if nearly_square and _header_names_the_rows(lines):
        raise source.error(
            f"its header names its rows, as in a matrix, but {_shape(lines)}. Keep only the "
            "names, in the first row and column, and a square of weights."
        )
    if wide or not_nodes > len(sample) / 2 or (nearly_square and odd > len(sample) / 3):
        _refuse_word_in_square(source, lines)
        raise source.error(
            f"{_shape(lines)}, so it is no square matrix, and it does not look like an edge list. "
            'Correct the matrix, or set graph.format = "edges".'
        )


def _refuse_word_in_square(source: Source, lines: list[Line]) -> None:
    """If the shape is right, the fault is a cell."""
    if any(len(line.cells) != len(lines) for line in lines):
        return
    for number, cells in lines:
        if word := next((cell for cell in cells if cell and not is_number(cell)), None):
            raise source.error(f"{quoted(word)} is not a number. Correct it.", number)


def _header_names_the_rows(lines: list[Line]) -> bool:
    header = {fold(cell) for cell in lines[0].cells if cell and not is_number(cell)}
    named = {fold(cell) for line in lines[1:] for cell in line.cells} & header
    return len(named) >= max(3, len(lines) - 2)


def _shape(lines: list[Line]) -> str:
    width = len(lines[len(lines) // 2].cells)
    shape = f"it has {len(lines)} rows of {width} cells"
    odd = next((line for line in lines if len(line.cells) != width), None)
    return shape if odd is None else f"{shape} (line {odd.number} has {len(odd.cells)})"

"""What stands above an edge list: comments, a title, counts, and the names of columns."""

import re
from collections import Counter

from etcon.scenarios.graphs.formats.source import WEIGHT_NAMES, Source
from etcon.scenarios.graphs.formats.tables.headings import Ends, end_columns
from etcon.scenarios.text.messages import counted, quoted
from etcon.scenarios.text.numerals import is_number
from etcon.scenarios.text.table import Line, Table, fold, skip_title

_KONECT = re.compile(r"(sym|asym|bip)\s+([a-z-]+)", re.IGNORECASE)
_DIRECTION = re.compile(r"(?<![\w-])(un|non-?|not |bi)?directed\b(?:\s*[:=]\s*(\w+))?", re.I)


def konect_line(comments: list[str]) -> re.Match[str] | None:
    return _KONECT.match(comments[0]) if comments else None


def says_unweighted(comments: list[str]) -> bool:
    konect = konect_line(comments)
    return konect is not None and konect[2].lower() == "unweighted"


def commented_header(table: Table) -> list[str]:
    """Column names in a comment, as in `# FromNodeId ToNodeId`."""
    for comment in reversed(table.comments[-3:]):
        cells = re.split(r"(?:->|[\s,;→])+", re.sub(r"^\w+ ?: *", "", comment))
        if end_columns(cells[:2]) and len(cells) >= len(table.lines[-1].cells):
            return cells
    return []


def stated_direction(source: Source, comments: list[str]) -> bool | None:
    if konect := konect_line(comments):
        if konect[1].lower() == "bip":
            raise source.error(
                "it is a bipartite KONECT network, whose two columns number different nodes. "
                "Give the nodes distinct ids and remove the first line."
            )
        return konect[1].lower() == "asym"
    said = {
        (not match[1]) != ((match[2] or "").lower() in ("false", "no", "0"))
        for comment in comments
        for match in _DIRECTION.finditer(comment)
    }
    return said.pop() if len(said) == 1 else None


def split_header(source: Source, table: Table) -> tuple[list[str], list[Line]]:
    """The names of the columns, if any, and the lines that are edges."""
    lines = table.lines
    counts = [line for line in lines[:2] if len(line.cells) == 1 and line.cells[0].isdecimal()]
    if counts != lines[: len(counts)] or len(lines) == len(counts):
        counts = []
    header, edges = _split_names(source, table, lines[len(counts) :])
    for line in counts:
        _check_count(source, line, edges, end_columns(header) or Ends(0, 1))
    return header, edges


def _check_count(source: Source, line: Line, edges: list[Line], ends: Ends) -> None:
    pairs = {frozenset(cells[k] for k in ends[:2] if k < len(cells)) for _, cells in edges}
    nodes = len(frozenset[str]().union(*pairs))
    meanings = {str(len(pairs)): "edges", str(len(edges)): "edges", str(nodes): "nodes"}
    if (meaning := meanings.get(line.cells[0])) is None:
        raise source.error(
            f"{quoted(line.cells[0])} seems to be a count, but {counted(len(edges), 'edge')} "
            f"between {counted(nodes, 'node')} follow. Add what is missing, or remove the count.",
            line.number,
        )
    source.note(f"line {line.number} counts the {meaning} correctly, and was skipped.")


def _split_names(source: Source, table: Table, lines: list[Line]) -> tuple[list[str], list[Line]]:
    forced = source.keys.header
    if forced is False:
        return [], lines
    start = _title_lines(lines)
    for line in lines[:start]:
        skip_title(source.where, line, source.remarks)
    top, *rest = lines[start:]
    if not rest:
        return commented_header(table), [top]
    if forced or _is_header(top.cells, rest):
        if not forced and not _settles_itself(top.cells, rest):
            source.warn(
                f"line {top.number}, {quoted(' '.join(top.cells))}, was read as a header. Set "
                "graph.header = false if it is an edge, or true to confirm."
            )
        # Files that were joined repeat their header.
        edges = [line for line in rest if line.cells != top.cells]
        if not edges:
            raise source.error("it holds a header but no edges.")
        unnamed_index = len(top.cells) + 1 == len(edges[0].cells) and _counts_rows(edges)
        return [""] * unnamed_index + top.cells, edges
    if _are_counts(source, top, rest):
        source.note(f"line {top.number} was read as the numbers of nodes and edges.")
        return [], rest
    if _may_be_header(top.cells):
        source.warn(
            f"line {top.number}, {quoted(' '.join(top.cells))}, was read as an edge. If it is a "
            "header, set graph.header = true."
        )
    return commented_header(table), [top, *rest]


def _title_lines(lines: list[Line]) -> int:
    """How many lines stand above the header or, without one, are too odd to be edges."""
    if end_columns(lines[0].cells[:3]):
        return 0
    for index, line in enumerate(lines[1:6], 1):
        if (ends := end_columns(line.cells)) and (len(line.cells[ends[0]]) > 3 or ends.directed):
            rest = (cells for _, cells in lines[index + 1 :] if cells != line.cells)
            if not any(line.cells[end] in cells for cells in rest for end in ends[:2]):
                return index if index < len(lines) - 1 else 0
    if end_columns(lines[0].cells):
        return 0
    usual = Counter(len(line.cells) for line in lines).most_common(1)[0][0]
    start = 0
    while start < min(5, len(lines) - 2):
        cells = lines[start].cells
        if len(cells) <= max(usual, 3) or is_number(cells[0]):
            break
        start += 1
    return start


def _is_header(top: list[str], rest: list[Line]) -> bool:
    if any(map(is_number, top)):
        # pandas numbers its columns when they have no names.
        return top == ["0", "1", "2"][: len(top)] and not any(is_number(c[0]) for _, c in rest)
    below = {cell for _, cells in rest if cells != top for cell in cells[:2]}
    words_above_weights = len(top) > 2 and any(c[2:] and is_number(c[2]) for _, c in rest[:20])
    strangers = below.isdisjoint(top[:2])
    return strangers or words_above_weights or (len(top) > 2 and bool(end_columns(top)))


def _settles_itself(top: list[str], rest: list[Line]) -> bool:
    """Whether a header can be nothing else: by its words, or as words above numbers."""
    if end_columns(top) or any(fold(cell) in WEIGHT_NAMES for cell in top[2:]):
        return True
    return all(is_number(cell) for _, cells in rest if cells != top for cell in cells[:2])


def _may_be_header(top: list[str]) -> bool:
    ends = end_columns(top)
    return ends is not None and ends[:2] == (0, 1) and ends.ordered and len(top[0]) > 2


def _counts_rows(lines: list[Line]) -> bool:
    return all(line.cells[0] == str(k) for k, line in enumerate(lines, 1))


def _are_counts(source: Source, top: Line, rest: list[Line]) -> bool:
    """A first line `nodes edges` or `nodes nodes edges`, as in benchmark collections."""
    if len(top.cells) > 3 or not top.cells[-1].isdecimal():
        return False
    nodes = {cell for _, cells in rest for cell in cells[:2]}
    if set(top.cells[:-1]) != {str(len(nodes))}:
        return False
    if top.cells[-1] != str(len(rest)):
        if len(top.cells) == 2 and top.cells[1] not in {*nodes, str(len(nodes) + 1), "0"}:
            source.warn(
                f"line {top.number} was read as an edge. If it counts the nodes and edges, the "
                f"count is wrong, as {counted(len(rest), 'edge')} follow."
            )
        return False
    if len(top.cells) != len(rest[0].cells) or not nodes.issuperset(top.cells[:2]):
        return True
    if top.cells[0] != top.cells[1]:
        source.warn(
            f"line {top.number} was read as an edge, but may count the nodes and edges. If so, "
            "set graph.header = true."
        )
    return False

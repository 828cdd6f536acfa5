"""Edge lists: two ends and perhaps a weight on each line."""

import re
from collections import Counter
from typing import Any

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.attributed import weigh
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables import edge_header, positions, quality
from etcon.scenarios.graphs.formats.tables.headings import NEIGHBOUR, Ends, bare, end_columns
from etcon.scenarios.graphs.formats.tables.nodes import column, read_ends
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.text.messages import counted, quoted
from etcon.scenarios.text.numerals import is_number
from etcon.scenarios.text.table import Line, Table, fold, read_table, trimmed

# What networkx.write_edgelist puts after the two ends, such as {'weight': 0.5}.
_ATTRIBUTES = re.compile(r"[ \t,;]\"?\{('[^{}\n]*)?\}\"?[ \t]*$", re.MULTILINE)
_ATTRIBUTE = re.compile(r"'([^']{1,99})': *(?:np\.\w+\()?'?([^,')}]*)")
_NOT_WEIGHTS = re.compile(r".*(time|date|year).*|id|key|label|type|ts?|index")


def has_attributes(text: str) -> bool:
    return bool(_ATTRIBUTES.search(text[-1000:]))


def read_with_attributes(source: Source) -> Graph:
    texts = source.text.split("\n")
    table = read_table(source.where, _ATTRIBUTES.sub("", source.text), source.remarks)
    names, ends = read_ends(source, table.lines, 0, 1)
    edges: list[tuple[int, int, dict[Any, Any]]] = []
    for (i, j), (number, cells) in zip(ends, table.lines, strict=True):
        if len(cells) > 2:
            raise source.error("expected two nodes and then {…}, as on the other lines.", number)
        edges.append((i, j, dict(_ATTRIBUTE.findall(texts[number - 1].partition("{")[2]))))
    links, attribute = weigh(source, names, edges)
    stated = edge_header.stated_direction(source, table.comments)
    form = "edge list" + (f" with weights from {quoted(attribute)}" if attribute else "")
    return source.from_links(form, names, links, stated=stated, weighted=attribute is not None)


def read_edges(source: Source, table: Table, form: str) -> Graph:
    header, lines = edge_header.split_header(source, table)
    limits.check_size(source.where, edges=len(lines))
    if quality.recognises(source, header, lines):
        return quality.read(source, header, lines, table.delimiter)
    if not header and source.keys.format is None and positions.may_be_positions(lines):
        source.warn(
            "it was read as edges, but may hold a position in each row. Set graph.radius if so, "
            'or graph.format = "edges" if not.'
        )
    first, second, directed, first_speaks, _ = end_columns(header) or Ends(0, 1)
    if end_columns(header):
        lines = _one_edge_each(header, lines, first, second)
    names, ends = read_ends(source, lines, first, second)
    stated = edge_header.stated_direction(source, table.comments)
    sense = None
    if directed:
        stated = stated is not False
        listener, speaker = (second, first) if first_speaks else (first, second)
        sense = f"each {quoted(header[listener])} listens to its {quoted(header[speaker])}"
    if first_speaks and source.turns_round():
        ends = [(j, i) for i, j in ends]
    others = [k for k in range(_width(source, header, lines)) if k not in (first, second)]
    titles = {header[k] if k < len(header) and header[k] else str(k + 1): k for k in others}

    for index in [titles[title] for title in titles if fold(title) == "type"]:  # from Gephi
        kinds = [fold(cell) for cell in column(lines, index)]
        if set(kinds) <= {"directed", "undirected"}:
            stated = "directed" in kinds
            both_ways = [k for k, kind in enumerate(kinds) if stated and kind == "undirected"]
            lines = lines + [lines[k] for k in both_ways]
            ends += [(ends[k][1], ends[k][0]) for k in both_ways]

    title = _weight_title(source, table, titles, lines)
    weights = [1.0] * len(lines)
    if title is not None:
        weights = _weights(source, lines, titles[title], table.delimiter)
        form += f" with weights from column {title if title.isdigit() else quoted(title)}"
    if names[0] == "0" and all(map(str.isdigit, names)):
        form += ", where node 0 is agent 1"
    links = [(i, j, weight) for (i, j), weight in zip(ends, weights, strict=True)]
    return source.from_links(
        form, names, links, stated=stated, weighted=title is not None, sense=sense
    )


def _one_edge_each(header: list[str], lines: list[Line], first: int, second: int) -> list[Line]:
    """Where an agent's one row lists its neighbours, in one cell or several, a row for each."""
    agents = set(column(lines, first))
    if len(agents) < len(lines):
        return lines
    numbered = [k for k, title in enumerate(header) if re.fullmatch(NEIGHBOUR, bare(title))]
    holders = numbered if second in numbered else [second]
    edges = []
    for number, cells in lines:
        listed = (cell for k, cell in enumerate(cells) if k in holders and cell)
        for name in [name for cell in listed for name in _names_in(cell, agents)] or [""]:
            row = ["" if k in holders else cell for k, cell in enumerate(cells)]
            edges.append(trimmed(Line(number, [*row[:second], name, *row[second + 1 :]])))
    return edges


def _names_in(cell: str, agents: set[str]) -> list[str]:
    """A name may hold a space or a comma itself, so the parts must be known agents."""
    if cell not in agents:
        for marks, share in ((",;|", 0.0), (",;| ", 0.5)):
            parts = [name for part in re.split(f"[{marks}]", cell) if (name := part.strip(" []'"))]
            if sum(part in agents for part in parts) > share * len(parts):
                return parts
    return [cell]


def _width(source: Source, header: list[str], lines: list[Line]) -> int:
    """Extra cells mean a shifted row, as from a space in a name or a comma in a number."""
    widths = Counter(len(line.cells) for line in lines)
    allowed = max(len(header), 0 if header else max(3, widths.most_common(1)[0][0]))
    if source.keys.format == "edges" or max(widths) <= allowed:
        return max(widths)
    number, cells = next(line for line in lines if len(line.cells) > allowed)
    raise source.error(
        f"this line has {len(cells)} cells, where at most {allowed} were expected. Quote any cell "
        'that holds the delimiter, or set graph.format = "edges" to allow extra cells.',
        number,
    )


def _weight_title(
    source: Source, table: Table, titles: dict[str, int], lines: list[Line]
) -> str | None:
    wanted = source.keys.weight
    by_position = {index + 1: title for title, index in titles.items()}
    if wanted in by_position and not isinstance(wanted, bool):
        return by_position[int(wanted)]
    title = source.weight_name(list(titles))
    if title is not None or wanted is False or not titles:
        return title
    if "3" in titles and not edge_header.says_unweighted(table.comments):
        if len(titles) > 1 and not edge_header.konect_line(table.comments):
            source.warn(
                "column 3 was read as the weights, and later columns were ignored. Set "
                "graph.weight to a column's number, or to false, to settle it."
            )
        return "3"
    numeric = [
        title
        for title, index in titles.items()
        if (cells := set(column(lines, index)) - {""}) and any(map(is_number, cells))
    ]
    if len(numeric) == 1 and "3" not in titles and not _NOT_WEIGHTS.fullmatch(fold(numeric[0])):
        source.warn(
            f"column {quoted(numeric[0])} was read as the weights. Set graph.weight = "
            f"{quoted(numeric[0])} to confirm, or graph.weight = false to ignore it."
        )
        return numeric[0]
    source.warn_unused(numeric)
    return None


def _weights(source: Source, lines: list[Line], index: int, delimiter: str) -> list[float]:
    cells = column(lines, index)
    values = {"": 1.0} | source.numbers(cells, delimiter)
    for line, cell in zip(lines, cells, strict=True):
        if values.get(cell, -1) < 0:
            raise source.error(
                f"the weight {quoted(cell)} is not a positive number. Correct it, or set "
                "graph.weight = false to give every edge the weight 1.",
                line.number,
            )
    if missing := cells.count(""):
        first = lines[cells.index("")].number
        source.warn(f"{counted(missing, 'edge')} without a weight got 1, first on line {first}.")
    return [values[cell] for cell in cells]

"""From one variable of a script to a graph."""

import re
from collections import Counter

from etcon.scenarios import limits
from etcon.scenarios.graphs import matrix
from etcon.scenarios.graphs.formats.scripts.literals import transposed
from etcon.scenarios.graphs.formats.scripts.variables import Variable
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables import delimited
from etcon.scenarios.graphs.formats.tables.nodes import number_nodes
from etcon.scenarios.graphs.graph import Graph, numbered
from etcon.scenarios.text.messages import quoted

_EDGES = re.compile(r"(?i)(.*\.)?(e|.*(edge|link|arc)s?(_?list)?)")
_POSITIONS = re.compile(r"(?i)(.*[._])?(pos(itions?)?|coord\w*|loc(ations?)?|xy)(_?0)?")
SAVE = "save the matrix once it is built, with save('net.mat', 'A', '-v7') or numpy.save"


def places_agents(own: Variable) -> bool:
    rows = own.rows or [[]]
    numeric = not any(isinstance(cell, str) for row in rows for cell in row)
    narrow = min(len(rows), len(rows[0])) in (2, 3) and len(rows) != len(rows[0])
    return bool(_POSITIONS.fullmatch(own.name)) and numeric and narrow


def lists_edges(own: Variable) -> bool:
    rows = own.rows or [[]]
    narrow = len(rows[0]) in (2, 3) and all(row[:1] != row[1:2] for row in rows)
    nodes = (isinstance(c, str) or (c.is_integer() and c >= 0) for row in rows for c in row[:2])
    return bool(_EDGES.fullmatch(own.name)) and narrow and len(rows) > 1 and all(nodes)


def read_variable(own: Variable, source: Source) -> Graph:
    if own.changed is not None:
        change = f"{own.name} is written out on line {own.line}, "
        change += f"but line {own.changed} computes more of it"
        if source.keys.variable is None:
            raise source.error(
                f"{change}. Scripts are never run, so {SAVE}, or set graph.variable = "
                f"{quoted(own.name)} to take it as written."
            )
        source.warn(f"{change}. It was taken as written.")
    form = f"variable {quoted(own.name)} on line {own.line}"
    if own.rows is None:
        return _read_lists(source, own, form)
    rows = own.rows
    check_rows(source, own, own.name)
    numeric = not any(isinstance(cell, str) for row in rows for cell in row)
    as_edges = source.keys.format == "edges" or (lists_edges(own) and not source.keys.format)
    if numeric and (source.keys.radius is not None or places_agents(own)):
        points = rows if len(rows[0]) in (2, 3) else transposed(rows)
        if len(points[0]) in (2, 3):
            return source.from_positions(numbered(len(points)), [tuple(p) for p in points])
    if numeric and len(rows) == len(rows[0]) and not as_edges:
        return source.from_matrix(form, matrix.from_rows(source.where, rows))
    return delimited.read_cells(source, rows, form, edges=as_edges)


def check_rows(source: Source, own: Variable, name: str) -> None:
    rows = own.rows or []
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    for number, row in enumerate(rows, 1):
        if len(row) != usual:
            message = f"row {number} of {name} has {len(row)} entries, but others have {usual}."
            raise source.error(f"{message} Correct it.", own.line)


def _read_lists(source: Source, own: Variable, form: str) -> Graph:
    """The arguments are the sources, the targets, any weights, and names or the number of nodes."""
    tails, heads, *rest = own.lists
    rest = [given for given in rest if given != ["omitselfloops"]]
    weights = rest[0] if rest else [1.0]
    count = max(len(tails), len(heads))
    lists = [given * count if len(given) == 1 else given for given in (tails, heads, weights)]
    if any(len(given) != count for given in lists) or any(isinstance(w, str) for w in weights):
        raise source.error(
            f"{own.name} needs a source, a target and any weight for each edge, but its lists have "
            f"{len(tails)}, {len(heads)} and {len(weights) if rest else 'no'} entries. "
            "Correct them.",
            own.line,
        )
    ends = [end for pair in zip(*lists[:2], strict=True) for end in pair]
    nodes = rest[1] if len(rest) > 1 else []
    names = nodes if nodes and all(isinstance(name, str) for name in nodes) else []
    if all(isinstance(end, str) for end in ends):
        names, agent_of = number_nodes(source, [*names, *ends])
        agents = [agent_of[end] for end in ends]
    else:
        if not all(
            isinstance(x, float) and x.is_integer() and x >= 0 for x in ends + nodes * (not names)
        ):
            raise source.error(
                f"the nodes of {own.name} must be all names or all whole numbers.", own.line
            )
        first = 0 if 0 in ends else 1
        agents = [int(end) + 1 - first for end in ends]
        size = max(*agents, len(names), int(nodes[0]) if nodes and not names else 0)
        limits.check_size(source.where, agents=min(size, 10**18))
        names = names + [str(k + first) for k in range(len(names), size)]
    links = list(zip(agents[::2], agents[1::2], lists[2], strict=True))
    if own.function == "sparse":
        entries: dict[tuple[int, int], float] = {}
        for i, j, weight in links:
            entries[i, j] = entries.get((i, j), 0.0) + weight
        filled = [(i, j, weight) for (i, j), weight in entries.items() if weight]
        return source.from_matrix(form, matrix.Matrix(len(names), filled))
    weighted = any(weight != 1 for weight in weights) and source.keys.weight is not False
    links = links if weighted else [(i, j, 1.0) for i, j, _ in links]
    stated = {"graph": False, "digraph": True}.get(own.function)
    return source.from_links(form, names, links, stated=stated, weighted=weighted)

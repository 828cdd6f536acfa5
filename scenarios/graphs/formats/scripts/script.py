"""Scripts and printed matrices: which of the variables is the graph. Nothing is ever run."""

import re
from collections import Counter
from functools import partial

from etcon.scenarios import limits
from etcon.scenarios.graphs import matrix
from etcon.scenarios.graphs.formats import choice
from etcon.scenarios.graphs.formats.scripts import printed
from etcon.scenarios.graphs.formats.scripts.literals import Rows, is_vector, transposed
from etcon.scenarios.graphs.formats.scripts.variables import Variable, read_variables
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables import delimited
from etcon.scenarios.graphs.formats.tables.nodes import number_nodes
from etcon.scenarios.graphs.graph import Graph, numbered
from etcon.scenarios.text.messages import counted, did_you_mean, quoted

SUFFIXES = ("m", "py")
_ASSIGNS_A_LIST = re.compile(
    r"(?m)(?:^|[;,])[ \t]*+[A-Za-z_][\w.]*+ *+= *+(\.\.\.\s*+)?[\w.*/ (-]{0,40}(\[|graph\()"
)
_PYTHON = re.compile(
    r"(?m)^(import [\w.]+( as \w+)?$|from [\w.]+ import )|\barray\(|= *\[\s*+[\[(]"
)
_EDGES = re.compile(r"(?i)(.*\.)?(e|.*(edge|link|arc)s?(_?list)?)")
_SAVE = "save the matrix once it is built, with save('net.mat', 'A', '-v7') or numpy.save"


def recognises(source: Source) -> bool:
    head = source.text[:100_000]
    if source.suffix in SUFFIXES and re.search(r"(?m)^[^%#\n=]*+=", head):
        return True
    return bool(_ASSIGNS_A_LIST.search(head) or _is_bare(source) or printed.is_display(head))


def read(source: Source) -> Graph:
    if _is_bare(source):
        return _read_bare(source)
    text, python = source.text, source.suffix == "py"
    if printed.is_display(text):
        text, python = printed.from_display(source), False
    elif source.suffix not in SUFFIXES:
        python = bool(_PYTHON.search(text)) and not re.search(r"(?m)^[ \t]*+%|\];", text)
    variables = read_variables(source, text, python=python)
    tables = [own for own in variables if not (own.rows and is_vector(own.rows))]
    chosen = _chosen(source, tables)
    graph = choice.read_the_one(source, _candidates(chosen, tables), "variables")
    # Only the states that the script never changes are surely the initial ones.
    states = {f"{own.line}.{own.name}": own.rows for own in variables if not own.changed}
    return choice.with_states(graph, states)


def _is_bare(source: Source) -> bool:
    tail = source.text[-2000:].rstrip().rpartition("\n")[2]
    starts = printed.BARE.match(source.text[:100_000])
    return (
        bool(starts)
        and not re.search(r"[\])]\s+[\w\[(]", tail)
        and "=" not in tail.replace("dtype=", "")
    )


def _read_bare(source: Source) -> Graph:
    text = printed.from_bare(source)
    python = ";" not in text.rstrip("; \n") and bool(re.search(r"[\[(]\s*+[\[(]", text))
    found = read_variables(source, text, python=python)
    if len(found) != 1 or found[0].rows is None or len(list(re.finditer(r"\]\]", text))) > 1:
        raise source.error(
            "this seems to be printed output, but is not one matrix of plain numbers. Keep the "
            "one matrix, or save it as CSV."
        )
    _check_rows(source, found[0], "the matrix")
    return delimited.read_cells(source, found[0].rows, "printed matrix")


def _candidates(chosen: list[Variable], every: list[Variable]) -> list[choice.Candidate]:
    """A name that is assigned more than once is told apart by its line, as in A@12."""
    uses = Counter(own.name for own in every)
    return [
        choice.Candidate(
            own.name if uses[own.name] == 1 else f"{own.name}@{own.line}",
            f"{_shape(own)}, line {own.line}",
            partial(_read_variable, own),
        )
        for own in chosen
    ]


def _shape(own: Variable) -> str:
    if own.rows:
        return f"{len(own.rows)} × {len(own.rows[0])}"
    return counted(max(map(len, own.lists[:2])), "edge")


def _chosen(source: Source, tables: list[Variable]) -> list[Variable]:
    written = choice.listing(_candidates(tables[:100], tables))
    if (wanted := source.variable()) is not None:
        named = [own for own in tables if wanted in (own.name, f"{own.name}@{own.line}")]
        if not named:
            raise source.error(
                f"graph.variable is {quoted(wanted)}, but the matrices that it writes out are: "
                f"{written or 'none'}.{did_you_mean(wanted, [own.name for own in tables[:1000]])} "
                f"Scripts are never run, so for any other, {_SAVE}."
            )
        return named
    ranks = [_rank(source, own) for own in tables]
    best = max(ranks, default=0)
    if not best:
        others = f" If it is one of {written}, name it with graph.variable." if tables else ""
        raise source.error(
            f"this seems to be a script that does not write its graph out, and scripts are never "
            f"run; {_SAVE}.{others}"
        )
    # Beside a likely matrix, a doubtful one of the same size could be the graph too.
    sizes = {
        len(own.rows) for own, rank in zip(tables, ranks, strict=True) if rank == best and own.rows
    }
    return [
        own
        for own, rank in zip(tables, ranks, strict=True)
        if rank == best or (rank and own.rows and len(own.rows) in sizes)
    ]


def _rank(source: Source, own: Variable) -> int:
    """2 if it looks like a graph, 1 if it could be one, and 0 if not."""
    rows, keys = own.rows, source.keys
    if rows is None:
        return 2 * (keys.radius is None)
    numeric = not any(isinstance(cell, str) for row in rows for cell in row)
    if keys.radius is not None:
        fits = numeric and min(len(rows), len(rows[0])) in (2, 3) and len(rows) != len(rows[0])
        return 2 * fits
    if choice.is_initial_state(own.name):
        return 0
    if _lists_edges(own) or (keys.format == "edges" and len(rows[0]) in (2, 3)):
        return 2
    if any(len(row) != len(rows[0]) for row in rows):  # perhaps the graph, with a slip
        return 2 * (numeric and abs(len(rows) - len(rows[0])) <= 1 and len(rows) > 2)
    return _rank_square(rows) if numeric and len(rows) == len(rows[0]) else 0


def _rank_square(rows: Rows) -> int:
    beside = [cell for i, row in enumerate(rows) for j, cell in enumerate(row) if i != j and cell]
    if not beside or min(beside) < 0 < max(beside):
        return 0
    if beside[0] > 0:
        likely = not any(row[k] for k, row in enumerate(rows))
    else:
        likely = any(
            all(abs(sum(line)) <= 0.02 * max(map(abs, line)) for line in lines)
            for lines in (rows, transposed(rows))
        )
    if len(rows) == 2:  # most are a plant's, such as [0 1; 0 0]
        return int(likely and len(beside) == 2)
    return 2 if likely else 1


def _lists_edges(own: Variable) -> bool:
    rows = own.rows or [[]]
    narrow = len(rows[0]) in (2, 3) and all(row[:1] != row[1:2] for row in rows)
    nodes = (isinstance(c, str) or (c.is_integer() and c >= 0) for row in rows for c in row[:2])
    return bool(_EDGES.fullmatch(own.name)) and narrow and len(rows) > 1 and all(nodes)


def _read_variable(own: Variable, source: Source) -> Graph:
    if own.changed is not None:
        change = f"{own.name} is written out on line {own.line}, "
        change += f"but line {own.changed} computes more of it"
        if source.keys.variable is None:
            raise source.error(
                f"{change}. Scripts are never run, so {_SAVE}, or set graph.variable = "
                f"{quoted(own.name)} to take it as written."
            )
        source.warn(f"{change}. It was taken as written.")
    form = f"variable {quoted(own.name)} on line {own.line}"
    if own.rows is None:
        return _read_lists(source, own, form)
    rows = own.rows
    _check_rows(source, own, own.name)
    numeric = not any(isinstance(cell, str) for row in rows for cell in row)
    as_edges = source.keys.format == "edges" or (_lists_edges(own) and not source.keys.format)
    if source.keys.radius is not None and numeric:
        points = rows if len(rows[0]) in (2, 3) else transposed(rows)
        if len(points[0]) in (2, 3):
            return source.from_positions(numbered(len(points)), [tuple(p) for p in points])
    if numeric and len(rows) == len(rows[0]) and not as_edges:
        return source.from_matrix(form, matrix.from_rows(source.where, rows))
    return delimited.read_cells(source, rows, form, edges=as_edges)


def _check_rows(source: Source, own: Variable, name: str) -> None:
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

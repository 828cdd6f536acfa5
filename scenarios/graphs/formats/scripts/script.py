"""Scripts and printed matrices: which of the variables is the graph. Nothing is ever run."""

import re
from collections import Counter
from functools import partial
from itertools import pairwise

from etcon.scenarios.graphs.formats import choice
from etcon.scenarios.graphs.formats.scripts import printed
from etcon.scenarios.graphs.formats.scripts.literals import Rows, is_vector, transposed
from etcon.scenarios.graphs.formats.scripts.reading import (
    SAVE,
    check_rows,
    lists_edges,
    places_agents,
    read_variable,
)
from etcon.scenarios.graphs.formats.scripts.variables import Step, Variable, read_variables
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables import delimited
from etcon.scenarios.graphs.graph import Graph, is_symmetric
from etcon.scenarios.text.messages import counted, did_you_mean, quoted

SUFFIXES = ("m", "py")
_ASSIGNS_A_LIST = re.compile(
    r"(?m)(?:^|[;,])[ \t]*+[A-Za-z_][\w.]*+ *+= *+(\.\.\.\s*+)?[\w.*/ (-]{0,40}(\[|graph\()"
)
_PYTHON = re.compile(
    r"(?m)^(import [\w.]+( as \w+)?$|from [\w.]+ import )|\barray\(|= *\[\s*+[\[(]"
)
_GRAPH_NAME = re.compile(r"(.*\.)?(L|(?i:lap(lac\w*)?|adj(acency)?(_?mat\w*)?))")
_EDITS = re.compile(r"(add|rm|flip)edge|rmnode|.*\.(add|remove)_edge|.*\.remove_edges_from")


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
    variables, steps = read_variables(source, text, python=python)
    tables = [own for own in variables if not (own.rows and is_vector(own.rows))]
    chosen = _chosen(source, tables)
    graph = choice.read_the_one(source, _candidates(chosen, tables), "variables")
    if source.keys.variable is None and source.keys.radius is None:
        _warn_of_later_steps(source, graph, chosen, steps)
    # Only the states that the script never changes are surely the initial ones.
    states = {f"{own.line}.{own.name}": own.rows for own in variables if not own.changed}
    return choice.with_states(graph, states)


def _warn_of_later_steps(
    source: Source, graph: Graph, chosen: list[Variable], steps: list[Step]
) -> None:
    """The matrix that is written out may be the plant's, or only a step towards the graph."""
    own = {name for variable in chosen for name in variable.name.split(",")}
    derived = own | {re.split(r"[({]", name)[0] for name in own}
    one_way = not is_symmetric({(i, j): weight for i, j, weight in graph.edges})
    for name, tokens in steps:
        texts = [token.text for token in tokens]
        uses = not derived.isdisjoint(text.partition(".")[0] for text in texts)
        uses = uses or not derived.isdisjoint(texts)
        turns = any(a in own and b in ("'", ".'", ".T") for a, b in pairwise(texts))
        if uses and one_way and (turns or "'upper'" in texts or "'lower'" in texts):
            doubt = "transposes or mirrors it"
        elif any(_EDITS.fullmatch(text) for text in texts):
            doubt = "adds or removes edges"
        elif not uses and _GRAPH_NAME.fullmatch(name) and not _is_blank(texts):
            doubt = f"computes {name} from something else"
        else:
            derived |= {name} if uses else set()
            continue
        source.warn(
            f"{chosen[0].name} was read as the graph, but line {tokens[0].line} {doubt}. Scripts "
            f"are never run, so {SAVE}, or set graph.variable = {quoted(chosen[0].name)} to "
            "confirm."
        )
        return


def _is_blank(texts: list[str]) -> bool:
    """An array that a loop will fill."""
    return texts in ([], ["[", "]"]) or texts[0].endswith("zeros")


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
    found, _ = read_variables(source, text, python=python)
    if len(found) != 1 or found[0].rows is None or len(list(re.finditer(r"\]\]", text))) > 1:
        raise source.error(
            "this seems to be printed output, but is not one matrix of plain numbers. Keep the "
            "one matrix, or save it as CSV."
        )
    check_rows(source, found[0], "the matrix")
    return delimited.read_cells(source, found[0].rows, "printed matrix")


def _candidates(chosen: list[Variable], every: list[Variable]) -> list[choice.Candidate]:
    """A name that is assigned more than once is told apart by its line, as in A@12."""
    uses = Counter(own.name for own in every)
    return [
        choice.Candidate(
            own.name if uses[own.name] == 1 else f"{own.name}@{own.line}",
            f"{_shape(own)}, line {own.line}",
            partial(read_variable, own),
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
                f"Scripts are never run, so for any other, {SAVE}."
            )
        return named
    ranks = [_rank(source, own) for own in tables]
    best = max(ranks, default=0)
    if not best and (placed := [own for own in tables if places_agents(own)]):
        return placed
    if not best:
        others = f" If it is one of {written}, name it with graph.variable." if tables else ""
        raise source.error(
            f"this seems to be a script that does not write its graph out, and scripts are never "
            f"run; {SAVE}.{others}"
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
    if lists_edges(own) or (keys.format == "edges" and len(rows[0]) in (2, 3)):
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

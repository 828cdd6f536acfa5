"""Graphviz DOT, parsed by pydot once it is known to be small enough."""

import contextlib
import io
import re
import warnings
from collections.abc import Mapping
from typing import Any

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.attributed import from_networkx
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables.nodes import number_nodes
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.text.messages import counted

_STRING = r'"(?:[^"\\]|\\.)*+"'
_COMMENT = r"//[^\n]*+|\#[^\n]*+|/\*.*?\*/"
_START = re.compile(
    rf"(?>\s+|{_COMMENT})*+(strict\s+)?(di)?graph\b\s*+({_STRING}|[\w.]*+)(?>\s+|{_COMMENT})*+\{{",
    re.IGNORECASE | re.DOTALL,
)
_TOKEN = re.compile(rf'{_STRING}|{_COMMENT}|/\*|--|->|[\w.]+|["{{}}<>]', re.DOTALL)
_DRAWING = {"penwidth", "fontsize", "arrowsize", "minlen", "len", "labeldistance", "labelangle"}
_Attributes = dict[str, str]


def recognises(source: Source) -> bool:
    return bool(_START.match(source.text[:100_000]))


def read(source: Source) -> Graph:
    import networkx

    parsed = _parse(source)
    directed = parsed["type"] == "digraph"
    walk = _Walk(source, strict=parsed["strict"], directed=directed)
    walk.graph(parsed, {}, {})
    drawn = [edge for edge in walk.edges if "invis" not in edge[2].get("style", "")]
    if hidden := len(walk.edges) - len(drawn):
        source.note(f"left out {counted(hidden, 'invisible edge')}, as a mere aid to the layout.")
    _, agent_of = number_nodes(source, walk.nodes)
    network: Any = networkx.MultiDiGraph()
    for node in sorted(walk.nodes, key=agent_of.__getitem__):
        data = walk.nodes[node]
        label = re.sub(r"\\[nlr]", " ", data.get("label", "")).replace("\\N", node)
        network.add_node(node, label="" if label[:1] == "<" else label, pos=data.get("pos"))
    if any("weight" in data for _, _, data in drawn):
        network.graph["edge_default"] = {"weight": "1"}  # as DOT defines it
    kinds = [data.get("dir", "forward" if directed else "none") for _, _, data in drawn]
    stated = not {"forward", "back"}.isdisjoint(kinds)
    for (tail, head, data), kind in zip(drawn, kinds, strict=True):
        own = {key: data[key] for key in data if key not in _DRAWING}
        arcs = [(head, tail)] if kind == "back" else [(tail, head)]
        arcs += [(head, tail)] if stated and kind not in ("forward", "back") else []
        network.add_edges_from((i, j, None, own) for i, j in arcs)
    # Nothing is mere bookkeeping: a number in a label is often meant as the weight.
    return from_networkx(source, "Graphviz DOT", network, stated, bookkeeping=())


def _parse(source: Source) -> Any:
    import pydot

    _check(source)
    printed = io.StringIO()  # pydot prints a syntax error, and returns nothing
    try:
        with contextlib.redirect_stdout(printed), warnings.catch_warnings(action="ignore"):
            graphs = pydot.graph_from_dot_data(source.text)
    except Exception as error:  # pydot raises many kinds on malformed files
        raise source.error(f"not valid DOT ({str(error)[:200]}). Correct it.") from None
    if not graphs:
        at = re.findall(r"\(line:(\d+)", printed.getvalue())
        message = "not valid DOT. Correct the statement, and quote names that are not one word."
        raise source.error(message, int(at[-1]) if at else None)
    return graphs[0].obj_dict


def _check(source: Source) -> None:
    """pydot ignores what follows the graph, and reads a subgraph twice for each level above it."""
    depth = cost = html = 0
    closed = False
    for match in _TOKEN.finditer(source.text):
        token, problem = match[0], None
        html += token == "<" or -(html > 0 and token[-1] == ">")
        if html or (token[0] in "/#" and token != "/*"):
            continue
        if closed:
            problem = "more follows the end of the graph. Keep one graph in the file."
        elif token in ('"', "/*"):
            problem = f"this {token} is never closed. Close it."
        depth += (token == "{") - (token == "}")
        closed = token == "}" and depth <= 0
        cost += 2 ** max(depth - 1, 0) * (token not in ("--", "->", "}"))
        if cost > limits.DOT_WORDS:
            problem = (
                f"it is over the limit of {limits.DOT_WORDS:,} words of DOT, where each level of "
                "nested subgraphs counts double. Convert it to GML with Graphviz's gv2gml."
            )
        if problem:
            raise source.error(problem, source.text.count("\n", 0, match.start()) + 1)
    if not closed:
        raise source.error("a { or < is never closed, so the file may be cut short. Save it again.")


class _Walk:
    """Collects nodes and edges in the order of the statements, each with its defaults."""

    def __init__(self, source: Source, *, strict: bool, directed: bool) -> None:
        self.where, self.strict, self.directed = source.where, strict, directed
        self.nodes: dict[str, _Attributes] = {}
        self.edges: list[tuple[str, str, _Attributes]] = []
        self._known: dict[object, _Attributes] = {}
        self._groups: dict[int, list[str]] = {}
        self._pairs = 0

    def graph(self, parsed: Mapping[str, Any], node: _Attributes, edge: _Attributes) -> list[str]:
        """Returns the nodes that the graph or subgraph names."""
        parts = ("nodes", "edges", "subgraphs")
        statements = [each for part in parts for own in parsed[part].values() for each in own]
        members: list[str] = []
        for statement in sorted(statements, key=lambda each: each["sequence"]):
            given = {_plain(key): _plain(text) for key, text in statement["attributes"].items()}
            keyword = statement.get("name", "").lower() if statement["type"] == "node" else None
            if keyword == "node":
                node = node | given
            elif keyword == "edge":
                edge = edge | given
            elif statement["type"] == "edge":
                tails, heads = (self._end(end, node, edge) for end in statement["points"])
                self._join(tails, heads, edge, given)
                members += tails + heads
            elif keyword is None:
                members += self.graph(statement, node, edge)
            elif keyword != "graph":
                members += self._end(statement["name"], node, edge)
                self.nodes[members[-1]] |= given
        return list(dict.fromkeys(members))

    def _end(self, end: Any, node: _Attributes, edge: _Attributes) -> list[str]:
        if isinstance(end, str):
            quoted = re.match(_STRING, end, re.DOTALL)
            name = _plain(quoted[0] if quoted else end.partition(":")[0])  # without any port
            self.nodes.setdefault(name, dict(node))
            return [name]
        if id(end) not in self._groups:  # in a chain, a group is the end of two edges
            self._groups[id(end)] = self.graph(end, node, edge)
        return self._groups[id(end)]

    def _join(
        self, tails: list[str], heads: list[str], defaults: _Attributes, given: _Attributes
    ) -> None:
        self._pairs += len(tails) * len(heads)
        limits.check_size(self.where, edges=self._pairs)
        data = defaults | given
        for pair in ((tail, head) for tail in tails for head in heads):
            key = pair if self.directed else frozenset(pair)
            if not self.strict:
                self.edges.append((*pair, data))
            elif key in self._known:  # a strict graph has each edge once
                self._known[key] |= given
            else:
                self.edges.append((*pair, self._known.setdefault(key, dict(data))))


def _plain(text: str | None) -> str:
    text = text or ""
    return text[1:-1].replace('\\"', '"') if text[:1] == '"' == text[-1:] else text

"""NetworkX graphs, from a file or a caller: which attributes are the names and the weights."""

import dataclasses
from collections.abc import Collection
from typing import Any

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.graph import Edge, Graph, Point
from etcon.scenarios.text.messages import counted, quoted
from etcon.scenarios.text.numerals import is_number, parse_number
from etcon.scenarios.text.table import fold

_NAME_ATTRIBUTES = ("label", "name")
_BOOKKEEPING = {"id", "key", "key_", "label", "edge id", "edgeid", "edge label", "suid", "selected"}


def from_networkx(
    source: Source,
    form: str,
    network: Any,
    stated: bool | None,
    bookkeeping: Collection[str] = _BOOKKEEPING,
) -> Graph:
    limits.check_size(source.where, len(network), network.number_of_edges())
    ids = [str(node) for node in network]
    agent_of = {node: agent for agent, node in enumerate(network, 1)}
    names = [_name(data) or str(node) for node, data in network.nodes(data=True)]
    defaults = network.graph.get("edge_default")
    defaults = defaults if isinstance(defaults, dict) else {}
    edges = [(agent_of[i], agent_of[j], defaults | data) for i, j, data in network.edges(data=True)]
    points = _positions([data for _, data in network.nodes(data=True)])
    if points and not edges:
        return source.from_positions(names, points)
    links, attribute = weigh(source, names, edges, bookkeeping)
    if attribute is not None:
        form += f" with weights from {quoted(attribute)}"
    weighted = attribute is not None
    graph = source.from_links(form, names, links, stated=stated, weighted=weighted, ids=ids)
    return dataclasses.replace(graph, positions=points)


def position(data: dict[Any, Any]) -> Point | None:
    """A node's pos or position, or its x, y and any z."""
    folded = {str(key).lower(): value for key, value in data.items()}
    given = folded.get("pos", folded.get("position", folded))
    if isinstance(given, dict):
        given = [given[axis] for axis in "xyz" if axis in given]
    elif isinstance(given, str):
        given = given.rstrip("!").split(",")  # as Graphviz writes it
    if not isinstance(given, list | tuple) or len(given) not in (2, 3):
        return None
    values = [parse_number(_text(value)) for value in given]
    point = tuple(value for value in values if value is not None and abs(value) <= limits.STATE)
    return point if len(point) == len(given) else None


def _positions(nodes: list[dict[Any, Any]]) -> list[Point] | None:
    points = [point for data in nodes if (point := position(data))]
    complete = len(points) == len(nodes) and len({len(point) for point in points}) == 1
    return points if complete else None


def weigh(
    source: Source,
    names: list[str],
    edges: list[tuple[int, int, dict[Any, Any]]],
    bookkeeping: Collection[str] = _BOOKKEEPING,
) -> tuple[list[Edge], str | None]:
    """The edges with their weights, and the attribute that those came from."""
    columns: dict[str, list[str]] = {}
    for _, _, data in edges:
        for key, value in data.items():
            if text := _text(value):
                columns.setdefault(str(key), []).append(text)
    numeric = [key for key, cells in columns.items() if all(map(is_number, set(cells)))]
    attribute = source.weight_name([key for key in columns if key in numeric or key != "value"])
    if attribute is None:
        source.warn_unused([key for key in numeric if fold(key) not in bookkeeping])
        return [(i, j, 1.0) for i, j, _ in edges], None

    values = {"": 1.0} | source.numbers(columns[attribute])
    links = []
    for i, j, data in edges:
        text = _text(data.get(attribute))
        if text not in values:
            raise source.error(
                f"the edge from {quoted(names[i - 1])} to {quoted(names[j - 1])} has {attribute} "
                f"{quoted(text)}, which is not a number. Correct it, or set graph.weight = false."
            )
        links.append((i, j, values[text]))
    if missing := len(edges) - len(columns[attribute]):
        source.warn(f"{counted(missing, 'edge')} without {quoted(attribute)} got the weight 1.")
    return links, attribute


def _name(data: dict[Any, Any]) -> str:
    folded = {str(key).lower(): value for key, value in data.items()}
    return next((text for key in _NAME_ATTRIBUTES if (text := _text(folded.get(key)))), "")


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()

"""The shapes in which JSON and YAML hold a graph, and the reading of each."""

import dataclasses
import re
from collections.abc import Callable
from typing import Any

from etcon.scenarios.graphs.formats.attributed import position
from etcon.scenarios.graphs.formats.choice import is_initial_state
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables import delimited
from etcon.scenarios.graphs.formats.tables.headings import bare, end_columns
from etcon.scenarios.graphs.formats.trees.neighbours import (
    mutual_lists,
    neighbour_lists,
    read_neighbours,
)
from etcon.scenarios.graphs.formats.trees.places import (
    EDGES,
    Link,
    Place,
    as_graph,
    id_of,
    is_flat,
    records_of,
    stated_in,
    text_of,
)
from etcon.scenarios.graphs.graph import Graph, numbered
from etcon.scenarios.text.messages import quoted
from etcon.scenarios.text.numerals import is_number

_MATRIX = re.compile(r"[alw]|.*(adj|laplac|matrix|graph|topology|network|weights).*")
_POSITIONS = re.compile(r"pos|.*(position|coord|location|point).*")
Shape = tuple[str, Callable[[Place, str, Source], Graph]]


def shape_of(source: Source, place: Place, *, chosen: bool) -> Shape | None:
    """`chosen` is for the whole document, or the key that the user named."""
    node = place.node
    if (
        isinstance(node, dict)
        and _edge_key(node)
        and _node_key(node)
        and source.keys.threshold is None
    ):
        return "nodes and links", _read_node_link
    if _is_columns(node):
        return "edges", _read_columns
    records = records_of(node)
    located = len(records) > 1 and all(_point(own, chosen, place) for own in records.values())
    if located and source.keys.radius is not None:
        return "positions", _read_positions
    if neighbour_lists(place, records) is not None:
        return "neighbour lists", read_neighbours
    if isinstance(node, list) and node:
        if all(isinstance(own, dict) for own in node) and end_columns(list(_unwrapped(node[0]))):
            return "edges", _read_records
        if all(map(is_flat, node)) and (chosen or _could_be_graph(place)):
            return "rows", _read_rows
    if located and not is_initial_state(place.path):
        return "positions", _read_positions
    return None


def _unwrapped(record: Any) -> Any:
    """Cytoscape keeps each node and edge under data."""
    inner = record.get("data") if isinstance(record, dict) else None
    return record | inner if isinstance(inner, dict) else record


def _edge_key(node: dict[str, Any]) -> str | None:
    keys = (key for key in node if EDGES.fullmatch(bare(key)) and isinstance(node[key], list))
    return next((key for key in keys if node[key] and not text_of(node[key][0])), None)


def _node_key(node: dict[str, Any]) -> str | None:
    keys = (key for key in node if bare(key) in ("nodes", "vertices", "agents", "robots"))
    return next((key for key in keys if isinstance(node[key], list | dict)), None)


def _point(record: Any, chosen: bool, place: Place) -> tuple[float, ...] | None:
    if isinstance(record, list) and (chosen or _POSITIONS.fullmatch(place.key)):
        return position({"pos": record}) if is_flat(record) else None
    return position(record) if isinstance(record, dict) else None


def _could_be_graph(place: Place) -> bool:
    rows = place.node
    if EDGES.fullmatch(place.key) or (_MATRIX.fullmatch(place.key) and len(rows) > 1):
        return True
    square = len(rows) > 2 and all(len(row) == len(rows) for row in rows)
    if not square or is_initial_state(place.path) or _POSITIONS.fullmatch(place.key):
        return False
    cells = [text_of(cell) for row in rows for cell in row]
    beside = [cell for k, cell in enumerate(cells) if k % (len(rows) + 1)]
    return all(map(is_number, cells)) and any(cell.strip("0.") for cell in beside)


def _read_positions(place: Place, form: str, source: Source) -> Graph:
    records = records_of(place.node)
    points = [_point(record, True, place) or () for record in records.values()]
    return source.from_positions(list(records), points)


def _read_rows(place: Place, form: str, source: Source) -> Graph:
    rows = [[text_of(cell) for cell in row] for row in place.node]
    edges = bool(EDGES.fullmatch(place.key))
    weights = place.siblings.get("weights")
    if edges and is_flat(weights) and len(weights) == len(rows):
        rows = [[*row, text_of(weight)] for row, weight in zip(rows, weights, strict=True)]
    stated = stated_in(place.siblings)
    graph = delimited.read_cells(source, rows, form, edges=edges, directed=stated)
    if not source.keys.format and not edges and len(rows) > 3 and mutual_lists(rows):
        source.warn(
            "it was read as edges, but may list each node's neighbours. Set graph.format = "
            '"edges" to confirm, or put the lists under a key called neighbours.'
        )
    labels = next(
        (place.siblings[k] for k in ("names", "labels", "nodes") if k in place.siblings), 0
    )
    ids = is_flat(labels) and edges and all(text_of(own).isdecimal() for own in labels)
    counting = graph.names in (numbered(graph.size), ["0", *numbered(graph.size - 1)])
    if is_flat(labels) and len(labels) == graph.size and counting and not ids:
        return dataclasses.replace(
            graph, names=[text_of(label) for label in labels], ids=graph.names
        )
    return graph


def _read_records(place: Place, form: str, source: Source) -> Graph:
    records = [_unwrapped(record) for record in place.node]
    header = list(dict.fromkeys(key for record in records for key in record))[:50]
    rows = [header, *([text_of(record.get(key)) for key in header] for record in records)]
    return delimited.read_cells(source, rows, form, edges=True, directed=stated_in(place.siblings))


def _is_columns(node: Any) -> bool:
    """As in {"source": [1, 2], "target": [2, 3]}, unless those are agents that list each other."""
    if not isinstance(node, dict) or not all(map(is_flat, node.values())):
        return False
    even = len({len(cells) for cells in node.values()}) == 1
    cells = (text_of(cell) for cells in node.values() for cell in cells)
    return even and end_columns(list(node)) is not None and node.keys().isdisjoint(cells)


def _read_columns(place: Place, form: str, source: Source) -> Graph:
    rows = [
        list(place.node),
        *zip(*(map(text_of, own) for own in place.node.values()), strict=True),
    ]
    return delimited.read_cells(source, rows, form, edges=True, directed=stated_in(place.siblings))


def _read_node_link(place: Place, form: str, source: Source) -> Graph:
    listed = place.node[_node_key(place.node)]
    if isinstance(listed, dict):
        pairs = list(listed.items())
    else:
        pairs = [(id_of(own) or str(k), own) for k, own in enumerate(map(_unwrapped, listed))]
    nodes = {name: own if isinstance(own, dict) else {} for name, own in pairs}
    stated, links = stated_in(place.node), place.node[_edge_key(place.node)]
    edges: list[Link] = []
    headings: dict[tuple[str, ...], Any] = {}
    for number, link in enumerate(map(_unwrapped, links), 1):
        if isinstance(link, list) and len(link) in (2, 3):
            extra = (
                link[2] if link[2:] and isinstance(link[2], dict) else {"weight": (*link, None)[2]}
            )
            link = {"source": link[0], "target": link[1]} | extra
        keys = tuple(link) if isinstance(link, dict) else ()
        if (
            ends := headings.get(keys) or headings.setdefault(keys, end_columns(list(keys)))
        ) is None:
            raise source.error(f"link {number} has no source and target. Add them.")
        data = dict(link)
        first, second = (id_of(data.pop(keys[k])) for k in ends[:2])
        stated = True if ends.directed and stated is None else stated
        edges.append((second, first, data) if ends.first_speaks else (first, second, data))
    if any(ends.first_speaks for ends in headings.values()) and not source.turns_round():
        edges = [(j, i, data) for i, j, data in edges]
    mentioned = {end for edge in edges for end in edge[:2]}
    if not mentioned <= nodes.keys() and mentioned <= set(map(str, range(len(pairs)))):
        # D3 gives each end as a place in the list of nodes.
        nodes = {str(k): {"name": name} | nodes[name] for k, (name, _) in enumerate(pairs)}
    if len(nodes) < len(pairs):
        raise source.error("two of its nodes have the same id. Give each its own.")
    if unknown := sorted(mentioned - nodes.keys()):
        raise source.error(f"a link ends at {quoted(unknown[0])}, but no node has that id. Add it.")
    return as_graph(source, form, nodes, edges, stated)

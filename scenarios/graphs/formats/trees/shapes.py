"""The shapes in which JSON and YAML hold a graph, and the reading of each."""

import dataclasses
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.attributed import from_networkx, position
from etcon.scenarios.graphs.formats.choice import is_initial_state
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables import delimited
from etcon.scenarios.graphs.formats.tables.headings import bare, end_columns
from etcon.scenarios.graphs.formats.tables.nodes import number_nodes, whole_number
from etcon.scenarios.graphs.graph import Graph, numbered
from etcon.scenarios.text.messages import quoted
from etcon.scenarios.text.numerals import is_number

_EDGES = re.compile(r".*(edge|link|arc|connection)s?(list)?")
_NEIGHBOURS = re.compile(r"(neighbou?r|peer|nbr)s?(ids?|lists?)?|adj(acency)?lists?|connectedto")
_HEARS = re.compile(r"in(neighbou?r)s|listensto|hears|receivesfrom|subscribesto")
_TELLS = re.compile(r"out(neighbou?r)s|sendsto|talksto|publishesto|listeners")
_MATRIX = re.compile(r"[alw]|.*(adj|laplac|matrix|graph|topology|network|weights).*")
_POSITIONS = re.compile(r"pos|.*(position|coord|location|point).*")
_IDS = ("id", "name", "key", "node", "agent", "robot", "label")
_Edge = tuple[str, str, dict[str, Any]]


class Place(NamedTuple):
    path: str
    node: Any
    siblings: dict[str, Any]  # the mapping that holds it

    @property
    def key(self) -> str:
        return bare(self.path.rpartition(".")[2])


Shape = tuple[str, Callable[[Place, str, Source], Graph]]


def shape_of(source: Source, place: Place, *, chosen: bool) -> Shape | None:
    """`chosen` is for the whole document, or the key that the user named."""
    node = place.node
    if isinstance(node, dict) and _edge_key(node) and _node_key(node) and not source.keys.threshold:
        return "nodes and links", _read_node_link
    records = _records(node)
    located = len(records) > 1 and all(_point(own, chosen, place) for own in records.values())
    if located and source.keys.radius is not None:
        return "positions", _read_positions
    if _neighbour_lists(place, records) is not None:
        return "neighbour lists", _read_neighbours
    if isinstance(node, list) and node:
        if all(isinstance(own, dict) for own in node) and end_columns(list(_unwrapped(node[0]))):
            return "edges", _read_records
        if all(map(_is_flat, node)) and (chosen or _could_be_graph(place)):
            return "rows", _read_rows
    if located and not is_initial_state(place.path):
        return "positions", _read_positions
    return None


def text_of(node: Any) -> str:
    """A name or a number. Anything else gives no text."""
    return node.strip() if isinstance(node, str) else str(node) if isinstance(node, bool) else ""


def _is_flat(node: Any) -> bool:
    return isinstance(node, list) and not any(isinstance(own, dict | list) for own in node)


def _unwrapped(record: Any) -> Any:
    """Cytoscape keeps each node and edge under data."""
    inner = record.get("data") if isinstance(record, dict) else None
    return record | inner if isinstance(inner, dict) else record


def _edge_key(node: dict[str, Any]) -> str | None:
    keys = (key for key in node if _EDGES.fullmatch(bare(key)) and isinstance(node[key], list))
    return next((key for key in keys if node[key] and not text_of(node[key][0])), None)


def _node_key(node: dict[str, Any]) -> str | None:
    keys = (key for key in node if bare(key) in ("nodes", "vertices", "agents", "robots"))
    return next((key for key in keys if isinstance(node[key], list | dict)), None)


def _id(record: Any) -> str:
    if not isinstance(record, dict):
        return text_of(record)
    folded = {key.lower(): value for key, value in record.items()}
    return next((text for key in _IDS if (text := text_of(folded.get(key)))), "")


def _records(node: Any) -> dict[str, Any]:
    """What a mapping or list holds for each node, by id or else by its place in the list."""
    if not isinstance(node, list):
        return node if isinstance(node, dict) else {}
    ids = [_id(own) if isinstance(own, dict) else "" for own in node]
    distinct = all(ids) and len(set(ids)) == len(ids)
    return dict(zip(ids if distinct else numbered(len(node)), node, strict=True))


def _point(record: Any, chosen: bool, place: Place) -> tuple[float, ...] | None:
    if isinstance(record, list) and (chosen or _POSITIONS.fullmatch(place.key)):
        return position({"pos": record}) if _is_flat(record) else None
    return position(record) if isinstance(record, dict) else None


def _could_be_graph(place: Place) -> bool:
    rows = place.node
    if _EDGES.fullmatch(place.key) or (_MATRIX.fullmatch(place.key) and len(rows) > 1):
        return True
    square = len(rows) > 2 and all(len(row) == len(rows) for row in rows)
    if not square or is_initial_state(place.path) or _POSITIONS.fullmatch(place.key):
        return False
    cells = [text_of(cell) for row in rows for cell in row]
    beside = [cell for k, cell in enumerate(cells) if k % (len(rows) + 1)]
    return all(map(is_number, cells)) and any(cell.strip("0.") for cell in beside)


def _stated(mapping: dict[str, Any]) -> bool | None:
    said = text_of(mapping.get("directed")).lower()
    return {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}.get(said)


def _read_positions(place: Place, form: str, source: Source) -> Graph:
    records = _records(place.node)
    points = [_point(record, True, place) or () for record in records.values()]
    return source.from_positions(list(records), points)


def _read_rows(place: Place, form: str, source: Source) -> Graph:
    rows = [[text_of(cell) for cell in row] for row in place.node]
    edges = bool(_EDGES.fullmatch(place.key))
    stated = _stated(place.siblings)
    graph = delimited.read_cells(source, rows, form, edges=edges, directed=stated)
    if not source.keys.format and not edges and len(rows) > 3 and _mutual_lists(rows):
        source.warn(
            "it was read as edges, but may list each node's neighbours. Set graph.format = "
            '"edges" to confirm, or put the lists under a key called neighbours.'
        )
    labels = next(
        (place.siblings[k] for k in ("names", "labels", "nodes") if k in place.siblings), 0
    )
    if _is_flat(labels) and len(labels) == graph.size and graph.names == numbered(graph.size):
        return dataclasses.replace(
            graph, names=[text_of(label) for label in labels], ids=graph.names
        )
    return graph


def _read_records(place: Place, form: str, source: Source) -> Graph:
    records = [_unwrapped(record) for record in place.node]
    header = list(dict.fromkeys(key for record in records for key in record))[:50]
    rows = [header, *([text_of(record.get(key)) for key in header] for record in records)]
    return delimited.read_cells(source, rows, form, edges=True, directed=_stated(place.siblings))


def _read_node_link(place: Place, form: str, source: Source) -> Graph:
    listed = place.node[_node_key(place.node)]
    if isinstance(listed, dict):
        pairs = list(listed.items())
    else:
        pairs = [(_id(own) or str(k), own) for k, own in enumerate(map(_unwrapped, listed))]
    nodes = {name: own if isinstance(own, dict) else {} for name, own in pairs}
    stated, links = _stated(place.node), place.node[_edge_key(place.node)]
    edges: list[_Edge] = []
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
        first, second = (_id(data.pop(keys[k])) for k in ends[:2])
        stated = True if ends.directed and stated is None else stated
        edges.append((second, first, data) if ends.first_speaks else (first, second, data))
    mentioned = {end for edge in edges for end in edge[:2]}
    if not mentioned <= nodes.keys() and mentioned <= set(map(str, range(len(pairs)))):
        # D3 gives each end as a place in the list of nodes.
        nodes = {str(k): {"name": name} | nodes[name] for k, (name, _) in enumerate(pairs)}
    if len(nodes) < len(pairs):
        raise source.error("two of its nodes have the same id. Give each its own.")
    if unknown := sorted(mentioned - nodes.keys()):
        raise source.error(f"a link ends at {quoted(unknown[0])}, but no node has that id. Add it.")
    return _as_graph(source, form, nodes, edges, stated)


def _as_graph(
    source: Source, form: str, nodes: dict[str, Any], edges: list[_Edge], stated: bool | None
) -> Graph:
    import networkx

    limits.check_size(source.where, len(nodes), len(edges))
    network: Any = networkx.MultiDiGraph()
    network.add_nodes_from(nodes.items())
    network.add_edges_from((i, j, None, data) for i, j, data in edges)
    return from_networkx(source, form, network, stated)


def _neighbour_key(record: Any) -> str | None:
    patterns = (_HEARS, _NEIGHBOURS, _TELLS)
    keys = record if isinstance(record, dict) else ()
    return next((key for p in patterns for key in keys if p.fullmatch(bare(key))), None)


def _neighbours(listed: Any) -> list[tuple[str, dict[str, Any]]] | None:
    """Each neighbour and its edge's data, from a list, from a mapping to weights or from words."""
    if isinstance(listed, dict):
        return [(k, v if isinstance(v, dict) else {"weight": v}) for k, v in listed.items()]
    if not isinstance(listed, list):
        return [(word, {}) for word in text_of(listed).replace(",", " ").split()]
    found: list[tuple[str, dict[str, Any]]] = []
    for own in listed:
        if isinstance(own, list) and len(own) == 2:
            found.append((text_of(own[0]), {"weight": own[1]}))
        elif isinstance(own, dict) and not _id(own) and len(own) == 1:
            found += _neighbours(own) or []
        else:
            data = own if isinstance(own, dict) else {}
            found.append((_id(own), {k: v for k, v in data.items() if k.lower() not in _IDS}))
    return found if all(name for name, _ in found) else None


def _mutual_lists(rows: list[list[Any]]) -> bool:
    """Whether row k, from 0 or from 1, lists just those rows that list k."""
    arcs = {(k, whole_number(text_of(cell))) for k, row in enumerate(rows) for cell in row}
    return any(
        all(j is not None and j - first != i and (j - first, i + first) in arcs for i, j in arcs)
        for first in (0, 1)
    )


def _neighbour_lists(place: Place, records: dict[str, Any]) -> tuple[dict[str, Any], str] | None:
    """Each node's list, and the key that says what the lists are."""
    if len(records) < 2:
        return None
    keys = [_neighbour_key(record) for record in records.values()]
    if named := next(filter(None, keys), None):
        if 2 * keys.count(named) < len(keys) or any(key not in (None, named) for key in keys):
            return None
        lists = [own.get(named) if isinstance(own, dict) else None for own in records.values()]
        by_id = _from_first(place, dict(zip(records, lists, strict=True)))
        linked = any(name in by_id for own in lists for name, _ in _neighbours(own) or ())
        return (by_id, bare(named)) if linked else None
    said = _neighbour_key({place.key: None}) is not None
    if isinstance(place.node, list):
        if not all(map(_is_flat, place.node)) or _EDGES.fullmatch(place.key):
            return None
        ragged = len({len(row) for row in place.node}) > 1
        square = all(len(row) == len(place.node) for row in place.node)
        if (said and not square) or (ragged and _mutual_lists(place.node)):
            return _from_first(place, records), place.key
        return None
    found = [_neighbours(listed) for listed in records.values()]
    mentioned = {name for own in found for name, _ in own or ()}
    known = len(mentioned & records.keys())
    if None in found or not mentioned or (2 * known <= len(mentioned) and not said):
        return None
    return (
        (records, place.key)
        if 2 * sum(map(bool, found)) >= len(found) or said or known > 1
        else None
    )


def _from_first(place: Place, lists: dict[str, Any]) -> dict[str, Any]:
    """Lists without ids are numbered from 0 if any of them names a node 0."""
    if isinstance(place.node, dict) or any(map(_id, place.node)):
        return lists
    from_zero = any(name == "0" for own in lists.values() for name, _ in _neighbours(own) or ())
    return {str(k): own for k, own in enumerate(lists.values())} if from_zero else lists


def _read_neighbours(place: Place, form: str, source: Source) -> Graph:
    records = _records(place.node)
    lists, key = _neighbour_lists(place, records) or ({}, "")
    edges: list[_Edge] = []
    for name, listed in lists.items():
        if (found := _neighbours(listed)) is None:
            raise source.error(f"the neighbours of {quoted(name)} are not all names. Correct them.")
        edges += [(name, other, data) for other, data in found]
    if strangers := [other for _, other, _ in edges if other not in lists]:
        source.warn(f"{quoted(strangers[0])} is a neighbour, but has no list. Check its spelling.")
    names, agent_of = number_nodes(source, [*lists, *strangers])
    data = {
        name: own for name, own in zip(lists, records.values(), strict=True) if _neighbour_key(own)
    }
    nodes = {name: {} for name in names} | {names[agent_of[n] - 1]: own for n, own in data.items()}
    edges = [(names[agent_of[i] - 1], names[agent_of[j] - 1], own) for i, j, own in edges]
    stated = _stated(place.siblings)
    if _TELLS.fullmatch(key):
        edges = [(j, i, own) for i, j, own in edges]
    if stated is None and source.keys.directed is None:
        arcs = {edge[:2] for edge in edges}
        one_way = {(i, j) for i, j in arcs if (j, i) not in arcs}
        plain = not (_TELLS.fullmatch(key) or _HEARS.fullmatch(key))
        if one_way and plain:
            i, j = min(one_way)
            source.warn(
                f"{quoted(i)} lists {quoted(j)} but not the other way round, so it was read as "
                "directed. Set graph.directed = true or false to settle it."
            )
        stated = True if one_way or not plain else None
    return _as_graph(source, form, nodes, edges, stated)

"""Neighbour lists in JSON and YAML."""

import re
from typing import Any

from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables.headings import bare
from etcon.scenarios.graphs.formats.tables.nodes import number_nodes, whole_number
from etcon.scenarios.graphs.formats.trees.places import (
    EDGES,
    IDS,
    Link,
    Place,
    as_graph,
    id_of,
    is_flat,
    records_of,
    stated_in,
    text_of,
)
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.text.messages import quoted

_NEIGHBOURS = re.compile(r"(neighbou?r|peer|nbr)s?(ids?|lists?)?|adj(acency)?lists?|connectedto")
_HEARS = re.compile(r"outneighbou?rs|listensto|hears|receivesfrom|subscribesto")
_TELLS = re.compile(r"inneighbou?rs|sendsto|talksto|publishesto|listeners")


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
        elif isinstance(own, dict) and not id_of(own) and len(own) == 1:
            found += _neighbours(own) or []
        else:
            data = own if isinstance(own, dict) else {}
            found.append((id_of(own), {k: v for k, v in data.items() if k.lower() not in IDS}))
    return found if all(name for name, _ in found) else None


def mutual_lists(rows: list[list[Any]]) -> bool:
    """Whether row k, from 0 or from 1, lists just those rows that list k."""
    arcs = {(k, whole_number(text_of(cell))) for k, row in enumerate(rows) for cell in row}
    return any(
        all(j is not None and j - first != i and (j - first, i + first) in arcs for i, j in arcs)
        for first in (0, 1)
    )


def neighbour_lists(place: Place, records: dict[str, Any]) -> tuple[dict[str, Any], str] | None:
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
        if not all(map(is_flat, place.node)) or EDGES.fullmatch(place.key):
            return None
        ragged = len({len(row) for row in place.node}) > 1
        square = all(len(row) == len(place.node) for row in place.node)
        if (said and not square) or (ragged and mutual_lists(place.node)):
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
    if isinstance(place.node, dict) or any(map(id_of, place.node)):
        return lists
    from_zero = any(name == "0" for own in lists.values() for name, _ in _neighbours(own) or ())
    return {str(k): own for k, own in enumerate(lists.values())} if from_zero else lists


def read_neighbours(place: Place, form: str, source: Source) -> Graph:
    records = records_of(place.node)
    lists, key = neighbour_lists(place, records) or ({}, "")
    edges: list[Link] = []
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
    nodes: dict[str, Any] = {name: {} for name in names}
    nodes |= {names[agent_of[n] - 1]: own for n, own in data.items()}
    edges = [(names[agent_of[i] - 1], names[agent_of[j] - 1], own) for i, j, own in edges]
    stated = stated_in(place.siblings)
    arcs = {edge[:2] for edge in edges}
    one_way = {(i, j) for i, j in arcs if (j, i) not in arcs}
    by_convention = key.startswith(("inneighb", "outneighb"))
    if by_convention and one_way and "reverse" not in source.keys.model_fields_set:
        source.warn(
            "each agent was taken to listen to its out-neighbours, as in the paper. Set "
            "graph.reverse = true if it sends to them, or false to confirm."
        )
    if _TELLS.fullmatch(key) and (by_convention or source.turns_round()):
        edges = [(j, i, own) for i, j, own in edges]
    if stated is None and source.keys.directed is None:
        plain = not (_TELLS.fullmatch(key) or _HEARS.fullmatch(key))
        if one_way and plain:
            i, j = min(one_way)
            source.warn(
                f"{quoted(i)} lists {quoted(j)} but not the other way round, so it was read as "
                "directed. Set graph.directed = true or false to settle it."
            )
        stated = True if one_way or not plain else None
    return as_graph(source, form, nodes, edges, stated)

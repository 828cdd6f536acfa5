"""A place in a JSON or YAML document, and what every shape asks of it."""

import re
from typing import Any, NamedTuple, TypeGuard

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.attributed import from_networkx
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables.headings import bare
from etcon.scenarios.graphs.graph import Graph, numbered

EDGES = re.compile(r".*(edge|link|arc|connection)s?(list)?")
IDS = ("id", "name", "key", "node", "agent", "robot", "label")
Link = tuple[str, str, dict[str, Any]]


class Place(NamedTuple):
    path: str
    node: Any
    siblings: dict[str, Any]  # the mapping that holds it

    @property
    def key(self) -> str:
        return bare(self.path.rpartition(".")[2])


def text_of(node: Any) -> str:
    """A name or a number. Anything else gives no text."""
    return node.strip() if isinstance(node, str) else str(node) if isinstance(node, bool) else ""


def is_flat(node: object) -> TypeGuard[list[Any]]:
    return isinstance(node, list) and not any(isinstance(own, dict | list) for own in node)


def id_of(record: Any) -> str:
    if not isinstance(record, dict):
        return text_of(record)
    folded = {key.lower(): value for key, value in record.items()}
    return next((text for key in IDS if (text := text_of(folded.get(key)))), "")


def records_of(node: Any) -> dict[str, Any]:
    """What a mapping or list holds for each node, by id or else by its place in the list."""
    if not isinstance(node, list):
        return node if isinstance(node, dict) else {}
    ids = [id_of(own) if isinstance(own, dict) else "" for own in node]
    distinct = all(ids) and len(set(ids)) == len(ids)
    return dict(zip(ids if distinct else numbered(len(node)), node, strict=True))


def stated_in(mapping: dict[str, Any]) -> bool | None:
    said = text_of(mapping.get("directed")).lower()
    return {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}.get(said)


def as_graph(
    source: Source, form: str, nodes: dict[str, Any], edges: list[Link], stated: bool | None
) -> Graph:
    import networkx

    limits.check_size(source.where, len(nodes), len(edges))
    network: Any = networkx.MultiDiGraph()
    network.add_nodes_from(nodes.items())
    network.add_edges_from((i, j, None, data) for i, j, data in edges)
    return from_networkx(source, form, network, stated)

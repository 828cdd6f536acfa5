"""GraphML, read by NetworkX once the XML is known to be safe and tidied of what trips it."""

import copy
import re
import warnings
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.attributed import from_networkx
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.text.messages import quoted

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_DIRECTED = {"true": True, "1": True, "false": False, "0": False}


def recognises(source: Source) -> bool:
    starts = re.match(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?graphml)", source.text, re.I)
    return bool(starts and re.search(r"<(\w+:)?graphml", source.text[:100_000], re.I))


def read(source: Source) -> Graph:
    import networkx

    root = _parse(source)
    graphs = root.findall("graph")
    if root.tag != "graphml" or len(graphs) != 1:
        raise source.error(
            f"expected <graphml> holding one <graph>, but found <{root.tag}> holding "
            f"{len(graphs)}. Save the one graph that you want as GraphML."
        )
    if root.find(".//hyperedge") is not None:
        raise source.error("it has hyperedges. Replace each with edges between two nodes.")
    graph = graphs[0]
    _hand_down_direction(graph, "")
    nodes, edges = _flatten(source, graph)
    stated = _make_directed(graph, edges)
    graph[:] = [*nodes, *edges]
    _loosen_keys(root)
    root.attrib = {"xmlns": _NAMESPACE}
    try:
        with warnings.catch_warnings(action="ignore"):
            text = ElementTree.tostring(root, encoding="unicode")
            network = networkx.parse_graphml(text, force_multigraph=True)
    except Exception as error:  # NetworkX raises many kinds on malformed files
        raise source.error(f"not valid GraphML ({error}). Export it again.") from None
    return from_networkx(source, "GraphML", network, stated)


def _parse(source: Source) -> Element:
    """The tree, with GraphML's own tags unqualified. Entities could expand without bound."""
    builder = ElementTree.TreeBuilder()
    parser = expat.ParserCreate(namespace_separator="}")
    depth = 0

    def local(name: str) -> str:
        space, _, tag = name.rpartition("}")
        return tag if not space or "graphml.graphdrawing.org" in space else "{" + name

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.NESTING:
            message = f"elements are nested more than {limits.NESTING} deep. Flatten the file."
            raise source.error(message, parser.CurrentLineNumber)
        builder.start(local(tag), {key: text for key, text in attributes.items() if "}" not in key})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(local(tag))

    def refuse_entity(*_: object) -> None:
        message = "XML entity declarations are not read. Remove the DOCTYPE."
        raise source.error(message, parser.CurrentLineNumber)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    try:
        parser.Parse(source.text.lstrip(), True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise source.error(f"not valid XML ({reason}). Export it again.", error.lineno) from None
    return builder.close()


def _hand_down_direction(element: Element, default: str) -> None:
    """Give each edge the edgedefault of the graph that holds it, unless it has its own."""
    if element.tag == "graph":
        kind = element.get("edgedefault", "").lower()
        default = {"directed": "true", "undirected": "false"}.get(kind, default)
    elif element.tag == "edge" and element.get("directed", "").lower() not in _DIRECTED:
        element.set("directed", default)
    for child in element:
        _hand_down_direction(child, default)


def _flatten(source: Source, graph: Element) -> tuple[list[Element], list[Element]]:
    """All nodes and edges, those inside groups included. A mere group is no agent."""
    edges = list(graph.iter("edge"))
    ends = dict.fromkeys(edge.get(end) for edge in edges for end in ("source", "target"))
    nodes: dict[str | None, Element] = {}
    for node in list(graph.iter("node")):
        name, groups = node.get("id"), node.findall("graph")
        if name is None or name in nodes:
            raise source.error(f"each node needs an id of its own, but one has {quoted(name)}.")
        if not groups or name in ends:
            node[:] = node.findall("data")
            node.attrib = {"id": name}
            nodes[name] = node
    for name in ends:
        if nodes and name not in nodes:
            raise source.error(f"an edge ends at {quoted(name)}, but no node has that id.")
    limits.check_size(source.where, len(nodes), len(edges))
    return list(nodes.values()), edges


def _make_directed(graph: Element, edges: list[Element]) -> bool | None:
    """Have NetworkX keep every edge as written, and return what the file says of direction."""
    kinds = [_DIRECTED.get(edge.attrib.pop("directed").lower()) for edge in edges]
    if any(kinds):
        for edge in [edge for edge, kind in zip(edges, kinds, strict=True) if kind is False]:
            mirror = copy.copy(edge)
            mirror.attrib = {"source": edge.get("target", ""), "target": edge.get("source", "")}
            edges.append(mirror)
    for number, edge in enumerate(edges):
        edge.set("id", f"e{number}")  # NetworkX would merge parallel edges with equal ids
    graph.set("edgedefault", "directed")
    return True if any(kinds) else False if False in kinds else None


def _loosen_keys(root: Element) -> None:
    """Read all data as text, so that a mistyped attribute which we never use stops nothing."""
    declared = {key.get("id") for key in root.findall("key")}
    for name in sorted({data.get("key", "") for data in root.iter("data")} - declared):
        root.insert(0, Element("key", id=name))
    for key in root.findall("key"):
        key.set("attr.type", "string")
        key.set("attr.name", key.get("attr.name") or key.get("id", ""))
        if key.get("for", "all") == "all":
            key.set("for", "edge")  # so that its default reaches the edges
        key[:] = [default for default in key.findall("default") if default.text]

"""From the [graph] keys to a graph, before any repair."""

import dataclasses
from pathlib import Path

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.graphs import matrix
from etcon.scenarios.graphs.formats import read_graph_file
from etcon.scenarios.graphs.generators import generate
from etcon.scenarios.graphs.graph import Graph, Point, assemble, numbered
from etcon.scenarios.graphs.proximity import check_points, join_within
from etcon.scenarios.graphs.section import SOURCE_KEYS, GraphSection
from etcon.scenarios.text.messages import Remarks, counted, quoted


def build_graph(keys: GraphSection, seed: int, remarks: Remarks) -> Graph:
    graph = _from_source(keys, _the_source(keys), seed, remarks)
    if graph.size < 2 or not graph.edges:
        raise InputError(
            f"The graph has {counted(graph.size, 'agent')} and {counted(len(graph.edges), 'edge')}."
            " Consensus needs at least two agents, with edges between them."
        )
    if keys.names is not None:
        if len(keys.names) != graph.size:
            raise InputError(
                f"graph.names has {len(keys.names)} entries, but the graph has {graph.size} agents."
                " Give one name for each."
            )
        graph = dataclasses.replace(graph, names=list(keys.names), ids=graph.ids or graph.names)
    if keys.positions is not None and graph.positions != (points := _points(keys.positions)):
        if len(points) != graph.size:
            raise InputError(
                f"graph.positions has {len(points)} entries, but the graph has {graph.size} agents."
                " Give one position for each."
            )
        graph = dataclasses.replace(graph, positions=points)
    longest = max(graph.names, key=len)
    if len(longest) > limits.NAME_LENGTH:
        raise InputError(
            f"The name {quoted(longest)} is over the limit of {limits.NAME_LENGTH} characters. "
            "Shorten it, or give other names in graph.names."
        )
    if keys.reverse:
        remarks.notes.append("Turned every edge round (graph.reverse).")
        return graph.reversed()
    return graph


def _the_source(keys: GraphSection) -> str:
    given = [source for source in SOURCE_KEYS if getattr(keys, source) is not None]
    if not given and keys.positions is not None:  # beside a source, they only lay out the figures
        given = ["positions"]
    if len(given) != 1:
        raise InputError(
            f"[graph] needs exactly one of {', '.join(SOURCE_KEYS)}, but has "
            f"{' and '.join(given) or 'none'}."
        )
    own = SOURCE_KEYS.get(given[0], ("radius",))
    for source, options in SOURCE_KEYS.items():
        for option in options:
            if option not in own and getattr(keys, option) is not None:
                raise InputError(
                    f"graph.{option} goes with graph.{source}, but this graph comes from "
                    f"graph.{given[0]}. Remove it, or set graph.{source} too."
                )
    if given[0] != "file" and not isinstance(keys.weight, bool):
        raise InputError(
            "graph.weight names an attribute or column of graph.file. To multiply all weights, "
            "use graph.scale."
        )
    return given[0]


def _points(positions: list[list[float]]) -> list[Point]:
    points = [tuple(position) for position in positions]
    check_points("graph.positions", points)
    return points


def _from_source(keys: GraphSection, source: str, seed: int, remarks: Remarks) -> Graph:
    where = f"graph.{source}"
    if keys.file is not None:
        return read_graph_file(Path(keys.file), keys, remarks)
    if keys.kind is not None:
        return generate(keys, seed)
    if keys.edges is not None:
        size = max((max(i, j) for i, j, _ in keys.edges), default=0)
        size = max(size, len(keys.names or ()))  # a name may belong to an agent without edges
        limits.check_size(where, agents=size)
        return assemble(
            where,
            numbered(size),
            keys.edges,
            remarks,
            directed=keys.directed is not False,
            weighted=bool(keys.weight),
        )
    if source == "positions":
        points = _points(keys.positions or [])
        return join_within(where, numbered(len(points)), points, keys.radius, remarks)
    return matrix.to_graph(
        where,
        matrix.from_rows(where, getattr(keys, source)),
        remarks,
        meaning="laplacian" if source == "laplacian" else "adjacency",
        directed=keys.directed,
        weighted=bool(keys.weight),
        by_columns=keys.reverse,
    )

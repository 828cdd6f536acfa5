"""Choosing the graph in a file that holds several things: variables, sheets or keys."""

import dataclasses
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from etcon.errors import InputError
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.text.messages import Remarks, flags, some

_MOST_COMPARED = 8
_INITIAL_STATE = re.compile(r"(?i)(.*\.)?(x_?0|x_?init(ial)?|init(ial)?_?(x|states?))")


class Candidate(NamedTuple):
    name: str  # as graph.variable gives it
    about: str
    read: Callable[[Source], Graph]


def listing(candidates: Sequence[Candidate]) -> str:
    return some([f"{name[:60]} ({about})" for name, about, _ in candidates], 12)


def read_the_one(source: Source, candidates: Sequence[Candidate], noun: str) -> Graph:
    """The graph on which all candidates agree, such as a matrix and its Laplacian."""
    if len(candidates) == 1:
        return candidates[0].read(source)
    if len(candidates) <= _MOST_COMPARED:
        first, *others = (_attempt(source, candidate) for candidate in candidates)
        if first is not None and all(other == first for other in others):
            source.note(f"these give the same graph: {listing(candidates)}.")
            return candidates[0].read(source)
    raise source.error(
        f"several {noun} could be the graph, and they differ: {listing(candidates)}. Name one "
        f"with graph.variable, as in {flags(f'graph.variable={candidates[0].name[:200]}')}"
    )


def is_initial_state(name: str) -> bool:
    return bool(_INITIAL_STATE.fullmatch(name))


def with_states(graph: Graph, variables: Mapping[str, Any]) -> Graph:
    """The graph with the x0 among these arrays, if just one has a state for each agent."""
    import numpy

    found = []
    for name in filter(is_initial_state, variables):
        try:
            array = numpy.atleast_2d(variables[name]).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            continue
        array = array if len(array) == graph.size else array.T
        if array.ndim == 2 and len(array) == graph.size and numpy.isfinite(array).all():
            found.append((array[:, 0] if array.shape[1] == 1 else array).tolist())
    agreed = found and all(states == found[0] for states in found)
    return dataclasses.replace(graph, states=found[0]) if agreed else graph


def _attempt(source: Source, candidate: Candidate) -> object:
    try:
        graph = candidate.read(dataclasses.replace(source, remarks=Remarks()))
    except InputError:
        return None
    return graph.size, graph.edges

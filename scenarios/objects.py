"""Graphs that Python callers already hold, as the keys of [graph]."""

import warnings
from typing import Any

from etcon.broker.errors import InputError
from etcon.scenarios.formats.arrays import as_matrix
from etcon.scenarios.formats.attributed import from_networkx
from etcon.scenarios.formats.source import Source
from etcon.scenarios.graph import Graph
from etcon.scenarios.matrix import meaning_of
from etcon.scenarios.remarks import Remarks
from etcon.scenarios.schema import GraphSection

_DENSE_AGENTS = 200


def graph_keys(obj: Any) -> dict[str, Any]:
    """The keys for a NetworkX graph, or an adjacency or Laplacian matrix, dense or sparse."""
    source = Source("graph", b"", GraphSection(decimal="."), Remarks())
    if hasattr(obj, "is_directed") and hasattr(obj, "edges"):
        return _edge_keys(source, from_networkx(source, "NetworkX", obj, obj.is_directed()))
    found = as_matrix(source, obj if hasattr(obj, "tocoo") else _dense(obj))
    if found.size > _DENSE_AGENTS:
        return _edge_keys(source, source.from_matrix(None, found))
    # Left as a matrix, it is checked with the caller's other keys, such as graph.reverse.
    rows = [[0.0] * found.size for _ in range(found.size)]
    for i, j, value in found.entries:
        rows[i - 1][j - 1] = value
    return {meaning_of(found): rows}


def _dense(obj: Any) -> Any:
    import numpy

    try:
        array = numpy.asarray(obj)
    except ValueError:
        raise InputError("graph: the matrix's rows differ in length. It must be square.") from None
    if array.ndim == 0:
        raise InputError(f"A graph is a matrix or a NetworkX graph, not {type(obj).__name__}.")
    return array


def _edge_keys(source: Source, graph: Graph) -> dict[str, Any]:
    for warning in source.remarks.warnings:
        warnings.warn(warning.partition(" Set graph.weight")[0], stacklevel=4)
    return {"edges": [list(edge) for edge in graph.edges], "names": graph.names}

"""What Python callers hold, graphs and keyword arguments, as the keys of a scenario."""

import warnings
from collections.abc import Mapping
from typing import Any, get_args

from etcon.errors import InputError
from etcon.scenarios.graphs.formats.arrays import as_matrix
from etcon.scenarios.graphs.formats.attributed import from_networkx
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.graphs.matrix import meaning_of
from etcon.scenarios.graphs.section import GraphSection
from etcon.scenarios.keys.types import Section
from etcon.scenarios.schema import Document
from etcon.scenarios.text.messages import Remarks, did_you_mean

_DENSE_AGENTS = 200


def dotted_keys(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """`loss=0.1` and `network={"loss": 0.1}` both give "network.loss"."""
    sections = {
        name: kind.model_fields
        for name, field in Document.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if name != "faults" and isinstance(kind, type) and issubclass(kind, Section)
    }
    dotted: dict[str, Any] = {}
    for key, value in keywords.items():
        homes = [section for section, fields in sections.items() if key in fields]
        if key == "kind":  # the other sections' kinds are given as in plant="unicycle"
            dotted["graph.kind"] = value
        elif key in sections and isinstance(value, Mapping) and (value or key != "radio"):
            dotted |= {f"{key}.{name}": item for name, item in value.items()}
        elif key in Document.model_fields or "." in key:
            dotted[key] = value
        elif len(homes) == 1:
            dotted[f"{homes[0]}.{key}"] = value
        elif homes:
            choices = " or ".join(f"{home}={{{key!r}: …}}" for home in homes)
            raise InputError(f"{key} is a key of several sections. Write {choices}.")
        else:
            known = [*Document.model_fields, *(name for each in sections.values() for name in each)]
            raise InputError(f"{key} is not a key of a scenario.{did_you_mean(key, known)}")
    return dotted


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

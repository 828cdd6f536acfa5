"""Graph files. Each format is a module with `recognises(source)` and `read(source)`."""

from pathlib import Path

from etcon.errors import InputError
from etcon.scenarios.graphs.formats import (
    dot,
    foreign,
    gml,
    graphml,
    market,
    matlab,
    npy,
    spreadsheet,
)
from etcon.scenarios.graphs.formats.scripts import script
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables import delimited
from etcon.scenarios.graphs.formats.trees import tree
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.graphs.section import GraphSection
from etcon.scenarios.text.files import read_bytes
from etcon.scenarios.text.messages import Remarks

# Content decides, and the first format to recognise it reads it. What is left is a table.
_BINARY = (npy, matlab, spreadsheet)
_MARKED = (graphml, market, dot, gml)
_LOOSE = (tree, script)
_ONLY_FOR = {
    "variable": "picks a matrix in a script or .mat file, a sheet, or a key in JSON or YAML",
    "radius": "joins positions, but this file gives the edges",
    "threshold": "is for a table or matrix of delivery ratios or gains",
}


def read_graph_file(path: Path, keys: GraphSection, remarks: Remarks) -> Graph:
    source = Source(path.name, read_bytes(path), keys, remarks)
    graph = _read(source)
    for key, use in _ONLY_FOR.items():
        if getattr(keys, key) is not None and key not in source.used:
            raise source.error(f"graph.{key} {use}. Remove it.")
    return graph


def _read(source: Source) -> Graph:
    guessing = source.keys.format is None
    reader = next((module for module in _BINARY if module.recognises(source)), None)
    if reader is None:
        foreign.refuse_binary(source)
        reader = next((module for module in _MARKED if module.recognises(source)), None)
    if reader is None:
        if guessing and source.suffix not in script.SUFFIXES:
            foreign.refuse_marked(source)
        reader = next((module for module in _LOOSE if module.recognises(source)), None)
    if reader is not None:
        graph: Graph = reader.read(source)
        return graph
    if guessing:
        foreign.refuse_unless_table(source, failed=False)
    try:
        return delimited.read(source)
    except InputError:
        if guessing:
            foreign.refuse_unless_table(source, failed=True)
        raise

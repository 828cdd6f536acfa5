"""Graph files. Each format is a module with `recognises(source)` and `read(source)`."""

import re
from pathlib import Path

from etcon.scenarios.graphs.formats import delimited, gml, graphml, market, matlab, npy
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.graphs.section import GraphSection
from etcon.scenarios.text.files import read_bytes
from etcon.scenarios.text.messages import Remarks

# Content decides, not the file's name. Binary formats come first, as the others decode the text.
_FORMATS = (npy, matlab, graphml, market, gml)
# Formats that would otherwise pass for an edge list with odd names.
_FOREIGN = {
    "Pajek": r"(?im)^\*vertices\s+\d",
    "Graphviz": r"(?im)^(strict )?(di)?graph\b[^\n{]{0,80}\s?\{",
    "JSON": r'\A\s*(\{\s*"|\[\s*[\[{])',
    "DIMACS": r"(?m)^p (edge|col|sp|max) \d+ \d+",
    "UCINET": r"(?i)\Adl[\s,]+n\s*=",
}


def read_graph_file(path: Path, keys: GraphSection, remarks: Remarks) -> Graph:
    source = Source(path.name, read_bytes(path), keys, remarks)
    reader = next((module for module in _FORMATS if module.recognises(source)), delimited)
    if keys.variable is not None and reader is not matlab:
        raise source.error("graph.variable is only for binary MATLAB files. Remove it.")
    if reader is delimited and keys.format is None:
        _refuse_foreign(source)
    graph: Graph = reader.read(source)
    return graph


def _refuse_foreign(source: Source) -> None:
    head = source.text[:2000]
    found = next((name for name, pattern in _FOREIGN.items() if re.search(pattern, head)), None)
    if found or source.where.lower().endswith(".adjlist"):
        raise source.error(
            f"the {found or 'adjacency list'} format is not read. Save the graph as GraphML, GML, "
            "an edge list, a CSV matrix, Matrix Market, .mat or .npy."
        )

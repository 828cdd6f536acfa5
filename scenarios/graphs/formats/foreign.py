"""Files in no form that is read: what they seem to be, and how to convert them."""

import re
from collections import Counter

from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.text.numerals import is_number

_EDGES = "write its links as a CSV table with the columns source and target"
_POSITIONS = "write its nodes as a CSV table with the columns id, x and y, and set graph.radius"
_EXPORT = "have it save the adjacency matrix as CSV"


def _networkx(reader: str) -> str:
    return f"convert it with networkx.{reader} and networkx.write_graphml"


_BINARY = (
    (rb"%PDF|\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|%!PS", "a picture or a PDF document", _EDGES),
    (rb"PK\x03\x04.{26}[^\0]{1,99}\.npy", "a NumPy .npz archive", "save the one array as .npy"),
    (
        rb"PK\x03\x04|\xd0\xcf\x11\xe0",
        "an archive, or a document that is no .xlsx, .xls or .ods workbook",
        "unpack it, or save its table as CSV",
    ),
    (rb"\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar", "an archive", "unpack it"),
    (rb"\x80[\x02-\x05]", "a Python pickle", "save its graph as GraphML"),
    (rb"PAR1|ARROW1|SQLite format|RD[XA][23]\n|X\n\0\0", "a database or data frame", _EDGES),
    (rb"#ROSBAG|\x89MCAP", "a ROS recording", _POSITIONS),
)
_TEXT = (
    (r"(?im)^\*vertices\s+\d", "a Pajek network", _networkx("read_pajek")),
    (r"(?m)^p (edge|col|sp|max) \d+ \d+", "a DIMACS graph", "keep each edge's numbers alone"),
    (r"(?i)\Adl[\s,]+n\s*=", "a UCINET file", "keep only the rows below data:"),
    (r"(?m)^LEDA\.GRAPH", "a LEDA graph", _networkx("read_leda")),
    (r"\A>>(graph|sparse)6<<", "a graph6 file", _networkx("read_graph6")),
    (r"(?i)\Anodedef>", "a GDF graph", "export it from Gephi as GraphML"),
    (r"(?m)^NODE_COORD_SECTION", "a TSPLIB file", _POSITIONS),
    (r"\Aversion https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"),
    (r"(?s)\A(?=\s*<).*<gexf", "a GEXF graph", _networkx("read_gexf")),
    (r"(?s)\A(?=\s*<).*<simconf", "a Cooja simulation", _POSITIONS),
    (
        r"(?s)\A(?=\s*<).*<(launch|sdf|robot|argos-conf)",
        "a robot simulator's configuration",
        _POSITIONS,
    ),
    (r"(?is)\A\s*<(?=[!h]).*?\bhtml", "a web page", "download the raw file that it shows"),
    (r"\A\s*<(\?xml|!--|[\w:-]+(\s+[\w:]+=|>\s*<))", "XML that is not GraphML", _EDGES),
    (r"(?m)^\s*\$(ns|node)_?\b|^set \w+ \[new ", "an ns-2 script", _POSITIONS),
    (r"(?m)^\s*(submodules|connections[ \w]{0,20}):$", "an OMNeT++ network", _EDGES),
    (r"\\(begin\{|documentclass)", "LaTeX source", "write its matrix as CSV"),
    (r"(?m)^\|? ?:?---+:? ?\| ?:?--|^```", "a Markdown document", "save its table alone as CSV"),
    (r"(?m)^(graph|flowchart) (TD|TB|BT|LR|RL);?$", "a Mermaid diagram", _EDGES),
    (r"(?m)^#include *[<\"]|\A#!/", "a program", _EXPORT),
    (r"(?m)\A(\d+( .*)?\n)+#\n\d+ \d+", "a TGF graph", "keep only the lines below the #"),
)
_SUFFIXES = {
    "adjlist": ("a NetworkX adjacency list", _networkx("read_adjlist")),
    "g6": ("a graph6 file", _networkx("read_graph6")),
}
# What most lines look like, where nothing else marks the file.
_LINES = (
    (r"[\w.*\[\]-]+ *=.*|\[[\w .:-]+\]", "a file of settings", _EDGES),
    (r".*([{}]|\);?|\w\(.*;|[^=]=[^=].*|<-.*)|end|(import|def|for|if) .*", "a program", _EXPORT),
    (r"\S+ *(->|--|<->|→) *\S+", "edges written with arrows", "put them in digraph { … }"),
)


def refuse_binary(source: Source) -> None:
    for pattern, what, how in _BINARY:
        if re.match(pattern, source.data[:400], re.DOTALL):
            _refuse(source, what, how)


def refuse_marked(source: Source) -> None:
    """Forms that say what they are, and might otherwise pass for an edge list with odd names."""
    head = source.text[:4000]
    for pattern, what, how in _TEXT:
        if re.search(pattern, head):
            _refuse(source, what, how)
    if source.suffix in _SUFFIXES:
        _refuse(source, *_SUFFIXES[source.suffix])


def refuse_unless_table(source: Source, *, failed: bool) -> None:
    """Refuse text that is plainly no table. Once reading has `failed`, less evidence will do."""
    lines = [line.strip()[:300] for line in source.text[:100_000].split("\n")]
    lines = [line for line in lines if line and line[0] not in "#%"][:200]
    lines = [line for line in lines if not re.search(r"\S[ \t,;]\"?\{('.*)?\}\"?$", line)]
    for pattern, what, how in _LINES:
        share = sum(bool(re.fullmatch(pattern, line)) for line in lines) / max(len(lines), 1)
        if share > (0.5 if failed else 0.9) and (failed or what != "a program"):
            _refuse(source, what, how)
    if not failed or not lines:
        return
    rows = [[cell for cell in re.split(r"[\s,;|]+", line) if cell] for line in lines]
    cells = [cell for row in rows for cell in row]
    widths = Counter(map(len, rows))
    ragged = max(widths.values()) <= 0.6 * len(rows) or len(rows) == 1
    firsts = {row[0] for row in rows if row}
    if len(rows) > 2 and set(widths) == {1}:
        _refuse(source, "a single column of values", "give two nodes on each line, or a matrix")
    if ragged and len(firsts) == len(rows) > 2 and len(set(cells) - firsts) <= len(rows) / 10:
        _refuse(source, "neighbour lists", "put a colon after each line's first node")
    delimited = any(sum(mark in line for line in lines) > 0.8 * len(lines) for mark in "\t;,|")
    wordy = sum(map(is_number, cells)) < len(cells) / 3 and len(cells) > 3 * len(rows)
    if ragged and wordy and not delimited:
        _refuse(source, "prose or a log, and no table", _EDGES)


def _refuse(source: Source, what: str, how: str) -> None:
    raise source.error(f"this seems to be {what}, a form that etcon does not read; {how}.")

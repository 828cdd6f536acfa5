"""A graph written in each form that is read, by the program that people use where there is one."""

import io
import json
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import yaml
from scipy import sparse
from scipy.io import mmwrite, savemat

from etcon.scenarios.graphs.section import GraphSection
from etcon.scenarios.graphs.sources import build_graph
from etcon.scenarios.text.messages import Remarks


def read(content, name="net.txt", **keys):
    """The graph before any repair, and what was said about it."""
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    remarks = Remarks()
    return build_graph(GraphSection(file=name, **keys), 0, remarks), remarks


def table(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def binary(write, value):
    stream = io.BytesIO()
    write(stream, value)
    return stream.getvalue()


def sheet(rows):
    def cell(value, place):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    return "".join(
        f'<row r="{i}">'
        + "".join(cell(value, f"{chr(65 + j)}{i}") for j, value in enumerate(row) if value != "")
        + "</row>"
        for i, row in enumerate(rows, 1)
    )


def workbook(**sheets):
    """An .xlsx file, from the XML of each sheet's rows."""
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
    relation = '<Relationship Id="{}" Type="' + office + '/{}" Target="{}"/>'
    related = "".join(relation.format(n, "worksheet", f"worksheets/{n}.xml") for n in sheets)
    main = relation.format("main", "officeDocument", "xl/workbook.xml")
    parts = {
        "_rels/.rels": f"<Relationships>{main}</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns:r="{office}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{related}</Relationships>",
    }
    for name, rows in sheets.items():
        parts[f"xl/worksheets/{name}.xml"] = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def _cells(a, zero="0", diagonal="0"):
    return [
        [diagonal if i == j else f"{w:g}" if w else zero for j, w in enumerate(row)]
        for i, row in enumerate(a)
    ]


def _named(rows, corner=""):
    names = [f"n{k}" for k in range(1, len(rows) + 1)]
    return [[corner, *names], *([name, *row] for name, row in zip(names, rows, strict=True))]


def _arcs(a):
    return [(i + 1, j + 1, float(a[i, j])) for i, j in np.argwhere(a).tolist()]


def _network(a):
    network = nx.DiGraph()
    network.add_nodes_from(range(1, len(a) + 1))
    network.add_weighted_edges_from(_arcs(a))
    return network


def _laplacian(a):
    return np.diag(a.sum(axis=1)) - a


def _lists(a):
    return {f"n{i}": {f"n{j}": w for k, j, w in _arcs(a) if k == i} for i in range(1, len(a) + 1)}


def _records(a):
    return [{"rx": i, "tx": j, "weight": w} for i, j, w in _arcs(a)]


def _matlab(a):
    return "[" + ";\n     ".join(" ".join(row) for row in _cells(a)) + "]"


def _display(a):
    rows = [[f"{w / 1000:.6f}" for w in row] for row in a]
    left, right = table([r[:2] for r in rows], "   "), table([r[2:] for r in rows], "   ")
    return f">> A\n\nA =\n\n   1.0e+03 *\n\n  Columns 1 through 2\n\n{left}\n  Column 3\n\n{right}"


def _digraph(a):
    s, t, w = (" ".join(map(str, own)) for own in zip(*_arcs(a), strict=True))
    return f"s = [{s}];\nt = [{t}]';\nw = [{w}];\nG = digraph(s, t, w);\nt = 0:0.1:5;\n"


def _dot(a):
    return "digraph {\n" + "".join(f"{i} -> {j} [weight={w}]\n" for i, j, w in _arcs(a)) + "}\n"


_LISTENER_FIRST = ("listener", "speaker", "weight")
# From an adjacency matrix, whose row i holds the weights with which agent i listens.
WRITERS = {
    "plain.csv": lambda a: table(_cells(a)),
    "spaced.txt": lambda a: table(_cells(_laplacian(a), diagonal="{}"), " ").format(*a.sum(axis=1)),
    "blank-diagonal.csv": lambda a: table(_cells(a, diagonal="")),
    "dash-diagonal.tsv": lambda a: table(_cells(a, diagonal="-"), "\t"),
    "blank-zeros.csv": lambda a: table(_cells(a, "", "")),
    "blank-zeros.tsv": lambda a: table(_cells(a, "", ""), "\t"),
    "blank-zeros-dash-diagonal.csv": lambda a: table(_cells(a, "", "-"), ";"),
    "dash-zeros.txt": lambda a: table(_cells(a, "-", "-"), " "),
    "dash-zeros-blank-diagonal.csv": lambda a: table(_cells(a, "–", "")),
    "named-blanks.csv": lambda a: table(_named(_cells(a, "", ""))),
    "senders-in-rows.csv": lambda a: table(_named(_cells(a.T), "sender\\receiver")),
    "listeners.csv": lambda a: table([_LISTENER_FIRST, *_arcs(a)]),
    "senders.csv": lambda a: table([("Sender", "Receiver", "w"), *_arcs(a.T)]),
    "commented.txt": lambda a: "# tx_id rx_id weight\n" + table(_arcs(a.T), " "),
    "node-count.txt": lambda a: f"# directed\n{len(a)}\n" + table(_arcs(a), " "),
    "edge-count.txt": lambda a: f"# directed\n{len(_arcs(a))}\n" + table(_arcs(a), " "),
    "networkx.graphml": lambda a: "\n".join(nx.generate_graphml(_network(a))),
    "networkx.gml": lambda a: "\n".join(nx.generate_gml(_network(a))),
    "sparse.mtx": lambda a: binary(mmwrite, sparse.coo_array(a)),
    "array.npy": lambda a: binary(np.save, a),
    "saved.mat": lambda a: binary(savemat, {"A": a, "x0": np.ones((len(a), 2))}),
    "script.m": lambda a: f"clc\nB = [0 1; 0 0]; % it's the plant\nA = {_matlab(a)};\nplot(x')\n",
    "scaled.m": lambda a: f"k = 2;\nA = k * {_matlab(a.T / 2)}';\n",
    "digraph.m": _digraph,
    "script.py": lambda a: f"import numpy as np\nL = np.{_laplacian(a)!r}  # it's L\n",
    "display.txt": _display,
    "mat2str.txt": _matlab,
    "numpy-str.txt": lambda a: np.array2string(_laplacian(a), max_line_width=25),
    "numpy-repr.txt": lambda a: repr(a.astype(np.float32)),
    "python-list.txt": lambda a: str([list(row) for row in a]),
    "python-dict.txt": lambda a: str(_lists(a)),
    "matrix.json": lambda a: json.dumps({"gain": 2, "net": {"adjacency": a.tolist()}}),
    "edges.json": lambda a: json.dumps({"directed": True, "edges": _arcs(a)}),
    "records.json": lambda a: json.dumps(_records(a), indent=1),
    "node-link.json": lambda a: json.dumps(nx.node_link_data(_network(a))),
    "dicts.json": lambda a: json.dumps(nx.to_dict_of_dicts(_network(a))),
    "matrix.yaml": lambda a: yaml.safe_dump(a.tolist()),
    "records.yaml": lambda a: yaml.safe_dump({"links": _records(a)}),
    "lists.yaml": lambda a: yaml.safe_dump({k: {"listens_to": v} for k, v in _lists(a).items()}),
    "graphviz.dot": _dot,
    "blanks.xlsx": lambda a: workbook(Net=sheet([[w or "" for w in row] for row in a])),
}

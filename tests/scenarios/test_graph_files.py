"""One graph in every form that people save, and the misreads that must never be silent."""

import gzip
import re
from pathlib import Path
from random import Random

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat

from etcon import InputError
from etcon.scenarios import limits
from etcon.scenarios.load import load_scenario
from support.graph_files import WRITERS, binary, read, table
from support.graphs import PAPER_ADJACENCY, PAPER_LAPLACIAN, adjacency_of

# Directed and weighted, so that a transposition or a dropped weight shows.
WEIGHTS = PAPER_ADJACENCY / 2
NAMES = ["Zürich", "Bern", "Genève", "Basel", "Chur"]
ARCS = [(i, j, float(WEIGHTS[i, j])) for i, j in np.argwhere(WEIGHTS).tolist()]
NETWORK = nx.DiGraph()
NETWORK.add_nodes_from((k, {"name": name}) for k, name in enumerate(NAMES))
NETWORK.add_weighted_edges_from(ARCS)


def load(content, name="net.txt", **keys):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return load_scenario(name, {f"graph.{key}": value for key, value in keys.items()})


NAMED_ROWS = [[name, *row] for name, row in zip(NAMES, WEIGHTS, strict=True)]
NAMED_MATRIX = table([["", *NAMES], *NAMED_ROWS])
NAMED_EDGES = table(
    [("source", "target", "weight"), *((NAMES[i], NAMES[j], w) for i, j, w in ARCS)]
)
NAMED = {
    "named.graphml": "\n".join(nx.generate_graphml(NETWORK)),
    "named.gml": "\n".join(nx.generate_gml(NETWORK)).replace("label", "tag"),
    "matrix.csv": NAMED_MATRIX,
    "columns.csv": table([NAMES, *WEIGHTS]),
    "rows.tsv": table(NAMED_ROWS, "\t"),
    "edges.csv": NAMED_EDGES,
}
NUMBERED = {
    "adjacency.csv": table(WEIGHTS),
    "laplacian.tsv": table(PAPER_LAPLACIAN / 2, "\t"),
    "savetxt.txt": binary(np.savetxt, WEIGHTS),
    "from-zero.txt": "# Directed graph\n# FromNodeId ToNodeId Weight\n" + table(ARCS, "\t"),
    "from-one.txt": "% asym posweighted\n" + table([(i + 1, j + 1, w) for i, j, w in ARCS], " "),
    "networkx.txt": "\n".join(nx.generate_edgelist(NETWORK)),
    "sparse.mtx": binary(mmwrite, sparse.coo_array(WEIGHTS)),
    "dense.mtx": binary(mmwrite, WEIGHTS),
    "plain.mat": binary(savemat, {"L": PAPER_LAPLACIAN / 2, "x0": np.arange(5.0)}),
    "nested.mat": binary(savemat, {"Problem": {"A": sparse.csc_array(WEIGHTS), "id": 3}}),
    "array.npy": binary(np.save, np.asfortranarray(WEIGHTS)),
    "packed.csv.gz": gzip.compress(table(WEIGHTS).encode()),
}
FILES = NAMED | NUMBERED


def named_arcs(scenario):
    return {(scenario.names[i - 1], scenario.names[j - 1], w) for i, j, w in scenario.edges}


EXPECTED = {(NAMES[i], NAMES[j], w) for i, j, w in ARCS}


@pytest.mark.parametrize("name", NAMED)
def test_named_forms(name):
    scenario = load(NAMED[name], name, directed=True)
    assert named_arcs(scenario) == EXPECTED
    assert not scenario.warnings
    assert re.search("5 nodes; 7 directed edges.*weights 0.5 to 1.5", scenario.notes[-1])


@pytest.mark.parametrize("name", NUMBERED)
def test_numbered_forms(name):
    assert (adjacency_of(load(NUMBERED[name], name, directed=True)) == WEIGHTS).all()


@pytest.mark.parametrize("name", ["matrix.csv", "from-one.txt", "named.graphml"])
def test_reverse_turns_every_arc_round(name):
    assert (adjacency_of(load(FILES[name], name, reverse=True)) == WEIGHTS.T).all()


SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "title": lambda text: "Our lab's network\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n,,\n", 2) + "\n\n",
    "spaces and case": lambda text: text.replace(",", " , ").replace("weight", " Weight"),
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("text", [NAMED_MATRIX, NAMED_EDGES], ids=["matrix", "edges"])
def test_files_as_people_save_them(text, way):
    assert named_arcs(load(SAVED_AS[way](text), "net.csv", directed=True)) == EXPECTED


@pytest.mark.parametrize("way", ["bom", "utf-16", "windows"])
def test_scenario_files_as_people_save_them(way):
    text = 'name = "Zürich"\n[Graph]\nKind = "ring"\nn = 4\n'
    assert load(SAVED_AS[way](text), "a.toml") == load(text, "b.toml")


def test_a_transposed_laplacian_is_not_taken_for_another_graph():
    lopsided = np.array([[1, -1, 0], [0, 2, -2], [-3, 0, 3]])
    with pytest.raises(InputError, match=r"transposed.*graph\.reverse"):
        load(table(lopsided.T))


def test_columns_in_another_order_are_matched_by_name():
    rows = [[row[0], *row[:0:-1]] for row in NAMED_ROWS]
    assert named_arcs(load(table([["", *NAMES[::-1]], *rows]))) == EXPECTED


def test_a_header_of_numbers_is_not_taken_for_weights():
    rows = [["", *range(5)], *([k, *row] for k, row in enumerate(WEIGHTS))]
    assert (adjacency_of(load(table(rows))) == WEIGHTS).all()


def test_an_unfamiliar_header_is_not_taken_for_an_edge():
    scenario = load("von,nach\na,b\nb,c\nc,a\n", directed=True)
    assert scenario.names == ["a", "b", "c"]
    assert "graph.header" in scenario.warnings[0]


def test_a_square_edge_list_is_not_taken_for_a_matrix():
    scenario = load("1 2 5\n2 3 5\n3 1 5\n", directed=True)
    assert scenario.edges == [(1, 2, 5), (2, 3, 5), (3, 1, 5)]
    assert "graph.format" in scenario.warnings[0]


def test_a_matrix_that_lost_a_row_is_not_taken_for_an_edge_list():
    with pytest.raises(InputError, match="4 rows of 5 cells"):
        load(table(WEIGHTS[:4]))


def test_a_matrix_with_a_column_of_notes_is_not_taken_for_an_edge_list():
    with pytest.raises(InputError, match="as in a matrix"):
        load(table([["", *NAMES, "notes"], *([*row, "checked"] for row in NAMED_ROWS)]))


def test_a_spreadsheets_error_is_not_taken_for_a_comment():
    with pytest.raises(InputError, match='line 1: "#DIV/0!" is not a number'):
        load(table(WEIGHTS).replace("0.0", "#DIV/0!", 1))


def test_weights_under_another_name_are_not_dropped_silently():
    text = NAMED["named.graphml"].replace('"weight"', '"gain"')
    assert 'graph.weight = "gain"' in load(text, balance=True).warnings[0]
    assert named_arcs(load(text, weight="gain")) == EXPECTED


def test_a_file_that_does_not_give_its_direction_says_so():
    assert "graph.directed" in load("a b\nb c\nc d\nd a\n").warnings[0]


def test_a_number_that_reads_two_ways_is_refused():
    with pytest.raises(InputError, match=r"graph\.decimal"):
        load("source\ttarget\tweight\na\tb\t1,500\nb\ta\t1,500\n")


def test_repeats_self_loops_and_repeated_names():
    nodes = "".join(f'node [ id {k} label "same" ] ' for k in range(3))
    pairs = [(0, 1), (1, 0), (0, 1), (1, 2), (2, 2)]
    scenario = load(
        f"graph [ {nodes}{''.join(f'edge [ source {i} target {j} ] ' for i, j in pairs)}]"
    )
    assert scenario.names == ["same"] * 3
    assert re.search("2 undirected edges.*2 repeats merged.*1 self-loop", scenario.notes[0])


def test_one_triangle_of_a_pattern_is_mirrored():
    text = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 3\n1 1\n2 1\n3 2\n"
    assert load(text).edges == [(1, 2, 1), (2, 1, 1), (2, 3, 1), (3, 2, 1)]


def test_a_laplacian_printed_to_four_decimals_is_explained():
    printed = table(np.round(PAPER_LAPLACIAN / 3, 4))
    with pytest.raises(
        InputError, match=r"Rounding the weights to 4 decimals[\s\S]*graph\.balance"
    ):
        load(printed)
    assert adjacency_of(load(printed, balance=True)) == pytest.approx(PAPER_ADJACENCY / 3, abs=1e-4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (binary(savemat, {"A": WEIGHTS, "B": WEIGHTS.T}), "graph.variable"),
        (binary(np.save, np.array([{}], dtype=object)), "never loaded"),
        ('<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entity"),
        ("<graphml>" + "<a>" * 100, "nested more than"),
        ("graph [ " + "a [ " * 100, "nested more than"),
        ("%%MatrixMarket matrix coordinate real general\n9999999 9999999 1\n1 2 1\n", "limit"),
        ("1,2,1\n2,3,1\n3,4,x\n4,1,1\n1,3,1\n", "line 3"),
        ("*Vertices 3\n1 a\n", "Pajek"),
        (b"PK\x03\x04", "workbook"),
        ("", "no rows"),
    ],
    ids=range(10),
)
def test_files_that_are_refused(content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_a_file_over_the_limit_is_refused_unread():
    with Path("huge.csv").open("wb") as stream:
        stream.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="256 MiB"):
        load_scenario("huge.csv")


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FILES, *(name for name in WRITERS if name[-4:] != "xlsx")])
def test_a_damaged_file_gives_a_graph_or_a_message(name):
    whole = FILES[name] if name in FILES else WRITERS[name](WEIGHTS)
    whole = whole.encode() if isinstance(whole, str) else whole
    rng, refused = Random(name), 0
    for _ in range(40):
        at = rng.randrange(len(whole))
        byte = rng.choice([rng.randbytes(1), rng.choice(whole).to_bytes()])
        try:
            read(whole[:at] + byte + whole[at + rng.choice([1, 5, 9999]) :], name)
        except InputError:
            refused += 1
    assert refused

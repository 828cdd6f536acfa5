"""Networks as people in the field keep them. An arc "a<b" means that a listens to b."""

import json
import math
import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import etcon
from etcon import InputError
from etcon.scenarios import limits
from etcon.scenarios.graphs.proximity import least_radius
from etcon.scenarios.scenario import Scenario
from support import ROOT
from support.graph_files import binary, read, sheet, workbook

SAMPLES = ROOT / "tests" / "data" / "networks"
RING = "1=2 2=3 3=4 4=1"
CYCLE = "1<2 2<3 3<1"
TRIANGLE = "[0 1 1; 1 0 1; 1 1 0]"


def arcs(text):
    """From "a<b:2 b=c", where = stands for both ways and :2 is a weight."""
    found = set()
    for first, sign, second, weight in re.findall(r"(\w+)([<=])(\w+):?([\d.]*)", text):
        found.add((first, second, float(weight or 1)))
        if sign == "=":
            found.add((second, first, float(weight or 1)))
    return found


def arcs_of(graph):
    return {(graph.names[i - 1], graph.names[j - 1], w) for i, j, w in graph.edges}


def sample(name, **keys):
    return read((SAMPLES / name).read_bytes(), name, **keys)


def scenario(content, name, **keys):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return etcon.scenario(name, **keys)


@pytest.mark.parametrize(
    ("name", "keys", "expected"),
    [
        ("blank-diagonal.csv", {}, RING),
        ("dash-diagonal.tsv", {}, RING),
        ("sender-receiver.csv", {}, "a=b c<b a=c d<c a<d"),
        ("listener-speaker.csv", {}, "1<2 2<3 3<4 4<1"),
        ("positions.csv", {"radius": 1.1}, RING),
        ("count-first.edges", {}, "0=1 1=2 2=3 3=0"),
        ("printed-by-numpy.txt", {}, RING),
        ("ring.m", {}, RING),
        ("arcs.m", {}, "1<2 2<3 3<4 4<1"),
        ("neighbours.json", {}, "north=east east=west west=north"),
        ("neighbours.yaml", {}, "rover_a=rover_b rover_b=rover_c rover_c=rover_a"),
        ("triangle.dot", {}, "a=b b=c c=a:2"),
        ("gains.txt", {"threshold": -90}, "0=1 1=2"),
        ("gains.txt", {"threshold": -71}, "0=1 1<2"),
        ("delivery-ratios.csv", {"threshold": 0.5}, "1=2 2=3"),
        ("delivery-ratios.csv", {"threshold": 0.8}, "1=2"),
        *(
            (f"lab.{kind}", keys, expected)
            for kind in ("xlsx", "xls", "ods")
            for keys, expected in [
                ({}, "ada<bob:1.125 bob<cy:1.125 cy<ada:1.125"),
                ({"radius": 5}, "ada=bob bob=cy"),
            ]
        ),
    ],
)
def test_samples(name, keys, expected):
    graph, remarks = sample(name, **keys)
    assert arcs_of(graph) == arcs(expected)
    assert not remarks.warnings


NESTED = """<graphml><graph edgedefault="undirected"><node id="a"/>
<node id="group"><graph edgedefault="directed"><node id="b"/><node id="c"/>
<edge source="b" target="c"/></graph></node><edge source="a" target="b"/></graph></graphml>"""
K7 = """{"location": "hall", "node_count": 2, "channels": [11, 12]}
datetime,src,dst,channels,mean_rssi,pdr,tx_count
2024-03-01 10:00:00,a,b,[11,12],-60.5,1.0,100
2024-03-01 10:00:09,b,a,[11],-88.0,0.5,100
2024-03-01 10:00:12,,,[11],,0,100
2024-03-01 10:01:00,b,a,[12],,0.0,100
"""


@pytest.mark.parametrize(
    ("name", "content", "keys", "expected"),
    [
        ("a.graphml", NESTED, {}, "a=b b<c"),
        ("a.csv", "RX node;TX node\na;b\nb;c\n", {}, "a<b b<c"),
        ("a.csv", "Lab\ntx,rx\na,b\nb,c\n", {}, "b<a c<b"),
        ("a.csv", "t,leader,follower\n0,a,b\n0,b,c\n", {}, "b<a c<b"),
        ("a.csv", "agent,listens to\na,b\nb,c\n", {}, "a<b b<c"),
        ("a.csv", "node,sends_to\na,b\nb,c\n", {}, "b<a c<b"),
        ("a.csv", "from (sender),to (receiver)\na,b\nb,c\n", {}, "b<a c<b"),
        ("a.csv", "sender_uav,receiver (i)\na,b\nb,c\n", {}, "b<a c<b"),
        ("a.csv", "start,end,senders,receivers\n0,5,a,b\n1,6,b,c\n", {}, "b<a c<b"),
        ("a.csv", "id,robot,leader\n1,a,b\n2,b,c\n", {}, "a<b b<c"),
        ("a.txt", "# columns: tx -> rx\n1 2\n2 3\n", {}, "2<1 3<2"),
        ("a.csv", "# rows are senders\n0,0,1\n1,0,0\n0,1,0\n", {}, CYCLE),
        ("a.csv", 'agent,listens to\na,b c\nb,"[a, d]"\nc,a\n', {}, "a=b a=c b<d"),
        ("a.csv", "node,neighbor1,neighbor2\n1,2,4\n2,1,3\n3,2,4\n4,3,1\n", {}, RING),
        ("a.csv", "id,x0,y0,leader\na,0,0,1\nb,0,1,0\n", {"radius": 1}, "a=b"),
        ("a.m", "s = 1:3; t = [3 1 2]; G = digraph(t, s);", {}, CYCLE),
        ("a.m", "A{1} = [0 2; 2 0]; A{2} = [0 3; 3 0];", {"variable": "A{2}"}, "1=2:3"),
        ("a.m", f"A = {TRIANGLE}; D = diag(sum(A')); L = D - A;", {}, "1=2 2=3 1=3"),
        ("a.json", '{"rx": [1, 2, 3], "tx": [2, 3, 1]}', {}, CYCLE),
        (
            "a.json",
            '{"names": ["a", "b"], "edges": [[0, 1]], "weights": [2], "directed": true}',
            {},
            "a<b:2",
        ),
        ("a.gv", "graph { a -- b -- c; a -- c [style=invis] }", {}, "a=b b=c"),
        (
            "a.mat",
            binary(savemat, {"A": 1 - np.eye(3), "D": 2 * np.eye(3), "L": 3 * np.eye(3) - 1}),
            {},
            "1=2 2=3 1=3",
        ),
        ("a.csv", "one,other,weight\na,b,2\nb,a,2\n", {}, "a=b:2"),
        ("a.csv", "von,nach\n1,2\n2,1\n2,3\n3,2\n", {}, "1=2 2=3"),
        ("a.csv", "source,target,gain\na,b,2\nb,a,2\n", {"weight": "gain"}, "a=b:2"),
        ("a.csv", "src,dst,weight,pdr\na,b,2,0.5\nb,a,2,0.5\n", {}, "a=b:2"),
        ("a.csv", ",x,y,z\nx,0,1,0\ny,0,0,1\nz,1,0,0\n", {}, "x<y y<z z<x"),
        ("a.txt", "x y\ny z\nz x\n", {"directed": True}, "x<y y<z z<x"),
        ("a.txt", "3\n4\n1 2\n2 1\n2 3\n3 2\n", {}, "1=2 2=3"),
        ("a.txt", "1 0.5 2.5\n2 1.5 2.5\n3 2.5 2.5\n", {"radius": 1}, "1=2 2=3"),
        ("a.csv", "Y (m);X (m);Name\n0;0,3;a\n0;0,4;b\n", {"radius": 0.1}, "a=b"),
        ("a.txt", "0 1 -60\n1 0 -95\n1 2 -70\n2 1 -70\n", {"threshold": -90}, "1<0 1=2"),
        ("a.csv", "tx,rx,path loss (dB)\na,b,60\nb,a,95\n", {"threshold": -90}, "b<a"),
        ("a.csv", "tx,rx,PRR\na,b,90%\nb,a,40%\n", {"threshold": 0.5}, "b<a"),
        (
            "a.csv",
            "tx,rx,pdr\na,b,0.9\nb,a,0.4\n",
            {"threshold": 0, "weight": "pdr"},
            "b<a:0.9 a<b:0.4",
        ),
        ("a.csv", "1,.9,.1\n.8,1,.7\n0,.6,1\n", {"threshold": 0.5}, "1=2 2=3"),
        ("a.k7", K7, {"threshold": 0.25}, "a=b"),
        ("a.k7", K7, {"threshold": -80}, "b<a"),
        (
            "a.m",
            f"%{{\nA = [0 2; 2 0]\n%}}\nA = {TRIANGLE}; L = [2 -1 -1; -1 2 -1; -1 -1 2];",
            {},
            "1=2 2=3 1=3",
        ),
        ("a.m", "w = 1/4;\nnet.A = [0 w 0\n0 0 1 - 0.5\n2*w 0 0];", {}, "1<2:0.25 2<3:0.5 3<1:0.5"),
        ("a.m", "G = graph({'a' 'b'}, {'b' 'c'}, [2 3]);", {}, "a=b:2 b=c:3"),
        ("a.m", 'plot(graph(1, 2:3, [], ["hub" "p" "q"]))\nx = 1;', {}, "hub=p hub=q"),
        ("a.m", "s = 1:3; t = [2:3 1];", {"directed": True}, CYCLE),
        ("a.m", "A = full(sparse([1 2 3], [2 3 1], 1, 3, 3));", {}, CYCLE),
        ("a.m", "edges = [1 2; 2 3; 3 1];", {"directed": True}, CYCLE),
        (
            "a.m",
            f"if big\nA = {TRIANGLE};\nelse\nA = [0 3; 3 0];\nend",
            {"variable": "A@4"},
            "1=2:3",
        ),
        ("a.m", "P = [0 1 2 3; 0 0 0 0];", {"radius": 1}, "1=2 2=3 3=4"),
        ("a.txt", "A =\n\n   (3,1)   1\n   (1,2)   1\n   (2,3)   1\n", {}, CYCLE),
        ("a.txt", "[0, 1, 0]\n[0, 0, 1]\n[1, 0, 0]\n", {}, CYCLE),
        ("a.txt", "[(1, 2), (2, 3), (3, 1)]", {"directed": True}, CYCLE),
        ("a.txt", "[[False  True]\n [ True False]]", {}, "1=2"),
        ("a.txt", "1: 2 3\n2: 1\n3: 1\n", {}, "1=2 1=3"),
        ("a.json", "[[1, 2], [0], [0]]", {}, "0=1 0=2"),
        ("a.json", '{"names": ["a", "b"], "L": [[2, -2], [-2, 2]]}', {}, "a=b:2"),
        (
            "a.json",
            '{"a": {"g": [[0, 1], [1, 0]]}, "b": {"g": [[2, -2], [-2, 2]]}}',
            {"variable": "b.g"},
            "1=2:2",
        ),
        (
            "a.json",
            '{"nodes": [{"name": "a"}, {"name": "b"}], "directed": false, '
            '"links": [{"source": 1, "target": 0, "value": 3}]}',
            {},
            "a=b:3",
        ),
        ("a.yaml", "no: [007]\n007: [no]\n", {}, "no=007"),
        (
            "a.yaml",
            "- {id: a, sends_to: [b]}\n- {id: b, sends_to: [c]}\n- {id: c}\n",
            {},
            "b<a c<b",
        ),
        (
            "a.yaml",
            "base: &b {peers: [hub]}\nteam:\n  p: {<<: *b}\n  q: *b\n  hub: {peers: [p, q]}\n",
            {},
            "hub=p hub=q",
        ),
        (
            "a.yaml",
            "team:\n- {id: a, position: [0, 0]}\n- {id: b, position: [0, 1]}\n",
            {"radius": 1},
            "a=b",
        ),
        (
            "a.gv",
            "/* { */ digraph { graph [rankdir=LR]; edge [weight=2]; "
            '"a":n -> {b c} [label=<<b>}</b>>]; '
            "subgraph s { edge [weight=3] b -> c } c -> d [dir=both] }",
            {},
            "a<b:2 a<c:2 b<c:3 c=d:2",
        ),
        ("a.gv", "strict graph { 1 [label=p]; 1 -- 2 [weight=2]; 2 -- 1 [weight=5] }", {}, "p=2:5"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_forms(name, content, keys, expected):
    graph, remarks = read(content, name, **keys)
    assert arcs_of(graph) == arcs(expected)
    assert [text for text in remarks.warnings if "weight 1" not in text] == []


@pytest.mark.parametrize(
    ("content", "expected", "doubt"),
    [
        (",1,2,3\n1,,4,0\n2,4,,6\n3,0,6,\n", "1=2:4 2=3:6", "graph.header"),
        ("1 20 5\n2 30 5\n3 30 6\n4 20 6\n5 20 7\n", None, "graph.radius"),
        ('{"a": ["b"], "b": ["c"], "c": ["a"]}', "a<b b<c c<a", "graph.directed"),
        ('{"a": ["b", "cc"], "b": ["a", "c"], "c": ["b"]}', None, '"cc".*no list'),
        ("[[1, 3], [0, 2], [1, 3], [0, 2]]", None, "neighbours"),
        ("graph { a -- b [label=3] }", "a=b", 'graph.weight = "label"'),
        ("4 9\n1 2\n2 3\n3 4\n", None, "count is wrong"),
        ("0 0\n0 1\n1 0\n1 1\n2 0\n2 1\n", None, "graph.radius"),
        ("tx,rx,pdr (%)\na,b,0.9\nb,a,0.8\n", "a=b", "read as fractions"),
        ("a: {out_neighbours: [b]}\nb: {out_neighbours: []}\n", "a<b", "graph.reverse"),
        ("A = [0 1 0; 0 0 1; 1 0 0];\nL = ring(6);", CYCLE, "line 2 computes L"),
        ("A = [0 1 0; 0 0 1; 1 0 0];\nW = A + A';", CYCLE, "line 2 transposes"),
        ("s = [1 2]; t = [2 3]; G = graph(s, t);\nH = addedge(G, 1, 3);", None, "line 2 adds"),
        ("tx,rx,pdr\na,b,90\nb,a,80\n", "a=b", "per cent"),
    ],
)
def test_doubts_are_named(content, expected, doubt):
    graph, remarks = read(content)
    assert expected is None or arcs_of(graph) == arcs(expected)
    assert re.search(doubt, " ".join(remarks.warnings))


@pytest.mark.parametrize(
    "content",
    [
        "sender,receiver\na,b\nb,c\n",
        "a: {sends_to: [b]}\nb: {sends_to: [c]}\nc: {}\n",
        "nodes: [a, b, c]\nlinks:\n- {tx: a, rx: b}\n- {tx: b, rx: c}\n",
    ],
)
def test_reverse_does_not_undo_a_heading_that_says_the_same(content):
    graph, remarks = read(content, reverse=True)
    assert arcs_of(graph) == arcs("b<a c<b")
    assert "only once" in remarks.warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "keys", "message"),
    [
        ("a.txt", "5\n1 2\n2 3\n3 1\n", {}, "line 1.*count, but 3 edges between 3 nodes"),
        ("a.csv", "id,x,y\n1,0,0\n2,0,1\n3,2.12341,1\n", {}, r"graph\.radius=2\.124$"),
        ("a.txt", "0.5 0.5\n1.5 0.5\n2.5 0.5\n", {}, r"graph\.radius=1$"),
        ("a.csv", "id,x,y\n1,0,0\n1,0,1\n", {"radius": 1}, "line 3.*position already"),
        ("a.csv", "id,lat,lon\n1,47.1,8.5\n2,47.2,8.5\n", {}, "Project them to metres"),
        ("a.csv", "from,to\na,b\nb,a\n", {"radius": 1}, "graph.radius joins positions"),
        ("a.csv", "from,to\na,b\nb,a\n", {"threshold": 1}, "needs a column"),
        ("a.csv", "from,to\na,b\nb,a\n", {"variable": "A"}, "graph.variable picks"),
        ("a.csv", "tx,rx,rssi\na,b,-70\nb,a,-81\n", {}, r"graph\.threshold=-81$"),
        ("a.csv", "tx,rx,pdr\na,b,1.2\nb,a,1\n", {}, "holds 1.2, but a delivery ratio"),
        ("a.csv", "tx,rx,pdr\na,b,1\nb,a,1\n", {"threshold": -90}, "from 0 to 1"),
        (
            "a.m",
            f"A = {TRIANGLE};\nB = 2*{TRIANGLE};",
            {},
            r"A \(3 × 3, line 1\), B \(3 × 3, line 2\).*variable=A",
        ),
        (
            "a.m",
            "if a\ns=[1 2]; t=[2 3];\nelse\ns=[1 1]; t=[2 3];\nend\nG = graph(s,t);",
            {},
            "several",
        ),
        ("a.m", f"A = {TRIANGLE};\nA(1,2) = 0;", {}, "line 2 computes more"),
        ("a.m", f"A = {TRIANGLE};\nA = A + A';", {}, "line 2 computes more"),
        ("a.m", "G = graph([1 2], [2 3]);\nG = addedge(G, 3, 1);", {}, "line 2 computes more"),
        ("a.py", "A = [[0,1,1],[1,0,1],[1,1,0]]\nA[0][1] = 0", {}, "line 2 computes more"),
        ("a.m", f"A = {TRIANGLE};\nif (cut) A(1,2) = 0; end", {}, "line 2 computes more"),
        ("a.m", f"A{{1}} = {TRIANGLE};\nA{{1}}(1,2) = 0;", {}, "line 2 computes more"),
        ("a.m", "G = graph(1, 2:3);\nG.Edges.Weight = [2; 3];", {}, "line 2 computes more"),
        ("a.m", "pos = [0 0; 1 0; 3 0; 4 0];", {}, r"graph\.radius=2$"),
        ("a.csv", "id,x0,tau\n1,2,0.1\n2,3,0.1\n3,1,0.1\n", {}, r"agents\.file"),
        ("a.m", "A = [0 1 1; 1 0; 1 1 0];", {}, "row 2 of A has 2 entries"),
        ("a.m", "A = [0 1 1; 1 0 1\nx = 2;", {}, "line 1.*never closed"),
        ("a.m", "A = [0 1; 0 0];\nL = ring(5);", {}, "does not write its graph out"),
        ("a.txt", "[[0 1 ... 0]\n ...\n [1 0 ... 0]]", {}, "in place of some entries"),
        ("a.json", '{"a": ["b"], "b": ["a"], "a": []}', {}, '"a" is there twice'),
        ("a.json", '{"a": ["b"],\n"b": ["a"]', {}, "line 2: not valid JSON"),
        ("a.json", '{"A": [[0,1],[1,0]], "W": [[0,2],[2,0]]}', {}, "several keys"),
        ("a.json", '{"A": [[0,1],[1,0]]}', {"variable": "B"}, 'keys there are "A"'),
        ("a.yaml", "a: !!python/object/apply:os.getcwd []\n", {}, "no graph in it"),
        ("a.txt", "0 0", {"threshold": -90}, "needs a column of delivery ratios"),
        ("a.dot", "graph { a -- b }\ngraph { c -- d }", {}, "line 2.*Keep one graph"),
        ("a.dot", "graph {\n a -- b\n c -- ; }", {}, "not valid DOT"),
        (
            "a.xlsx",
            workbook(A=sheet([[0, 1], [1, 0]]), B=sheet([[0, 2], [2, 0]])),
            {},
            "several sheets",
        ),
        ("a.xlsx", workbook(A=sheet([[0, 1], [1, 0]]))[:-40], {}, "not a readable workbook"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(name, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, name, **keys)


@pytest.mark.parametrize("cell", ['t="e"><v>#DIV/0!</v>', "><f>1+1</f><v/>"])
def test_a_cell_without_a_value_is_not_taken_for_zero(cell):
    rows = sheet(1 - np.eye(5)).replace('"B1"><v>1.0</v>', f'"B1" {cell}'.replace(" >", ">"))
    with pytest.raises(InputError, match=r'line 1: "#\S+" is not a number'):
        read(workbook(A=rows))


def test_an_error_in_an_old_workbook_is_mentioned():
    assert "#DIV/0!" in sample("error.xls")[1].warnings[0]


@pytest.mark.parametrize(
    ("content", "seems"),
    [
        (b"%PDF-1.4\n\0", "PDF"),
        (binary(np.savez, np.eye(3)), ".npz"),
        (b"\x80\x04\x95\0\0", "pickle"),
        (b"\1\2\0\0\7\0\0\xff" * 9, "binary data"),
        ('<?xml version="1.0"?>\n<simconf><mote/></simconf>', "Cooja"),
        ('<?xml version="1.0"?>\n<gexf><graph/></gexf>', "GEXF"),
        ("<launch>\n<node name='a'/>\n</launch>", "robot simulator"),
        ("<!DOCTYPE html>\n<html></html>", "web page"),
        ("$node_(0) set X_ 5.0\n$node_(0) set Y_ 2.0\n", "ns-2"),
        ("[General]\nnetwork = Grid\n*.hosts = 4\n", "settings"),
        ("int main() {\n  link(1, 2);\n  link(2, 3);\n  return 0;\n}\n", "program"),
        ("a -> b\nb -> c\nc -> a\n", "arrows"),
        ("1 2 3 4 5\n2 1\n3 1 4\n4 1 3 5\n5 1 4\n", "neighbour lists"),
        (
            "We put four robots in the hall.\nEach one hears the next, mostly.\n"
            "The last\nis far away from all the other ones.\n",
            "prose",
        ),
        ('{"name": "etcon", "version": 1}', "JSON"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_other_forms_get_one_sentence(content, seems):
    with pytest.raises(InputError, match=f"seems to be [^;]*{seems}[^;]*; ") as refusal:
        read(content)
    assert not re.search(r"line \d|cells|\. [A-Z]", str(refusal.value))


LAUGHS = "a0: &a0 [x, x]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(12)
)
CORNERS = '<row r="1"><c r="A1"><v>1</v></c></row><row r="{0}"><c r="XFD{0}"><v>1</v></c></row>'


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.yaml", LAUGHS),
        ("a.yaml", "a: " + "[" * 99 + "]" * 99),
        ("a.yaml", "a0: &a0 [x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(99))),
        ("a.json", '{"a":' * 99 + "1" + "}" * 99),
        ("a.json", '{"a":' * 99_999),
        ("a.m", "A = " + "[" * 99),
        ("a.m", "s = 1:999999;\n" + "t = [s s s s s s s s s s s s];\n"),
        ("a.dot", "graph {" + "{" * 30 + "a -- b" + "}" * 31),
        ("a.xlsx", workbook(A=CORNERS.format(1000))),
        ("a.xlsx", workbook(A=CORNERS.format(1048576))),
    ],
    ids=range(10),
)
def test_small_files_that_would_grow_without_bound(name, content):
    with pytest.raises(InputError, match=r"the limit of|nested more than"):
        read(content, name)


def test_a_heading_alone_is_no_edge():
    with pytest.raises(InputError, match="a heading, and no rows"):
        read("sender,receiver\n")


def test_a_damaged_first_gain_is_not_taken_for_a_title():
    with pytest.raises(InputError, match="line 1: expected gain"):
        read("gian 0 1 -60\ngain 1 0 -61\ngain 1 2 -62\ngain 2 1 -63\n", threshold=-90)


def test_a_node_saved_with_an_exponent_is_the_same_node():
    assert arcs_of(read("1,2E+00\n2,3E+00\n3,1E+00\n", directed=True)[0]) == arcs(CYCLE)


def test_a_packed_workbook_counts_as_unpacked(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read(workbook(A=" " * 2**21))


@pytest.mark.parametrize("seed", range(12))
def test_the_least_radius_is_that_at_which_the_last_two_groups_meet(seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 9, (3 + 2 * seed, 2 + seed % 2)) * [1, seed % 3, 1][: 2 + seed % 2]
    group = list(range(len(points)))
    for i, j in sorted(combinations(group, 2), key=lambda pair: math.dist(*points[list(pair)])):
        if group[i] != group[j]:
            group = [group[i] if own == group[j] else own for own in group]
            last = math.dist(points[i], points[j])
    assert least_radius([tuple(map(float, point)) for point in points]) == pytest.approx(last)


def test_positions_follow_the_agents_that_repair_keeps():
    text = "name,x,y,tau\nfar,9,9,0\na,0,0,0.1\nb,0,1,0.2\n"
    keys = {"radius": 1, "component": "largest", "x0": "positions", "agents": {"file": "p.csv"}}
    found = scenario(text, "p.csv", **keys)
    assert (found.names, found.tau) == (["a", "b"], [0.1, 0.2])
    assert found.positions == found.x0 == [(0, 0), (0, 1)]
    assert Scenario.from_document(found.to_document()) == found
    assert scenario(found.to_toml(), "again.toml") == found


def test_nodes_positions_come_with_their_graph():
    nodes = [{"id": "a", "pos": [0, 1]}, {"id": "b", "x": 2, "y": 3}]
    text = json.dumps({"nodes": nodes, "edges": [["a", "b"], ["b", "a"]]})
    assert read(text)[0].positions == [(0, 1), (2, 3)]


@pytest.mark.parametrize(
    ("name", "content", "x0"),
    [
        ("a.m", f"A = {TRIANGLE}; x0 = [3 -1 0.5]';", [3, -1, 0.5]),
        ("a.m", f"A = {TRIANGLE}; X_0 = [1 2 3; 4 5 6];", [(1, 4), (2, 5), (3, 6)]),
        ("a.mat", binary(savemat, {"A": 1 - np.eye(3), "x0": [1, 2, 4]}), [1, 2, 4]),
        ("a.json", '{"A": [[0, 1], [1, 0]], "x0": [5, 6]}', [5, 6]),
    ],
    ids=range(4),
)
def test_an_x0_beside_the_matrix_is_offered(name, content, x0):
    offered = scenario(content, name)
    assert offered.x0 != x0
    assert "agents.x0=file" in " ".join(offered.notes)
    assert scenario(content, name, x0="file").x0 == x0


def losses(found):
    return {(row.id, speaker): link.loss for row in found.rows for speaker, link in row.links}


def test_delivery_ratios_become_the_losses():
    path = SAMPLES / "delivery-ratios.csv"
    found = etcon.scenario(path, threshold=0.5)
    assert losses(found) == {(2, 1): 0.2, (1, 2): 0.1, (3, 2): 0.5, (2, 3): 0.4}
    assert losses(Scenario.from_document(found.to_document())) == losses(found)
    assert losses(etcon.scenario(path, threshold=0.5, reverse=True))[1, 2] == 0.2
    assert set(losses(etcon.scenario(path, threshold=0.5, loss=0.3)).values()) == {0.3}
    own = [{"edge": [2, 1], "delay": 0.01}, {"edge": [1, 2], "loss": 0.7}]
    assert losses(etcon.scenario(path, links=own)) == losses(found) | {(1, 2): 0.7}


def test_losses_follow_the_agents_that_repair_keeps():
    text = "src,dst,pdr\n1,2,0.1\n2,3,0.9\n3,2,0.7\n"
    found = scenario(text, "t.csv", threshold=0.5, component="largest")
    assert (found.names, losses(found)) == (["2", "3"], {(2, 1): 0.1, (1, 2): 0.3})


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_one_workbook_holds_the_graph_and_the_agents(kind):
    path = SAMPLES / f"lab.{kind}"
    found = etcon.scenario(path, agents={"file": path})
    assert (found.x0, found.tau) == ([1.5, -2, 3], [0.01, 0.02, 0.03])


def test_a_sheet_of_agents_is_named_where_there_are_several():
    runs = {name: sheet([["id", "x0"], [1, 0], [2, x]]) for name, x in (("Mon", 1), ("Tue", 2))}
    Path("a.xlsx").write_bytes(workbook(**runs))
    pair = {"graph": {"kind": "line", "n": 2}, "agents": {"file": "a.xlsx"}}
    with pytest.raises(InputError, match=r"agents\.sheet=Mon"):
        etcon.scenario(pair)
    assert etcon.scenario(pair, sheet="tue").x0 == [0, 2]

"""Generated graphs, and the repair of given ones."""

import re
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import etcon
from etcon.scenarios.convergence import convergence
from etcon.scenarios.graphs.generators import KINDS
from support import etcon as command
from support import etcon_json
from support.graphs import adjacency_of, balanced_digraph


def generated(kind, n=12, **keys):
    return etcon.scenario({"graph": {"kind": kind, "n": n}}, **keys)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("ring", nx.cycle_graph(12)),
        ("directed-ring", nx.cycle_graph(12, nx.DiGraph)),
        ("line", nx.path_graph(12)),
        ("star", nx.star_graph(11)),
        ("complete", nx.complete_graph(12)),
        ("grid", nx.grid_2d_graph(3, 4)),
    ],
)
def test_shapes(kind, expected):
    assert (adjacency_of(generated(kind)) == nx.to_numpy_array(expected)).all()


@pytest.mark.parametrize("kind", ["random", "geometric", "small-world"])
def test_the_seed_decides_a_random_graph(kind):
    first, again, other = (generated(kind, 40, seed=seed).edges for seed in (1, 1, 2))
    assert first == again != other


def test_a_random_graph_has_degree_two():
    assert set(generated("random", 250).degree) == {2}


@pytest.mark.parametrize("n", [2, 3, 30])
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_passes(simulate, kind, n):
    assert simulate(generated(kind, n), duration=2.0).verdict == "pass"


@given(seed=st.integers(0, 2**32), size=st.integers(2, 30), decades=st.floats(0.01, 4))
def test_balancing_keeps_every_edge_and_moves_the_weights_least(seed, size, decades):
    rng = np.random.default_rng(seed)
    original = balanced_digraph(rng, size)
    # Of all balanced graphs, `original` is the nearest to this one in relative entropy.
    potential = 10 ** rng.uniform(0, decades, size)
    skewed = original * potential[:, None] / potential
    repaired = adjacency_of(etcon.scenario(skewed, balance=True))
    assert repaired.sum(axis=0) == pytest.approx(repaired.sum(axis=1), rel=1e-12)
    assert repaired == pytest.approx(original, rel=1e-6)


@pytest.mark.slow
def test_the_keys_that_a_refusal_names_lead_to_a_pass(tmp_path):
    (tmp_path / "net.txt").write_text("% asym posweighted\na b 90\nb c 2\nc a 7\nc b 1\nd a 1\n")
    slow = ["net.txt", "--set=agents.tau=0.2"]
    refusal = command("simulate", *slow, cwd=tmp_path, code=2).stderr
    remedy = re.search("To repair it, add: (.*)", refusal)[1].split()
    assert remedy[1::2] == ["graph.component=largest", "graph.balance=true", "graph.scale=auto"]
    done = command("simulate", *slow, *remedy, cwd=tmp_path, code=0)
    assert re.search('Dropped "d"[\\s\\S]*Balanced[\\s\\S]*Multiplied', done.stderr)
    agents = etcon_json("design", *slow, *remedy, cwd=tmp_path)["agents"]
    assert [agent["name"] for agent in agents] == ["a", "b", "c"]


def test_the_rate_of_a_large_graph_needs_no_dense_matrix():
    rate, exact = convergence(generated("ring", 3000))
    assert exact
    assert rate == pytest.approx(2 - 2 * np.cos(2 * np.pi / 3000), rel=1e-4)


@pytest.mark.slow
def test_memory_for_reading_grows_linearly_with_the_edges(tmp_path):
    def peak(size):
        path = tmp_path / "ring.txt"
        path.write_text("".join(f"{k} {(k + 1) % size} {1 + k % 3}\n" for k in range(size)))
        tracemalloc.start()
        try:
            assert etcon.scenario(path, directed=True, balance=True).size == size
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)  # imports
    assert peak(16_000) < 12 * peak(2000)

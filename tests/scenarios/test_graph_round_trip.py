"""A random graph, written in a random form, comes back the same or with its doubt named."""

import re

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from etcon import InputError
from support.graph_files import WRITERS, read

SETTLING_KEY = re.compile(r"graph\.(header|format|directed|variable)")


@st.composite
def adjacency_matrices(draw):
    """Connected, but perhaps with agents that only listen or only speak."""
    size = draw(st.integers(3, 7))
    weights = st.sampled_from(draw(st.sampled_from([[1], [1, 2, 3, 4], [0.25, 1, 1.5, 12]])))
    agents = st.integers(0, size - 1)
    order = draw(st.permutations(range(size)))
    tree = [(order[k], order[draw(st.integers(0, k - 1))]) for k in range(1, size)]
    adjacency = np.zeros((size, size))
    for i, j in tree + draw(st.lists(st.tuples(agents, agents), max_size=2 * size)):
        adjacency[(i, j) if draw(st.booleans()) else (j, i)] = draw(weights) * (i != j)
    return np.maximum(adjacency, adjacency.T) if draw(st.booleans()) else adjacency


def outcome(adjacency, form):
    try:
        graph, remarks = read(WRITERS[form](adjacency), form)
    except InputError as error:
        return "doubt" if SETTLING_KEY.search(str(error)) else f"refused: {error}"
    found = np.zeros((graph.size, graph.size))
    for i, j, weight in graph.edges:
        found[i - 1, j - 1] = weight
    if found.shape == adjacency.shape and np.allclose(found, adjacency):
        return "same"
    return "doubt" if SETTLING_KEY.search(" ".join(remarks.warnings)) else f"misread: {graph}"


@settings(max_examples=400)
@given(adjacency_matrices(), st.sampled_from(list(WRITERS)))
def test_the_same_graph_or_a_named_doubt(adjacency, form):
    assert outcome(adjacency, form) in ("same", "doubt")


def test_no_form_is_in_doubt_for_an_ordinary_graph():
    adjacency = np.roll(np.diag([0.5, 1, 2, 1, 3.0]), 1, axis=1) + np.eye(5, k=3)
    assert {form: outcome(adjacency, form) for form in WRITERS} == dict.fromkeys(WRITERS, "same")

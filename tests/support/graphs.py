"""Graphs for tests."""

import numpy as np

PAPER_LAPLACIAN = np.array(
    [[2, -1, 0, 0, -1], [0, 2, 0, 0, -2], [-2, 0, 2, 0, 0], [0, -1, -2, 3, 0], [0, 0, 0, -3, 3]]
)
PAPER_ADJACENCY = np.diag(np.diag(PAPER_LAPLACIAN)) - PAPER_LAPLACIAN
PAPER_X0 = [-1.0, 0.0, 2.0, 1.0, 2.0]


def balanced_digraph(rng, size):
    """A sum of weighted cycles, of which the first visits everyone."""
    adjacency = np.zeros((size, size))
    for length in (size, *rng.integers(2, size + 1, rng.integers(0, 4))):
        cycle = rng.permutation(size)[:length]
        adjacency[cycle, np.roll(cycle, -1)] += rng.uniform(0.3, 2.0)
    return adjacency


def adjacency_of(scenario):
    adjacency = np.zeros((scenario.size, scenario.size))
    for listener, speaker, weight in scenario.edges:
        adjacency[listener - 1, speaker - 1] = weight
    return adjacency

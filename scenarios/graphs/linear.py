"""Sparse linear algebra on graphs, with work that stays bounded however the graph is shaped."""

from collections.abc import Callable
from typing import Any

import numpy
from scipy import sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from etcon.scenarios.graphs.graph import Graph

_FACTOR_WORK = 2e10  # operations, as bounded by the envelope


def adjacency(graph: Graph) -> Any:
    table = numpy.array(graph.edges)
    rows, columns = (table[:, k].astype(numpy.int32) - 1 for k in (0, 1))
    return sparse.csr_array((table[:, 2], (rows, columns)), shape=(graph.size, graph.size))


def root_groups(weights: Any) -> list[Any]:
    """The indices in each strongly connected group that listens to nobody outside itself."""
    count, labels = connected_components(weights, connection="strong")
    edges = weights.tocoo()
    closed = numpy.ones(count, dtype=bool)
    closed[labels[edges.row][labels[edges.row] != labels[edges.col]]] = False
    members = numpy.flatnonzero(closed[labels])
    members = members[numpy.argsort(labels[members], kind="stable")]
    groups = numpy.split(members, numpy.flatnonzero(numpy.diff(labels[members])) + 1)
    return sorted(groups, key=lambda group: group[0])


def symmetric_laplacian(weights: Any) -> Any:
    """The Laplacian of W + Wᵀ."""
    both = weights + weights.T
    return sparse.csr_array(sparse.diags_array(both.sum(axis=1)) - both)


def direct_solver(laplacian: Any) -> Callable[[Any], Any] | None:
    """A solver of L x = b for b that sums to 0, or None if factorising might take long.

    Rings, lines and grids, on which iteration is slow, are the graphs that factorise cheaply.
    """
    order = reverse_cuthill_mckee(sparse.csr_matrix(laplacian), symmetric_mode=True)
    banded = laplacian[order][:, order]
    first = numpy.minimum.reduceat(banded.indices, banded.indptr[:-1])
    size = laplacian.shape[0]
    # The rows that are still open when a column is eliminated bound that column's fill.
    front = numpy.cumsum(numpy.bincount(first, minlength=size)) - numpy.arange(size)
    if numpy.sum(front.astype(float) ** 2) > _FACTOR_WORK:
        return None
    try:
        # Holding the last agent at 0 removes the null space.
        factors = splu(sparse.csc_matrix(laplacian[:-1, :-1]), diag_pivot_thresh=0.0)
    except RuntimeError:  # singular to working precision
        return None

    def solve(right: Any) -> Any:
        solution = numpy.append(factors.solve(right[:-1]), 0.0)
        return solution - solution.mean()

    return solve

"""Sparse linear algebra on graphs, with work that stays bounded however the graph is shaped."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy
from scipy import sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.sparse.linalg import lgmres, splu

from etcon.scenarios.graphs.graph import Graph

_FACTOR_WORK = 2e10  # operations, as bounded by the envelope
_RESTARTS = 100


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


def factorises_cheaply(matrix: Any) -> bool:
    """Rings, lines and grids do, and those are the graphs on which iteration is slow."""
    pattern = abs(matrix) + abs(matrix.T)
    order = reverse_cuthill_mckee(sparse.csr_matrix(pattern), symmetric_mode=True)
    banded = pattern[order][:, order]
    first = numpy.minimum.reduceat(banded.indices, banded.indptr[:-1])
    size = pattern.shape[0]
    # The rows that are still open when a column is eliminated bound that column's fill.
    front = numpy.cumsum(numpy.bincount(first, minlength=size)) - numpy.arange(size)
    return bool(numpy.sum(front.astype(float) ** 2) <= _FACTOR_WORK)


def solver(matrix: Any) -> Callable[[Any], Any]:
    """A solver of M X = B, where M is a block of a Laplacian, or its transpose, and regular."""
    factors = cache(lambda: splu(sparse.csc_matrix(matrix), diag_pivot_thresh=0.0))
    if factorises_cheaply(matrix):
        return lambda right: factors().solve(right)
    scaling = sparse.diags_array(1 / matrix.diagonal())

    def solve(right: Any) -> Any:
        columns = []
        for column in right.T:
            found, unfinished = lgmres(
                matrix, column, rtol=1e-10, atol=0.0, maxiter=_RESTARTS, M=scaling
            )
            if unfinished:
                return factors().solve(right)
            columns.append(found)
        return numpy.column_stack(columns)

    return solve


def direct_solver(laplacian: Any) -> Callable[[Any], Any] | None:
    """A solver of L x = b for b that sums to 0, or None if factorising might take long."""
    if not factorises_cheaply(laplacian):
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

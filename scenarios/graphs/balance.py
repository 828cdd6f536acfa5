"""Balancing a strongly connected graph.

Of all balanced weights on the same edges, those closest to the given ones in relative entropy are
w_ij exp(u_i − u_j), where u minimises their sum. Newton's method finds u.
"""

from typing import Any

import numpy
from scipy import sparse
from scipy.sparse.linalg import cg

from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.graphs.linear import adjacency, direct_solver, symmetric_laplacian

_NEWTON_STEPS = 60
_ITERATIONS = 300


def balanced(graph: Graph) -> Graph:
    pattern = adjacency(graph).tocoo()  # in the order of graph.edges, as both are sorted
    rows, columns, weights = pattern.row, pattern.col, pattern.data

    def totals(weights: Any) -> tuple[Any, Any]:
        out, into = (numpy.bincount(ends, weights, graph.size) for ends in (rows, columns))
        return out - into, out + into

    for _ in range(_NEWTON_STEPS):
        surplus, degree = totals(weights)
        if numpy.all(numpy.abs(surplus) <= 1e-14 * degree):
            break
        matrix = sparse.csr_array((weights, (rows, columns)), shape=pattern.shape)
        step = _solve(symmetric_laplacian(matrix), -surplus, degree)
        change = step[rows] - step[columns]
        largest = numpy.abs(change).max()
        if not 1e-14 < largest < numpy.inf:
            break
        # A step that changes no weight by more than a factor e always lowers the sum.
        weights = weights * numpy.exp(change / max(1.0, largest))
    surplus, degree = totals(weights)
    root = int(numpy.argmax(degree)) + 1
    return graph.reweighted(_settle(graph, weights.tolist(), surplus.tolist(), root))


def _solve(laplacian: Any, right: Any, diagonal: Any) -> Any:
    right = right - diagonal * (right.sum() / diagonal.sum())
    with numpy.errstate(all="ignore"):
        scaling = sparse.diags_array(1 / diagonal)
        step, unfinished = cg(laplacian, right, rtol=1e-4, maxiter=_ITERATIONS, M=scaling)
        solve = direct_solver(laplacian) if unfinished else None
        return solve(right) if solve else step


def _settle(graph: Graph, weights: list[float], surplus: list[float], root: int) -> list[float]:
    """Cancel what imbalance is left, exactly, by adding weight along paths from and to `root`."""
    for sign, backwards in ((1, False), (-1, True)):
        load = [0.0, *(max(sign * own, 0.0) for own in surplus)]
        tree = graph.search_tree(root, backwards=backwards)
        for agent, (parent, edge) in reversed(tree.items()):
            weights[edge] += load[agent]
            load[parent] += load[agent]
    return weights

"""How fast a graph can bring its agents together."""

import warnings
from typing import Any, NamedTuple

from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.scenario import Scenario

_DENSE_AGENTS = 1000
_ITERATION_WORK = 3e8  # entries of the matrix visited


class Convergence(NamedTuple):
    """With continuous communication, the distance from the limit shrinks as exp(−rate · t).

    For the exact average, the rate is λ₂ of (L + Lᵀ)/2, which holds from the start. For other tasks
    it is the smallest real part of L's eigenvalues other than 0, which holds in the long run.
    """

    rate: float
    exact: bool  # if not, the search was cut short and the true rate is at most this


def convergence(scenario: Scenario) -> Convergence:
    import numpy

    if scenario.task_kind != "average":
        return _slowest_mode(scenario)
    if scenario.size > _DENSE_AGENTS:
        return _sparse(Graph(scenario.names, scenario.edges))
    weights = numpy.zeros((scenario.size, scenario.size))
    for i, j, weight in scenario.edges:
        weights[i - 1, j - 1] += weight / 2
        weights[j - 1, i - 1] += weight / 2
    values = numpy.linalg.eigvalsh(numpy.diag(weights.sum(axis=1)) - weights)
    floor = 1e-13 * float(values[-1])  # below this, rounding hides the value
    return Convergence(max(float(values[1]), floor), bool(values[1] > floor))


def _slowest_mode(scenario: Scenario) -> Convergence:
    """Group by group, since along a chain of groups rounding would swamp the eigenvalues."""
    import numpy
    from scipy.sparse.csgraph import connected_components

    from etcon.scenarios.targets import Theory

    theory = Theory(scenario)
    laplacian = theory.laplacian
    labels = connected_components(laplacian, connection="strong")[1]
    sizes = numpy.bincount(labels)
    alone = laplacian.diagonal()[sizes[labels] == 1]
    found = [Convergence(float(alone[alone > 0].min(initial=numpy.inf)), True)]
    groups = numpy.split(numpy.argsort(labels, kind="stable"), numpy.cumsum(sizes)[:-1])
    for group in (group for group in groups if len(group) > 1):
        is_root = bool(labels[group[0]] == labels[theory.roots[0]])
        found.append(_leftmost(laplacian[group][:, group], skip=int(is_root)))
    return Convergence(min(rate for rate, _ in found), all(exact for _, exact in found))


def _leftmost(block: Any, skip: int) -> Convergence:
    """The smallest real part of an eigenvalue, after `skip` that are 0."""
    import numpy
    from scipy.sparse.linalg import ArpackError, eigs

    from etcon.scenarios.graphs.linear import factorises_cheaply

    size, unit = block.shape[0], block.diagonal().max()
    start = numpy.random.default_rng(0).random(size)
    search: dict[str, Any] = {"k": 4, "v0": start, "tol": 1e-6, "return_eigenvectors": False}
    try:
        if size <= _DENSE_AGENTS // 2:
            values = numpy.linalg.eigvals(block.toarray())
        elif factorises_cheaply(block):
            values = eigs(block.tocsc(), sigma=-1e-9 * unit, maxiter=50, **search)
        else:
            steps = int(max(30, _ITERATION_WORK / (20 * block.nnz + 400 * size)))
            values = eigs(block, which="SR", maxiter=steps, **search)
    except ArpackError:
        return Convergence(float(block.diagonal().sum()) / (size - skip), False)
    rate, floor = float(numpy.sort(values.real)[skip]), 1e-13 * float(unit)
    return Convergence(max(rate, floor), rate > floor)


def _sparse(graph: Graph) -> Convergence:
    import numpy
    from scipy import sparse
    from scipy.sparse.linalg import LinearOperator, lobpcg

    from etcon.scenarios.graphs.linear import adjacency, direct_solver, symmetric_laplacian

    laplacian = symmetric_laplacian(adjacency(graph) / 2)
    unit = laplacian.diagonal().max()
    laplacian = laplacian / unit
    start = numpy.random.default_rng(0).standard_normal((graph.size, 1))
    steps = int(min(500, max(30, _ITERATION_WORK / (laplacian.nnz + 10 * graph.size))))
    guide: Any = sparse.diags_array(1 / laplacian.diagonal())
    if solve := direct_solver(laplacian):
        operator: Any = LinearOperator
        guide = operator(laplacian.shape, lambda b: solve(b.ravel() - b.mean()), dtype=float)
        steps = 40
    with warnings.catch_warnings(action="ignore"):  # running out of steps is reported below
        ones = numpy.ones((graph.size, 1))
        found = lobpcg(laplacian, start, M=guide, Y=ones, tol=1e-13, maxiter=steps, largest=False)
    vector = found[1][:, 0] - found[1][:, 0].mean()
    vector /= numpy.linalg.norm(vector)
    image = laplacian @ vector
    rate = max(float(vector @ image), 1e-16)  # a Rayleigh quotient, so never below λ₂
    residual = float(numpy.linalg.norm(image - rate * vector))
    return Convergence(rate * float(unit), residual < 0.01 * rate)

"""How fast a graph can bring its agents together."""

import warnings
from typing import Any, NamedTuple

from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.scenario import Scenario

_DENSE_AGENTS = 1000
_ITERATION_WORK = 3e8  # entries of the matrix visited


class Convergence(NamedTuple):
    """With continuous communication, ‖x − x̄‖ shrinks at least as fast as exp(−rate · t)."""

    rate: float  # λ₂ of (L + Lᵀ)/2
    exact: bool  # if not, the search was cut short and λ₂ is at most `rate`


def convergence(scenario: Scenario) -> Convergence:
    import numpy

    if scenario.size > _DENSE_AGENTS:
        return _sparse(Graph(scenario.names, scenario.edges))
    weights = numpy.zeros((scenario.size, scenario.size))
    for i, j, weight in scenario.edges:
        weights[i - 1, j - 1] += weight / 2
        weights[j - 1, i - 1] += weight / 2
    values = numpy.linalg.eigvalsh(numpy.diag(weights.sum(axis=1)) - weights)
    floor = 1e-13 * float(values[-1])  # below this, rounding hides the value
    return Convergence(max(float(values[1]), floor), bool(values[1] > floor))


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

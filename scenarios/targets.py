"""Where theory says that the agents end: Π x(0), where Π = lim exp(−L t).

A root group is a strongly connected group that listens to nobody outside itself; a leader is one by
itself. It ends at ξᵀ x(0), where ξᵀ L = 0 and Σ ξ = 1. The others are followers. With H their block
of L and B their weights on the roots, they end at H⁻¹ B x_roots.

Arrays are agents × coordinates, also for scalar states.
"""

from functools import cached_property
from typing import Any, TypeAlias

import numpy
from numpy.typing import NDArray

from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.scenario import Scenario

Array: TypeAlias = NDArray[numpy.float64]


def why_unpredicted(scenario: Scenario) -> str | None:
    """The reason why theory does not say where the agents end, as a clause, or None if it does."""
    for fault in scenario.faults:
        if fault.kind == "stall" or fault.at >= scenario.duration:
            continue
        if fault.span[1] >= scenario.duration:
            return f"a {fault.kind} lasts to the end of the run"
        if not scenario.leaders and (fault.kind == "crash" or scenario.network.timeout):
            return f"a {fault.kind} shifts the point of agreement, and no leader brings it back"
    return None


class Theory:
    """What continuous communication would do. Each figure is worked out when first asked for."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    @cached_property
    def targets(self) -> Array | None:
        """True positions at the end of the run, or None if `why_unpredicted` has a reason.

        Delay, loss, disturbances and plants are left out: the distance from here is their cost.
        """
        scenario = self._scenario
        if why_unpredicted(scenario):
            return None
        agreed = self.limit(scenario.duration) - self.lag(scenario.duration)
        return agreed + self._array(scenario.offsets) if scenario.offsets else agreed

    def limit(self, t: float = 0.0) -> Array:
        """Π x(0), without the offsets, if the leaders were to stay where they are at time `t`."""
        states = self._array([row.x0 for row in self._scenario.rows])
        for leader, times, points in self._paths:
            states[leader] = [numpy.interp(t, times, coordinate) for coordinate in points.T]
        return self.project(states)

    def lag(self, t: float) -> Array:
        """How far behind `limit(t)` the followers settle, at the leaders' velocity just before."""
        velocity = numpy.zeros((self._scenario.size, self._scenario.dimension or 1))
        for leader, times, points in self._paths:
            end = max(1, int(numpy.searchsorted(times, t)))
            if end < len(times):
                velocity[leader] = (points[end] - points[end - 1]) / (times[end] - times[end - 1])
        return self._followed(self.project(velocity)) if velocity.any() else velocity

    @cached_property
    def trail(self) -> Array:
        """H⁻¹ 1: the seconds by which each agent trails leaders that share a steady velocity."""
        return self._followed(numpy.ones((self._scenario.size, 1)))[:, 0]

    def project(self, states: Array) -> Array:
        """Π `states`: where the agents would end if they started there."""
        if self._scenario.task_kind == "average":
            return numpy.tile(states.mean(axis=0), (len(states), 1))
        if not self._scenario.leaders:
            return numpy.tile(self.shares @ states, (len(states), 1))
        # Measured from one leader, so that rounding does not grow with the distance from 0.
        origin = states[self.roots[0]]
        held = numpy.zeros_like(states)
        held[self.roots] = states[self.roots] - origin
        return numpy.asarray(origin + held + self._followed(-(self.laplacian @ held)))

    @cached_property
    def shares(self) -> Array:
        """ξ: each agent's share in the value agreed on. Several leaders get equal shares."""
        size = self._scenario.size
        if self._scenario.task_kind == "average":
            return numpy.full(size, 1 / size)
        shares = numpy.zeros(size)
        shares[self.roots] = 1.0
        if not self._scenario.leaders:
            from etcon.scenarios.graphs.linear import solver

            first, rest = self.roots[:1], self.roots[1:]
            heard = -self.laplacian[first][:, rest].toarray().T
            shares[rest] = solver(self.laplacian[rest][:, rest].T)(heard)[:, 0]
        return numpy.asarray(shares / shares.sum())

    @cached_property
    def weights(self) -> Array:
        """The weights in V = Σ weight (‖x − limit‖² + χ), scaled to a mean of 1 where not 0.

        They are 1 for the exact average, ξ in a root group, p = H⁻ᵀ 1 for followers, and 0 for
        leaders. V cannot rise if `v_falls`.
        """
        if self._scenario.task_kind == "average":
            return numpy.ones(self._scenario.size)
        weights = numpy.zeros(self._scenario.size)
        if not self._scenario.leaders:
            weights[self.roots] = self.shares[self.roots] * len(self.roots)
        if len(followers := self.followers):
            from etcon.scenarios.graphs.linear import solver

            p = solver(self._block.T)(numpy.ones((len(followers), 1)))[:, 0]
            weights[followers] = p / p.mean()
        return weights

    @property
    def v_falls(self) -> bool:
        """Whether the proof that V never rises applies, given ideal links and agents."""
        if not self._scenario.leaders:
            return not len(self.followers)
        rows = [self._scenario.rows[leader] for leader in self.roots]
        return all(row.x0 == rows[0].x0 and not row.path for row in rows)

    @cached_property
    def laplacian(self) -> Any:
        from scipy import sparse

        return sparse.csr_array(sparse.diags_array(self._adjacency.sum(axis=1)) - self._adjacency)

    @cached_property
    def roots(self) -> NDArray[numpy.intp]:
        """The indices of the agents whose initial states decide the outcome."""
        if self._scenario.task_kind == "average":
            return numpy.arange(self._scenario.size)
        if self._scenario.leaders:
            return numpy.array([leader - 1 for leader in self._scenario.leaders])
        from etcon.scenarios.graphs.linear import root_groups

        return numpy.concatenate(root_groups(self._adjacency))

    @cached_property
    def followers(self) -> NDArray[numpy.intp]:
        return numpy.setdiff1d(numpy.arange(self._scenario.size), self.roots)

    @cached_property
    def _adjacency(self) -> Any:
        from etcon.scenarios.graphs.linear import adjacency

        return adjacency(Graph(self._scenario.names, self._scenario.edges))

    @cached_property
    def _block(self) -> Any:
        return self.laplacian[self.followers][:, self.followers]

    @cached_property
    def _solve(self) -> Any:
        from etcon.scenarios.graphs.linear import solver

        return solver(self._block)

    def _followed(self, right: Array) -> Array:
        """H⁻¹ `right` for the followers, and 0 for the roots."""
        result = numpy.zeros_like(right)
        if right[self.followers].any():
            result[self.followers] = self._solve(right[self.followers])
        return result

    @cached_property
    def _paths(self) -> list[tuple[int, Array, Array]]:
        """Each moving leader's index, times and states."""
        return [
            (k, numpy.array([t for t, _ in path]), self._array([x for _, x in path]))
            for k in (leader - 1 for leader in self._scenario.leaders)
            if (path := self._scenario.rows[k].path)
        ]

    @staticmethod
    def _array(values: list[Any]) -> Array:
        return numpy.array(values, dtype=float).reshape(len(values), -1)

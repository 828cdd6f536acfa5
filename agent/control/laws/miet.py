"""The paper's law for when e is measured under disturbance, which leaves no closed form."""

from collections.abc import Sequence

from etcon.agent.control.laws.base import Law, View


class Miet(Law):
    """χ̇ = σ φ̂ + 2 e ẑ; broadcast when h ≤ Δ, that is, when e² ≥ (1 − Δ/T) (χ + e²)."""

    def setup(self) -> None:
        period = self.sigma / self.degree
        self._kappa = 1 - self.delta / period
        self.min_gap = period - self.delta

    def initial_state(self) -> Sequence[float]:
        return [0.0]

    def flow(self, view: View) -> Sequence[float]:
        return [self.sigma * view.phi + 2 * (view.e * view.z)]

    def trigger(self, view: View) -> float:
        e2: float = view.e * view.e
        return e2 - self._kappa * (view.state[0] + e2)

    def jump(self, view: View, heartbeat: bool) -> Sequence[float]:
        return [0.0 if heartbeat else max(view.state[0], 0.0)]


LAW = Miet

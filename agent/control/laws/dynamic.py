"""A threshold with its own dynamics, after Yi, Liu, Dimarogonas and Johansson (2017)."""

from collections.abc import Sequence

from etcon.agent.control.laws.base import Law, View, require


class Dynamic(Law):
    """Broadcast when θ m > η, where m = d e² − σ φ̂ / 4 and η̇ = −β η − δ m.

    V = Σ (x − x̄)² + Σ χ with χ = 2 η has V̇ ≤ −Σ (1 − σ) φ̂ / 2 − Σ (β − (1 − δ) / θ) χ, hence the
    bound on θ.
    """

    def setup(
        self, theta: float = 1.0, beta: float = 1.0, delta: float = 1.0, eta0: float = 1.0
    ) -> None:
        self._beta = require("beta", beta, beta > 0, "positive")
        self._gain = require("delta", delta, 0 <= delta <= 1, "from 0 to 1")
        self._theta = require("theta", theta, theta > (1 - delta) / beta, "above (1 − delta)/beta")
        self._eta0 = require("eta0", eta0, eta0 > 0, "positive")

    def initial_state(self) -> Sequence[float]:
        return [self._eta0]

    def flow(self, view: View) -> Sequence[float]:
        return [-self._beta * view.state[0] - self._gain * self._excess(view)]

    def trigger(self, view: View) -> float:
        return self._theta * self._excess(view) - view.state[0]

    def _excess(self, view: View) -> float:
        return self.degree * float(view.e * view.e) - self.sigma * view.phi / 4


LAW = Dynamic

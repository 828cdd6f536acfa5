"""A trigger law of your own: etcon simulate paper --set agents.law=credit_law.py:Credit"""

from collections.abc import Sequence

from etcon import Law, View


class Credit(Law):
    """The paper's clock, leaking: credit that was earned long ago stops counting."""

    def setup(self, leak: float = 0.5) -> None:
        self.leak = leak
        self.share = 1 - self.delta * self.degree / self.sigma

    def initial_state(self) -> Sequence[float]:
        return [0.0]

    def flow(self, view: View) -> Sequence[float]:
        return [self.sigma * view.phi + 2 * (view.e * view.z) - self.leak * view.state[0]]

    def trigger(self, view: View) -> float:
        error = float(view.e * view.e)
        return error - self.share * (view.state[0] + error)

    def jump(self, view: View, heartbeat: bool) -> Sequence[float]:
        return [0.0 if heartbeat else max(view.state[0], 0.0)]

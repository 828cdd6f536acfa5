"""A threshold relative to disagreement, after Nowzari and Cortés (2016), without rebroadcasts."""

from etcon.agent.control.laws.base import Law, View


class Static(Law):
    """Broadcast when e² > σ φ̂ / (4 d)."""

    def trigger(self, view: View) -> float:
        return float(view.e * view.e) - self.sigma * view.phi / (4 * self.degree)


LAW = Static

"""Broadcast on a fixed period."""

from etcon.agent.control.laws.base import Law, View, require


class Periodic(Law):
    """The default period, σ/d, is the paper's minimum gap."""

    def setup(self, period: float | None = None) -> None:
        if period is None:
            period = self.sigma / self.degree
        self._period = require("period", period, period > 0, "positive")

    def trigger(self, view: View) -> float:
        return view.elapsed - self._period

    def time_to_trigger(self, view: View) -> float:
        return self._period - view.elapsed


LAW = Periodic

"""Broadcast on a fixed period."""

from etcon.agent.control.laws.base import Law, View, require
from etcon.broker.links import uniform


class Periodic(Law):
    """The default period, σ/d, is the paper's minimum gap.

    Agents that start together stay in step, which a shared radio punishes. With `scatter`, each
    takes its own phase: its first wait is drawn evenly from τ to τ + period.
    """

    def setup(self, period: float | None = None, scatter: bool = False) -> None:
        if period is None:
            period = self.sigma / self.degree
        self._period = self._first = require("period", period, period > 0, "positive")
        if require("scatter", scatter, isinstance(scatter, bool), "true or false"):
            self._first = self.tau + period * uniform("phase", self.seed, self.agent)

    def trigger(self, view: View) -> float:
        return -self.time_to_trigger(view)

    def time_to_trigger(self, view: View) -> float:
        return (self._period if view.elapsed < view.t else self._first) - view.elapsed


LAW = Periodic

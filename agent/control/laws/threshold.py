"""A decaying threshold on the error, after Seyboth, Dimarogonas and Johansson (2013)."""

from math import exp

from etcon.agent.control.laws.base import Law, View, require


class Threshold(Law):
    """Broadcast when |e| > c0 + c1 exp(−α t)."""

    def setup(self, c0: float = 1e-6, c1: float = 0.25, alpha: float = 0.5) -> None:
        self._c0 = require("c0", c0, c0 >= 0, "at least 0")
        self._c1 = require("c1", c1, c1 >= 0, "at least 0")
        self._alpha = require("alpha", alpha, alpha >= 0, "at least 0")

    def trigger(self, view: View) -> float:
        return float(abs(view.e)) - self._c0 - self._c1 * exp(-self._alpha * view.t)


LAW = Threshold

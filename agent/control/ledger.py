"""`keep_average`: running sums that give back what late and lost messages took from the average.

Each broadcast carries I = ∫ x̂ dt. A listener compares that with the integral J of the value that it
held, and owes its own state the weighted difference.
"""

from math import expm1

from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value


class Ledger:
    def __init__(self, row: Row) -> None:
        zero = row.x0 * 0.0
        self._rate = row.repay_gain * row.degree
        self._weights = dict(row.weights)
        self._held = dict.fromkeys(self._weights, (0.0, zero))  # sender → (t, J at t)
        self._debt = zero
        self.integral = zero

    def settle(
        self, now: float, sender: int, held: Value, value: Value, sent_at: float, integral: Value
    ) -> None:
        """Account for a message that replaces the value `held`."""
        since, believed = self._held[sender]
        true = integral + value * (now - sent_at)
        self._debt += (true - (believed + held * (now - since))) * self._weights[sender]
        self._held[sender] = (now, true)

    def repay(self, x_hat: Value, gap: float) -> Value:
        """At a broadcast that ends `gap` seconds of `x_hat`: what to add to the state."""
        self.integral += x_hat * gap
        payment = self._debt * -expm1(-self._rate * gap)
        self._debt -= payment
        return payment

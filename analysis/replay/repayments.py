"""What `keep_average` owed an agent, and paid at each broadcast."""

from math import exp

from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value


class Repayments:
    def __init__(self, row: Row, gain: float) -> None:
        self.rate, self.weights = gain * row.degree, dict(row.weights)
        self.integral = self.debt = row.x0 * 0.0
        self.credited = dict.fromkeys(self.weights, (0.0, self.debt))  # (t, ∫ of its x̂ up to t)
        # Of the running sums that went into the debt. They cancel, and their rounding stays.
        self.size = 0.0

    def credit(self, t: float, sender: int, before: Value, true: Value) -> None:
        """`true` is ∫ of the sender's x̂ up to `t`; the listener has held `before` until now."""
        since, credited = self.credited[sender]
        believed, weight = before * (t - since), self.weights[sender]
        self.debt += (true - credited - believed) * weight
        self.size += (abs(true) + abs(credited) + abs(believed)) * weight
        self.credited[sender] = (t, true)

    def pay(self, x_hat: Value, gap: float) -> tuple[Value, float]:
        """The payment at a broadcast that ends `gap` seconds of `x_hat`, and the size behind it."""
        self.integral += x_hat * gap
        kept, size = exp(-self.rate * gap), self.size
        payment = self.debt * (1 - kept)
        self.debt -= payment
        self.size *= kept
        return payment, size

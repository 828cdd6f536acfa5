"""What an agent holds of its neighbours, and the two sums over them that the law needs.

ẑ = Σ w_ij (x̂_i − x̂_j)        φ̂ = Σ w_ij (x̂_i − x̂_j)²
"""

from collections.abc import Mapping
from math import inf

from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value
from etcon.broker.broadcast import MAX_STRETCH

_FEW = 8  # neighbours, over which summing afresh is as quick as correcting the sums
_CANCELLATION = 16  # a running φ̂ that has shrunk by this factor is summed afresh


class Neighbours:
    """One counts from its first value, and is left out while it has timed out."""

    def __init__(self, row: Row, initial: Mapping[int, Value], x_hat: Value) -> None:
        self._row, self._weights, self._zero = row, dict(row.weights), row.x0 * 0.0
        self._running = len(row.weights) > _FEW
        self._timeouts = {j: (timeout, heartbeat) for j, timeout, heartbeat in row.timeouts}
        self.held = dict(initial)
        self._silent_at = {j: timeout for j, timeout, _ in row.timeouts if j in initial}
        self.next_timeout = min(self._silent_at.values(), default=inf)  # none comes earlier
        self.compare_with(x_hat)

    def compare_with(self, x_hat: Value) -> None:
        """Sum afresh."""
        held, z, phi = self.held, self._zero, 0.0
        for neighbour, weight in self._row.weights:
            if neighbour in held:
                difference = x_hat - held[neighbour]
                z += difference * weight
                phi += difference * difference * weight
        self._x_hat, self.z, self.phi = x_hat, z, phi
        self._largest_phi = phi

    def hear(self, now: float, sender: int, value: Value, stretch: int) -> bool:
        """Returns whether that was news."""
        before = self.held.get(sender)
        self.held[sender] = value
        if sender in self._timeouts:
            self._silent_at[sender] = silent_at = now + _patience(*self._timeouts[sender], stretch)
            self.next_timeout = min(self.next_timeout, silent_at)
        if value == before:
            return False
        if self._running and before is not None:
            weight, old, new = self._weights[sender], self._x_hat - before, self._x_hat - value
            self.z += (new - old) * weight
            self.phi = phi = self.phi + (new * new - old * old) * weight
            if phi > self._largest_phi:
                self._largest_phi = phi
            if phi * _CANCELLATION > self._largest_phi:
                return True
        self.compare_with(self._x_hat)
        return True

    def drop_silent(self, now: float) -> list[int]:
        silent = [j for j, silent_at in self._silent_at.items() if silent_at <= now]
        for neighbour in silent:
            del self.held[neighbour], self._silent_at[neighbour]
        self.next_timeout = min(self._silent_at.values(), default=inf)
        if silent:
            self.compare_with(self._x_hat)
        return silent

    def all_near(self, x: Value) -> bool:
        """Whether all are within the tolerance. An agent that hears nobody agrees with nobody."""
        tolerance = self._row.tolerance or 0.0
        return bool(self.held) and all(abs(x - value) <= tolerance for value in self.held.values())


def _patience(timeout: float, heartbeat: float, stretch: int) -> float:
    """A resting neighbour, whose gaps double, gets as many chances to be heard as any other."""
    if stretch == 1:
        return timeout
    chances = max(int(timeout / heartbeat), 1)
    doubling = [min(stretch << step, MAX_STRETCH) for step in range(min(chances, 5))]
    return timeout + heartbeat * (sum(doubling) + MAX_STRETCH * max(chances - 5, 0) - chances)

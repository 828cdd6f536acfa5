"""What an agent held of its neighbours, whom it had left out, and the input that follows."""

from math import inf

from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value
from etcon.broker.broadcast import MAX_STRETCH

_FEW = 8  # with more neighbours than this, a message only corrects the sums


class HeldValues:
    def __init__(self, row: Row, initial: dict[int, Value]) -> None:
        self.row, self.weights, self.held = row, dict(row.weights), dict(initial)
        self.timeouts = {j: (timeout, heartbeat) for j, timeout, heartbeat in row.timeouts}
        self.silent_at = {j: timeout for j, timeout, _ in row.timeouts}
        self.out: set[int] = set()  # timed out, or not yet heard since a reboot
        self.zero = row.x0 * 0.0
        self.corrects = len(initial) > _FEW
        self.add_up(row.x0)

    def add_up(self, x_hat: Value) -> None:
        z, z_out, phi, out = self.zero, self.zero, 0.0, self.out
        for sender, weight in self.row.weights:
            gap = x_hat - self.held[sender]
            if sender in out:
                z_out += gap * weight
            else:
                z += gap * weight
                phi += weight * (gap * gap)
        self.x_hat, self.z, self.z_out, self.phi, self.peak = x_hat, z, z_out, phi, phi

    def replace(self, t: float, sender: int, value: Value, stretch: int) -> Value:
        """Returns the value that was held before."""
        before, self.held[sender] = self.held[sender], value
        if self.timeouts:
            self._wait_for(t, sender, stretch)
        if self.corrects and sender not in self.out:
            change = (before - value) * self.weights[sender]
            self.z += change
            self.phi = phi = self.phi + change * ((self.x_hat - value) + (self.x_hat - before))
            if phi > self.peak:
                self.peak = phi
            if 10 * phi > self.peak:  # otherwise too much has cancelled
                return before
        self.out.discard(sender)
        self.add_up(self.x_hat)
        return before

    def leave_out(self, *senders: int) -> None:
        for sender in senders:
            self.out.add(sender)
            self.silent_at.pop(sender, None)
        self.add_up(self.x_hat)

    def agree(self, tolerance: float) -> bool:
        gaps = [abs(self.x_hat - value) for j, value in self.held.items() if j not in self.out]
        return max(gaps, default=inf) <= tolerance

    def _wait_for(self, t: float, sender: int, stretch: int) -> None:
        if sender in self.timeouts:
            wait, heartbeat = self.timeouts[sender]
            if stretch > 1:  # each heartbeat within the time-out takes as long as it will at rest
                beats = max(int(wait / heartbeat), 1)
                while beats and stretch < MAX_STRETCH:
                    wait, beats, stretch = wait + (stretch - 1) * heartbeat, beats - 1, 2 * stretch
                wait += beats * (MAX_STRETCH - 1) * heartbeat
            self.silent_at[sender] = t + wait


def doubled(stretch: int) -> int:
    return min(2 * stretch, MAX_STRETCH)

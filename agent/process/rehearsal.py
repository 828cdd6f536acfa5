"""Dry runs of the code between a deadline and its broadcast.

The first pass through code is slow: a forked process copies each page that it touches, Python
specialises code only once it has run a few times, and a sleep leaves the caches cold.
"""

from collections.abc import Callable

from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value
from etcon.agent.node import Node
from etcon.agent.plugins import Plugins
from etcon.broker.broadcast import Broadcast


class Understudy:
    """A throwaway agent, which runs none of the user's code and sends nothing."""

    def __init__(self, x0: Value, encode: Callable[[Broadcast], bytes]) -> None:
        self._node = Node(Row(1, x0, ((2, 1.0),), 0.5, 0.0, 0.0, 1.0, 1e9), {2: -x0}, Plugins())
        self._node.start()
        self._encode = encode

    def rehearse(self, rounds: int) -> None:
        """Everything that an agent does in mid-run."""
        node = self._node
        for seq in range(1, rounds + 1):
            now = node.wake_at
            self.frame()
            node.sent(now)
            node.arrive(now, Broadcast(2, seq, now, -node.agent.x_hat))
        node.journal.seal(0.0)

    def frame(self) -> bytes:
        """Only what stands between a deadline and the send."""
        broadcast = self._node.step(self._node.wake_at)
        assert broadcast
        return self._encode(broadcast)

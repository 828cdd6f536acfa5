"""A dry run before the start, which shortens the first burst of a large run.

A forked process copies each page that it first touches, and Python specialises code only once it
has run a few times. Without this, every agent would pay for both at its first deadline.
"""

from collections.abc import Callable, Mapping

from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value
from etcon.agent.node import Node
from etcon.agent.plugins import Plugins
from etcon.broker.messages import Broadcast

_ROUNDS = 10


def rehearse(row: Row, initial: Mapping[int, Value], encode: Callable[[Broadcast], bytes]) -> None:
    """Steps a throwaway agent, which runs none of the user's code and sends nothing."""
    plain = Row(row.id, row.x0, row.weights, 0.5, 0.0, 0.0, row.time_scale, row.duration)
    node = Node(plain, initial, Plugins())
    node.start()
    for seq in range(1, _ROUNDS):
        now = node.wake_at
        if broadcast := node.step(now):
            encode(broadcast)
            node.sent(now)
        for sender, value in initial.items():
            node.arrive(now, Broadcast(sender, seq, now, value))
    node.journal.seal(0.0)

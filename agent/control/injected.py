"""The detection delay that `timing.poll` and `timing.lag` inject."""

from math import ceil, inf

from etcon.agent.control.row import Row
from etcon.broker.links import uniform


def next_poll(row: Row, t: float) -> float:
    if row.poll is None or t == inf:
        return t
    # An instant that misses a tick by rounding alone belongs to that tick.
    return max(t, ceil(t / row.poll - 1e-10) * row.poll)


def noticed_at(row: Row, seq: int, due: float, last_broadcast: float) -> float:
    """When the agent acts on the trigger that fell due at `due` before broadcast `seq`."""
    if row.poll:  # it looks once per tick, or a law that is due again at once would stop the clock
        due = max(due, last_broadcast + 1e-6 * row.poll)
    low, high = row.lag
    lag = low if low == high else low + (high - low) * uniform("lag", row.seed, row.id, seq - 1)
    return next_poll(row, due) + lag

"""The detection delay that `timing.poll` and `timing.lag` inject."""

from math import ceil, inf

from etcon.agent.control.row import Row
from etcon.broker.links import uniform


def next_poll(row: Row, t: float) -> float:
    if row.poll is None or t == inf:
        return t
    # An instant that misses a tick by rounding alone belongs to that tick.
    return max(t, ceil(t / row.poll - 1e-10) * row.poll)


def noticed_at(row: Row, seq: int, due: float) -> float:
    """When the agent acts on the trigger that fell due at `due` before broadcast `seq`."""
    low, high = row.lag
    lag = low if low == high else low + (high - low) * uniform("lag", row.seed, row.id, seq - 1)
    return next_poll(row, due) + lag


def injected_delay(row: Row, seq: int, due: float) -> float:
    return noticed_at(row, seq, due) - due

"""What an agent tells its listeners. It needs no library, so a controller can stand alone."""

from typing import Any, NamedTuple

MAX_STRETCH = 32


class Broadcast(NamedTuple):
    sender: int
    seq: int
    t: float
    value: Any  # a float, or a tuple of floats
    integral: Any = None  # ∫₀ᵗ x̂, with keep_average
    stretch: int = 1  # the next message is due within this many heartbeats

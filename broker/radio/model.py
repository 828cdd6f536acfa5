"""What a radio is, and what can be said of it before a run."""

from collections.abc import Iterable
from typing import NamedTuple

CSMA = "802.15.4"
ALOHA = "aloha"
BITRATE = 250_000.0
FASTEST = 1e9  # the arbiter counts whole nanoseconds
OVERHEAD = 17  # bytes in each frame: 6 of the physical layer, 11 of the MAC
LARGEST_PAYLOAD = 116  # of 802.15.4, whose MAC frame holds 127 bytes

# The load from which frames at random times lose about a tenth of their receptions.
_CROWDED = {CSMA: 0.4, ALOHA: 0.05}


class RadioModel(NamedTuple):
    kind: str
    payload: int  # bytes
    bitrate: float = BITRATE  # bits per model second

    @property
    def frame_time(self) -> float:
        return 8 * (self.payload + OVERHEAD) / self.bitrate

    @property
    def crowded_load(self) -> float:
        return _CROWDED[self.kind]

    def worst_load(self, shortest_gaps: Iterable[float]) -> float:
        """Seconds of frames per second, if every agent sends as often as it can."""
        return sum(self.frame_time / gap for gap in shortest_gaps)


def needed_payload(dimension: int | None, keep_average: bool, rests: bool) -> int:
    """A double a coordinate. keep_average adds the integral and its time, and rest a byte."""
    coordinates = dimension or 1
    return 8 * (2 * coordinates + 1 if keep_average else coordinates) + rests

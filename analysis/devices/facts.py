"""What the replay of a foreign controller finds, beyond what it finds for any agent."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass
class DeviceFacts:
    logged: bool = True  # False if the audit was given no log of this agent
    resolution: float = 0.0  # seconds by which two logged times may be off
    placed: bool = True  # whether its place on the common time axis has an error bound
    unjudged: list[float] = field(default_factory=list)  # when each such trigger's gap ended
    early: list[float] = field(default_factory=list)  # sends with no trigger or heartbeat due
    # The largest gap between a sent value and the predicted one: t, its size, the predicted move.
    plant_gap: tuple[float, float, float] | None = None
    # In a live run, the time that its proxy put on each broadcast.
    stamps: NDArray[np.float64] | None = None
    slow_lines: list[tuple[float, float]] = field(default_factory=list)  # t, time to the proxy

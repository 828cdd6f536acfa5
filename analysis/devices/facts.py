"""What the replay of a foreign controller finds, beyond what it finds for any agent."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass
class DeviceFacts:
    logged: bool = True  # False if the audit was given no log of this agent
    resolution: float = 0.0  # seconds by which rounding may shorten a gap
    placed: bool = True  # whether its place on the common time axis has an error bound
    # The numbers and times of the sends that end a gap with a trigger that cannot be judged,
    # and of those that came with neither a trigger nor a heartbeat due.
    unjudged: dict[int, float] = field(default_factory=dict)
    early: dict[int, float] = field(default_factory=dict)
    # Of the unjudged triggers, those that are late by the numbers as logged: due time and delay.
    suspects: list[tuple[float, float]] = field(default_factory=list)
    # The largest gap between a sent value and the predicted one: t, its size, the predicted move.
    plant_gap: tuple[float, float, float] | None = None
    counts_from: dict[int, float] = field(default_factory=dict)  # when each neighbour first counts
    may_lose: frozenset[int] = frozenset()  # neighbours whose link the scenario expects to lose
    moved_start: float = 0.0  # how far from the scenario's x0 it started
    # In a live run, the time that its proxy put on each broadcast.
    stamps: NDArray[np.float64] | None = None
    slow_lines: list[tuple[float, float]] = field(default_factory=list)  # t, time to the proxy

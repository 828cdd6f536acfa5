"""Sets of time intervals, as arrays of shape (intervals, 2) that are sorted and apart."""

from collections.abc import Iterable

import numpy as np

from etcon.analysis.replay.trace import Floats


def merged(spans: Iterable[tuple[float, float]], until: float) -> Floats:
    """Their union, as far as it lies before `until`."""
    union: list[list[float]] = []
    for start, end in sorted((start, min(end, until)) for start, end in spans):
        if union and start <= union[-1][1]:
            union[-1][1] = max(union[-1][1], end)
        elif start < end:
            union.append([start, end])
    return np.array(union).reshape(-1, 2)


def overlap(spans: Floats, start: Floats | float, end: Floats | float) -> Floats:
    """How much of each [start, end] they cover."""
    if not len(spans):
        return np.zeros(np.broadcast(start, end).shape)
    after = np.cumsum(spans[:, 1] - spans[:, 0])
    covered = np.column_stack([np.append(0.0, after[:-1]), after]).ravel()
    first, last = (np.interp(t, spans.ravel(), covered) for t in (start, end))
    within: Floats = np.maximum(last - first, 0.0)
    return within

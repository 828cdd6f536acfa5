"""The closest that two robots came."""

from math import inf
from typing import Any

import numpy as np

from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats

_STEPS_PER_TIME_SCALE = 20
_MOST_NUMBERS = 4_000_000
_WINDOW = 32  # steps that share one search for pairs that are near


def closest_approach(run: Run) -> dict[str, Any] | None:
    """For a plant or a formation; other agents are points that are meant to meet."""
    rows = run.scenario.rows
    if not (run.offsets.any() or any(row.plant for row in rows)):
        return None
    wanted = _STEPS_PER_TIME_SCALE * run.horizon / min(row.time_scale for row in rows)
    steps = int(max(min(wanted, _MOST_NUMBERS / run.initial.size), _WINDOW))
    times = np.linspace(0.0, run.horizon, steps + 1)
    _, step, pair = _nearest(run.positions(times))
    # Paths bend between samples, so look again, closely, at that pair around that step.
    times = np.linspace(times[max(step - 2, 0)], times[min(step + 3, steps)], 501)
    paths = [run.traces[index].state(times) + run.offsets[index] for index in pair]
    distance, step, _ = _nearest(np.stack(paths, axis=1))
    return {"distance": distance, "agents": [index + 1 for index in pair], "t": float(times[step])}


def _nearest(positions: Floats) -> tuple[float, int, list[int]]:
    """The distance, step and pair, with every agent going straight from sample to sample."""
    from scipy.spatial import KDTree

    best = (inf, 0, [0, 1])
    for first in range(0, len(positions) - 1, _WINDOW):
        window = positions[first : first + _WINDOW + 1]
        window = window - window.mean(axis=1, keepdims=True)  # moving together brings none nearer
        tree = KDTree(window[0])
        bound = min(best[0], np.asarray(tree.query(window[0], 2)[0])[:, 1].min())
        reach = np.linalg.norm(window - window[0], axis=2).max()
        pairs = tree.query_pairs((bound + 2 * reach) * (1 + 1e-9), output_type="ndarray")
        for some in np.array_split(pairs, len(pairs) // 10_000 + 1) if len(pairs) else ():
            apart = window[:, some[:, 0]] - window[:, some[:, 1]]
            start, move = apart[:-1], np.diff(apart, axis=0)
            share = -(start * move).sum(axis=2) / np.maximum((move * move).sum(axis=2), 1e-300)
            distances = np.linalg.norm(start + move * share.clip(0, 1)[:, :, None], axis=2)
            step, pair = np.unravel_index(distances.argmin(), distances.shape)
            if distances[step, pair] < best[0]:
                best = (float(distances[step, pair]), first + int(step), some[pair].tolist())
        if best[0] == 0:
            break
    return best

"""What animation.js needs to play a run whose states lie in a plane."""

from typing import Any

import numpy as np

from etcon.analysis import whereabouts
from etcon.analysis.figures import style
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats, Trace

_MOST_AGENTS = 300
_MOST_LINKS = 3000
_MOST_POINTS = 60_000  # agents times frames; it bounds the size of the page
_MOST_FRAMES = 1000
_FRAMES_PER_PERIOD = 4  # in σ/d, so that one broadcast can be told from the next
_UNITS = 10_000  # across the view; places are whole numbers of them


def animation(run: Run) -> dict[str, Any] | None:
    """Places are measured from `origin` in `unit`s, and times in frames of `step` seconds."""
    traces = style.some_agents(run, _MOST_AGENTS)
    if (run.scenario.dimension or 1) < 2 or not run.horizon or not traces:
        return None
    period = min(row.period for row in run.scenario.rows if not row.leader)
    most = min(_MOST_FRAMES, _MOST_POINTS // len(traces))
    frames = int(np.clip(_FRAMES_PER_PERIOD * run.horizon / period, 100, most))
    times, step = np.linspace(0.0, run.horizon, frames + 1, retstep=True)
    paths = np.stack([trace.state(times) for trace in traces], axis=1)[:, :, :2]
    shown = [trace.row.id - 1 for trace in traces]
    paths = np.nan_to_num(paths + run.offsets[shown, :2]).clip(-1e150, 1e150)
    goal = whereabouts.goal(run, times)
    goals = goal.places[:, shown, :2] if goal else paths
    centres, size = _camera(np.concatenate([paths, goals], axis=1))
    origin, unit = centres[0], float(size.max()) / _UNITS or 1.0

    def whole(places: Floats) -> Any:
        """Of what never moves, only the first place."""
        rounded = np.round((places - origin) / unit).astype(int)
        return (rounded if np.ptp(rounded, axis=0).any() else rounded[:1]).T.tolist()

    agents = [
        {
            **_agent(run, trace, times),
            "path": whole(paths[:, index]),
            "goal": goal and whole(goals[:, index]),
        }
        for index, trace in enumerate(traces)
    ]
    links = _links(run, traces, float(step))
    return {
        "frames": frames,
        "step": float(step),
        "origin": origin.tolist(),
        "unit": unit,
        "size": (size / unit).tolist(),
        "camera": whole(centres),
        "agents": agents,
        "links": links if len(links) <= _MOST_LINKS else [],
        "goal": goal and goal.meaning,
        "formation": bool(goal and run.offsets.any()),
    }


def _camera(places: Floats) -> tuple[Floats, Floats]:
    """The view's centre in each frame, and its size. It follows a fleet that travels far."""
    low, high = places.min(axis=1), places.max(axis=1)
    widest, swept = (high - low).max(axis=0), high.max(axis=0) - low.min(axis=0)
    if swept.max() > 1.5 * widest.max() > 0:
        return (low + high) / 2, widest
    return np.tile(low.min(axis=0) + swept / 2, (len(places), 1)), swept


def _agent(run: Run, trace: Trace, times: Floats) -> dict[str, Any]:
    agent, step, headings = trace.row.id, float(times[1]), trace.headings(times)
    down = whereabouts.downtimes(trace)
    ends_early = trace.horizon < run.horizon - step and not (down and np.isinf(down[-1][1]))
    return {
        "id": agent,
        "label": run.scenario.label(agent),
        "leader": trace.row.leader,
        # Unwrapped, so that the page can interpolate.
        "heading": None if headings is None else np.degrees(np.unwrap(headings)).round().tolist(),
        "sends": np.unique(np.ceil(run.sends_of(agent)["t"] / step).astype(int)).tolist(),
        "down": _in_frames(down, run, step),
        "unlogged": _in_frames([(trace.horizon, np.inf)] if ends_early else [], run, step),
    }


def _links(run: Run, traces: list[Trace], step: float) -> list[dict[str, Any]]:
    """Each listener and speaker, as indices into `traces`, and when the link carried nothing."""
    index = {trace.row.id: at for at, trace in enumerate(traces)}
    links = []
    for listener, trace in enumerate(traces):
        off = [(j, start, np.inf if end is None else end) for j, start, end in trace.drops]
        off += [(j, *cut) for j, link in trace.row.links for cut in link.cuts]
        for speaker, _ in trace.row.weights:
            off += [(speaker, *span) for span in whereabouts.downtimes(trace)]
            if speaker in index:
                spans = _in_frames(
                    [(start, end) for j, start, end in off if j == speaker], run, step
                )
                links.append({"listener": listener, "speaker": index[speaker], "off": spans})
    return links


def _in_frames(spans: list[tuple[float, float]], run: Run, step: float) -> list[list[float]]:
    return [[round(min(t, 2 * run.horizon) / step, 2) for t in span] for span in spans]

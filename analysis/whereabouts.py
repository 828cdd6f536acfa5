"""Where the agents truly were and where they belonged, for figures, the page and exports."""

from typing import NamedTuple

import numpy as np

from etcon.agent.journal import CRASHED
from etcon.analysis.audit.energy import Limits
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats, Trace


class Goal(NamedTuple):
    label: str
    meaning: str
    places: Floats  # shape (times, agents, width)


def path(run: Run, trace: Trace, times: Floats) -> Floats:
    """True positions, shape (times, width). They are NaN after its log ends."""
    positions = trace.state(times) + run.offsets[trace.row.id - 1]
    return np.where((times <= trace.horizon)[:, None], positions, np.nan)


def downtimes(trace: Trace) -> list[tuple[float, float]]:
    """From each planned crash to the next boot, or for ever."""
    return [*trace.outages, *[(trace.horizon, np.inf)] * (trace.ending == CRASHED)]


def goal(run: Run, times: Floats) -> Goal | None:
    """The place that the task gives each agent. None if that needs a log that is missing."""
    if run.partial:
        return None
    scenario, formed = run.scenario, run.offsets.any()
    if formed and not scenario.leaders and run.target_positions is None:
        centre = run.final[run.running if run.running.any() else slice(None)].mean(axis=0)
        meaning = "the formation, around the centre at which the agents ended"
        return Goal("formation", meaning, np.tile(centre + run.offsets, (len(times), 1, 1)))
    limits = Limits(scenario, run.theory)
    shape = (len(times), run.offsets.shape[1])
    places = np.stack([np.broadcast_to(limits.of(t, times), shape) for t in run.traces], axis=1)
    places = places + run.offsets
    if scenario.leaders:
        return Goal("target", "where each agent belongs, given where the leaders are", places)
    if formed or scenario.task_kind != "average":
        return Goal("target", "where theory says that each agent ends", places)
    return Goal("initial average", "the average of the places where the agents started", places)

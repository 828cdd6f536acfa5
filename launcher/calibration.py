"""Runs a scenario's load on this host, and works out which Δ, σ and speed the host can keep."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from etcon.agent.control.row import DEFAULT_SIGMA
from etcon.analysis.audit.confidence import CONFIDENCE, miss_rate_bound
from etcon.analysis.audit.verdict import why_incomplete
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats
from etcon.errors import IncompleteError, InputError
from etcon.launcher.launch import run_locally
from etcon.scenarios.design import REAL_CLOCK, round_down, round_up
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.schema import ExpectSection

SAFETY_FACTOR = 2
_SPEED_TRIALS = 3


@dataclass(frozen=True)
class Trial:
    """The host's own lateness, in real seconds, without the limiter's or any that is injected."""

    speed: float
    delays: Floats  # of each broadcast
    worst: float  # also of wake-ups at which nothing was sent

    @property
    def allowance(self) -> float:
        """The real time to leave for the host. No short trial can justify less than the floor."""
        return max(SAFETY_FACTOR * self.worst, REAL_CLOCK)

    def describe(self) -> dict[str, Any]:
        p50, p99 = np.quantile(self.delays, (0.5, 0.99)).tolist()
        return {
            "speed": self.speed,
            "samples": len(self.delays),
            "delay": {"p50": p50, "p99": p99, "max": self.worst},
            # The chance that a fresh sample exceeds the largest of these has this same bound.
            "miss_rate_bound": miss_rate_bound(0, len(self.delays)),
        }


def calibrate(scenario: Scenario, try_speed: Callable[[float], Trial]) -> dict[str, Any]:
    injected = scenario.timing.lag[1] + (scenario.timing.poll or 0.0)
    # Beyond these, σ would reach 1, or hardly any gap would be left.
    followers = [row for row in scenario.rows if not row.leader]  # a leader has no trigger
    room = min(min(0.9 * (row.time_scale - row.tau), 0.4 * row.time_scale) for row in followers)
    if injected >= 0.9 * room:
        raise InputError(
            f"timing.lag and timing.poll add up to {injected:g} s, and the design rule leaves only "
            f"{room:.3g} s for Δ. Lower them, or lower the weights with graph.scale."
        )
    trials = [try_speed(scenario.speed)]
    speed = min(scenario.speed, round_down((room - injected) / trials[0].allowance))
    delta = min(round_up(trials[0].allowance * speed + injected), room)
    sigma = [
        max(DEFAULT_SIGMA, round_up(row.degree * (row.tau + delta), digits=6))
        for row in scenario.rows
    ]
    budget = min(row.delta for row in followers) - injected
    highest = _highest_speed(budget, trials, try_speed) if budget > 0 else None
    return {
        **trials[0].describe(),
        "confidence": CONFIDENCE,
        "speed": speed,
        "delta": [delta] * scenario.size,
        "sigma": sigma,
        "highest_speed": highest,
        "trials": [trial.describe() for trial in trials],
    }


def _highest_speed(
    budget: float, trials: list[Trial], try_speed: Callable[[float], Trial]
) -> float:
    """A trial vouches for its own speed and those below, since a higher one adds load."""

    def vouched(trial: Trial) -> float:
        return min(trial.speed, round_down(budget / trial.allowance))

    while len(trials) <= _SPEED_TRIALS:
        best = max(map(vouched, trials))
        failed = [trial.speed for trial in trials if vouched(trial) < trial.speed]
        hope = (best * min(failed)) ** 0.5 if failed else budget / trials[-1].allowance
        if hope < 1.2 * best:
            break
        trials.append(try_speed(round_down(hope)))
    return max(map(vouched, trials))


def measure(scenario: Scenario, speed: float, seconds: float) -> Trial:
    """Repeats the scenario for `seconds` of real time, because its start is its busiest part."""
    runs = int(np.ceil(seconds * speed / scenario.duration))
    plain = replace(
        scenario,
        speed=speed,
        duration=seconds * speed / runs,
        faults=[],
        expect=ExpectSection(),
        timing=scenario.timing.model_copy(update={"lag": (0.0, 0.0), "poll": None}),
    )
    delays, pauses = [], [0.0]
    for _ in range(runs):
        with TemporaryDirectory() as folder:
            run = Run.load(run_locally(plain, Path(folder)))
        if reason := why_incomplete(run):
            raise IncompleteError(f"A trial at speed {speed:g} did not finish: {reason}.")
        delays.append(run.lateness())
        pauses += [late.end - late.start for trace in run.traces for late in trace.lates]
    real = np.concatenate(delays) / speed
    if not len(real):
        raise InputError(f"No agent broadcast within {seconds:g} s. Raise --duration.")
    return Trial(speed, real, max(float(real.max()), max(pauses) / speed))

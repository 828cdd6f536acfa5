"""Why the average moved. On a balanced graph, exactly:

    Σx(t) − Σx(0) = Σ_ij w_ij ∫ (x̂_j as i holds it − x̂_j) dt  +  disturbance  +  repayments

less the input that stopped agents no longer applied. The left side comes from the trajectories and
the right from the messages, so their difference tests both.
"""

from typing import Any

import numpy as np

from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats


def drift(run: Run) -> dict[str, Any]:
    """The change in the average and its parts, each as a state."""
    scenario, end = run.scenario, run.horizon
    horizons = np.array([trace.horizon for trace in run.traces])
    receipts = run.receipts
    weight_of = {(i, j): w for i, j, w in scenario.edges}
    pairs = zip(receipts["receiver"].tolist(), receipts["sender"].tolist(), strict=True)
    weights = np.fromiter(map(weight_of.__getitem__, pairs), float, len(receipts))

    # A step of `jump` at time t adds jump · (horizon − t) to an integral up to the horizon.
    links = (weights * (horizons[receipts["receiver"] - 1] - receipts["t"])) @ receipts["jump"]
    latency = (weights * (receipts["t_from"] - receipts["t"])) @ receipts["jump"]
    stopped = np.zeros_like(links)
    for i, j, w in scenario.edges:
        until = horizons[i - 1]
        links -= w * _integral_of_steps(run, j, until)
        if until < end:
            stopped += w * (_integral(run, i, until, end) - _integral(run, j, until, end))

    parts = {
        "link_latency": latency,
        "link_loss": links - latency,  # lost, overtaken, or still on their way
        "stopped_agents": stopped,
        "disturbance": np.sum([np.atleast_1d(trace.pushed) for trace in run.traces], axis=0),
        "repaid": np.sum([np.atleast_1d(trace.repaid) for trace in run.traces], axis=0),
    }
    total = (run.final - run.initial).sum(axis=0)
    parts = {"total": total, **parts, "unexplained": total - sum(parts.values())}
    return {name: run.as_value(part / scenario.size) for name, part in parts.items()}


def _integral_of_steps(run: Run, agent: int, until: float) -> Floats:
    """∫ (x̂ − x̂(0)) from 0 to `until`."""
    sends = run.sends_of(agent)
    integral: Floats = np.maximum(until - sends["t"], 0.0) @ sends["jump"]
    return integral


def _integral(run: Run, agent: int, start: float, end: float) -> Floats:
    """∫ (x̂ − x̄) from `start` to `end`."""
    steps = _integral_of_steps(run, agent, end) - _integral_of_steps(run, agent, start)
    integral: Floats = steps + (run.initial[agent - 1] - run.target) * (end - start)
    return integral

"""Why the average moved. On a balanced graph, exactly:

    Σx(t) − Σx(0) = Σ_ij w_ij ∫ (x̂_j as i holds it − x̂_j) dt  +  all that was added to the inputs

The left side comes from the trajectories and the right from the messages, so their difference tests
both. On an unbalanced graph the same holds for the weighted average that the graph keeps. With
leaders no average is kept, and their pull is one more part.
"""

import numpy as np

from etcon.analysis.replay.input_error import CAUSES
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats


def drift(run: Run) -> dict[str, Floats] | None:
    """The change in the average and its parts, each as a state."""
    errors = run.traffic.input_errors
    if errors is None or run.partial:
        return None
    leaders = np.array([row.leader for row in run.scenario.rows])[:, None]
    pushed, repaid, rested, plants = (np.zeros_like(run.initial) for _ in range(4))
    for index, trace in enumerate(run.traces):
        pushed[index], repaid[index], rested[index] = trace.pushed, trace.repaid, trace.rested
        if trace.device and not trace.row.leader:
            plants[index] = trace.pushed
        elif trace.row.plant:
            plants[index] = trace.shortfall(np.array([trace.horizon]))[0]
    by_agent = {
        "total": run.final - run.initial,
        **dict(zip(CAUSES, errors.swapaxes(0, 1), strict=True)),
        "disturbance": np.where(leaders, 0.0, pushed - plants),
        "plants": plants,
        "leaders": np.where(leaders, pushed, _pull(run) if leaders.any() else 0.0),
        "resting": rested,
        "repaid": repaid,
    }
    shares = np.ones(len(leaders)) if leaders.any() else run.theory.shares
    parts = {name: shares @ part / shares.sum() for name, part in by_agent.items()}
    return parts | {"unexplained": 2 * parts["total"] - sum(parts.values())}


def _pull(run: Run) -> Floats:
    """−∫ ẑ dt for each agent, as it would be over instant links."""
    areas = (run.initial - run.target) * run.horizon  # ∫ (x̂ − x̄) dt
    for index in range(run.scenario.size):
        sends = run.sends_of(index + 1)
        areas[index] += (run.horizon - sends["t"]) @ sends["jump"]
    pull = np.zeros_like(areas)
    for i, j, weight in run.scenario.edges:
        pull[i - 1] += weight * (areas[j - 1] - areas[i - 1])
    return pull

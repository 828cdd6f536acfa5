"""The paper's ideal system, integrated by SciPy's `solve_ivp` with event location.

It shares nothing with etcon, so the tests use it as an oracle and the benchmark as a peer.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import solve_ivp

Floats = NDArray[np.float64]

TIE = 1e-11  # agents whose h is this close to Δ at an event broadcast with it


class Event(NamedTuple):
    t: float
    agent: int  # from 1
    value: float


def ivp_events(
    adjacency: ArrayLike,
    x0: ArrayLike,
    sigma: ArrayLike,
    delta: ArrayLike,
    duration: float,
    rtol: float = 1e-9,
) -> list[Event]:
    """Every broadcast, in order. Agent i listens to j with weight `adjacency[i][j]`."""
    weights = np.asarray(adjacency, dtype=float)
    size = len(weights)
    sigmas, deltas = np.asarray(sigma, dtype=float), np.asarray(delta, dtype=float)
    period = sigmas / weights.sum(axis=1)
    x_hat = np.array(x0, dtype=float)
    state = np.concatenate([x_hat, np.zeros(size)])  # x, then χ
    atol = rtol * 1e-3 * float(np.ptp(x_hat) or 1.0)

    def flow(t: float, y: Floats) -> Floats:
        return np.concatenate([-z, growth + 2 * (y[:size] - x_hat) * z])

    def margins(y: Floats) -> Floats:
        """h − Δ for each agent."""
        chi = y[size:]
        total = chi + (y[:size] - x_hat) ** 2
        margin: Floats = period * np.divide(chi, total, out=np.ones(size), where=total > 0) - deltas
        return margin

    # One event function for all agents, since solve_ivp would call N of them one by one.
    def first_trigger(t: float, y: Floats) -> float:
        return float(margins(y).min())

    first_trigger.terminal = True  # type: ignore[attr-defined]

    t, events = 0.0, []
    while t < duration:
        differences = x_hat[:, None] - x_hat
        z = (weights * differences).sum(axis=1)
        growth = sigmas * (weights * differences**2).sum(axis=1)
        solution = solve_ivp(
            flow,
            (t, duration),
            state,
            events=first_trigger,
            rtol=rtol,
            atol=atol,
            # The flow is smooth, so the cautious default would only add steps after each restart.
            first_step=min(float(period.max()), duration - t),
        )
        if not solution.success:
            raise RuntimeError(solution.message)
        if solution.status == 0:
            break
        t, state = float(solution.t[-1]), solution.y[:, -1].astype(float)
        margin = margins(state)
        for index in np.flatnonzero(margin <= max(margin.min(), 0.0) + TIE).tolist():
            x_hat[index] = state[index]
            state[size + index] = max(state[size + index], 0.0)
            events.append(Event(t, index + 1, float(state[index])))
    return events

"""Integration of the small systems that have no closed form."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from math import inf

from etcon.agent.control.runge_kutta import Derivative, runge_kutta

Solution = Callable[[float], Sequence[float]]


def solve(
    flow: Derivative,
    span: tuple[float, float],
    start: Sequence[float],
    *,
    scale: float,
    max_step: float = inf,
    rtol: float = 1e-10,
) -> tuple[Solution, list[float]]:
    """A dense solution with error control, and its steps. `scale` counts as 1 in the error."""
    from scipy.integrate import solve_ivp

    result = solve_ivp(
        lambda t, y: flow(float(t), y.tolist()),
        span,
        list(start),
        dense_output=True,
        rtol=rtol,
        atol=max(rtol * scale / 100, 1e-140),
        first_step=min(span[1] - span[0], max_step),
        max_step=max_step,
    )
    dense = result.sol
    if not result.success or dense is None:
        raise ArithmeticError(f"integration failed at t = {result.t[-1]:g}: {result.message}")
    return lambda t: dense(t).tolist(), result.t.tolist()


def solve_between(flow: Derivative, knots: Sequence[float], start: Sequence[float]) -> Solution:
    """One Runge-Kutta step from knot to knot: noise and fast sines defeat error control."""
    states = [start]

    def solution(t: float) -> Sequence[float]:
        cell = max(bisect_right(knots, t) - 1, 0)
        while (known := len(states)) <= cell:
            states.append(runge_kutta(flow, knots[known - 1], states[-1], knots[known]))
        return runge_kutta(flow, knots[cell], states[cell], t)

    return solution

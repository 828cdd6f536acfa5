"""Integration of the small systems that have no closed form."""

from collections.abc import Callable, Sequence
from math import floor, inf

Derivative = Callable[[float, Sequence[float]], Sequence[float]]
Solution = Callable[[float], Sequence[float]]


def solve(
    flow: Derivative,
    span: tuple[float, float],
    start: Sequence[float],
    *,
    scale: float,
    max_step: float = inf,
    rtol: float = 1e-10,
) -> Solution:
    """A dense solution with error control. `scale` is the size that counts as 1 in the error."""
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
    return lambda t: dense(t).tolist()


def solve_on_grid(
    flow: Derivative, span: tuple[float, float], start: Sequence[float], step: float
) -> Solution:
    """One Runge-Kutta step per cell of a noise path, whose kinks defeat error control."""
    first = floor(span[0] / step)
    knots = [(span[0], start)]

    def solution(t: float) -> Sequence[float]:
        cell = max(floor(t / step) - first, 0)
        while len(knots) <= cell:
            edge = (first + len(knots)) * step
            knots.append((edge, _runge_kutta(flow, *knots[-1], edge)))
        return _runge_kutta(flow, *knots[cell], t)

    return solution


def _runge_kutta(flow: Derivative, t: float, y: Sequence[float], end: float) -> Sequence[float]:
    h = end - t
    if h == 0:
        return y
    k1 = flow(t, y)
    k2 = flow(t + h / 2, [v + h / 2 * k for v, k in zip(y, k1, strict=True)])
    k3 = flow(t + h / 2, [v + h / 2 * k for v, k in zip(y, k2, strict=True)])
    k4 = flow(end, [v + h * k for v, k in zip(y, k3, strict=True)])
    slopes = zip(y, k1, k2, k3, k4, strict=True)
    return [v + h / 6 * (a + 2 * b + 2 * c + d) for v, a, b, c, d in slopes]

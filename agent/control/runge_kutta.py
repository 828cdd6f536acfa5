"""The classical Runge-Kutta step, on plain lists: for a few states, NumPy would be slower."""

from collections.abc import Callable, Sequence

Derivative = Callable[[float, Sequence[float]], Sequence[float]]


def runge_kutta(
    flow: Derivative, t: float, y: Sequence[float], end: float, k1: Sequence[float] | None = None
) -> Sequence[float]:
    """`k1` is the slope at the start, if it is known."""
    h = end - t
    if h == 0:
        return y
    k1 = k1 or flow(t, y)
    k2 = flow(t + h / 2, [v + h / 2 * k for v, k in zip(y, k1, strict=True)])
    k3 = flow(t + h / 2, [v + h / 2 * k for v, k in zip(y, k2, strict=True)])
    k4 = flow(end, [v + h * k for v, k in zip(y, k3, strict=True)])
    slopes = zip(y, k1, k2, k3, k4, strict=True)
    return [v + h / 6 * (a + 2 * b + 2 * c + d) for v, a, b, c, d in slopes]

"""Finds the first instant at which a function is positive, from samples of it."""

from collections.abc import Callable, Sequence

Margin = Callable[[float], float]
Point = tuple[float, float]  # a time, and the margin then


def first_crossing(margin: Margin, times: Sequence[float], precision: float) -> float | None:
    """Between three samples, `margin` must be near enough a parabola to show where it peaks."""
    seen: list[Point] = []
    for t in times:
        if seen and t - seen[-1][0] < 1e6 * precision and t != times[-1]:
            continue  # a slope over so short a step would be all rounding
        value = margin(t)
        if value > 0 and not seen:
            return t
        seen = [*seen[-2:], (t, value)]
        if len(seen) == 3 and (peak := _hidden_peak(margin, seen)):
            return _refine(margin, seen[1] if seen[1][0] < peak else seen[0], peak, precision)
        if value > 0:
            return _refine(margin, seen[-2], t, precision)
    return None


def _hidden_peak(margin: Margin, seen: list[Point]) -> float | None:
    """A time between these samples at which the margin is positive, though it is not at them."""
    (t0, a), (t1, b), (t2, c) = seen
    rise, fall = (b - a) / (t1 - t0), (c - b) / (t2 - t1)
    bend = (rise - fall) / (t2 - t0)
    if bend <= 0:
        return None
    for (low, left), (high, right) in (seen[:2], seen[1:]):
        # Twice the parabola's own bulge, since the margin is only nearly one.
        bulge = bend * (high - low) ** 2 / 2
        if right <= 0 and abs(right - left) < 4 * bulge and max(left, right) + bulge > 0:
            from scipy.optimize import minimize_scalar

            found = minimize_scalar(
                lambda share, low=low, high=high: -margin(low + float(share) * (high - low)),
                bounds=(0, 1),
                method="bounded",
            )
            if found.fun < 0:
                return low + float(found.x) * (high - low)
    return None


def _refine(margin: Margin, before: Point, high: float, precision: float) -> float:
    from scipy.optimize import brentq

    low, value = before
    # Exactly 0 is not yet due, as just after a broadcast, but brentq would stop there.
    while value == 0:
        middle = (low + high) / 2
        if high - low < precision or not low < middle < high:
            return high
        if (at_middle := margin(middle)) > 0:
            high = middle
        else:
            low, value = middle, at_middle
    return float(brentq(margin, low, high, xtol=precision, disp=False))

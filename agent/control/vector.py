"""Vector states that the scalar formulas handle unchanged."""

from collections.abc import Sequence
from operator import add, mul, neg, sub
from typing import Any, TypeAlias

# A float or a Vector. The core's arithmetic is the same for both, which no static type can say.
Value: TypeAlias = Any


class Vector(tuple[float, ...]):
    """A tuple with vector arithmetic, in which `a * b` is the dot product."""

    __slots__ = ()

    def __add__(self, other: Value) -> "Vector":
        return Vector(map(add, self, other))

    def __sub__(self, other: Value) -> "Vector":
        return Vector(map(sub, self, other))

    def __neg__(self) -> "Vector":
        return Vector(map(neg, self))

    def __mul__(self, other: Value) -> Value:
        if isinstance(other, Vector):
            return sum(map(mul, self, other))
        return Vector([part * other for part in self])

    __rmul__ = __mul__

    def __abs__(self) -> float:
        return float((self * self) ** 0.5)


def as_value(raw: float | Sequence[float]) -> Value:
    """A number or list, as read from a file or message, as a state."""
    return float(raw) if isinstance(raw, int | float) else Vector(map(float, raw))


def shaped_like(raw: float | Sequence[float], like: Value) -> Value:
    """As `as_value`, but one number fills every coordinate of a vector state."""
    if isinstance(like, Vector) and isinstance(raw, int | float):
        return Vector([float(raw)] * len(like))
    return as_value(raw)


def coordinates(value: Value) -> tuple[float, ...]:
    """A scalar state has one."""
    return value if isinstance(value, tuple) else (value,)

"""An agent's state, and vectors that the scalar formulas handle unchanged."""

from collections.abc import Sequence
from operator import add, mul, neg, sub
from typing import Protocol, Self, cast, overload


class Value(Protocol):
    """A state: a float, or a Vector. All of a run's are of one kind, and this is all they share."""

    def __add__(self, other: Self, /) -> Self: ...

    def __sub__(self, other: Self, /) -> Self: ...

    def __neg__(self) -> Self: ...

    def __abs__(self) -> float: ...

    def __rmul__(self, other: float, /) -> Self: ...

    @overload
    def __mul__(self, other: float, /) -> Self: ...  # type: ignore[overload-overlap]

    @overload
    def __mul__(self, other: Self, /) -> float: ...


class Vector(tuple[float, ...]):
    """A tuple with vector arithmetic, in which `a * b` is the dot product."""

    __slots__ = ()

    def __add__(self, other: "Vector") -> "Vector":  # type: ignore[override]
        return Vector(map(add, self, other))

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(map(sub, self, other))

    def __neg__(self) -> "Vector":
        return Vector(map(neg, self))

    @overload  # type: ignore[override]
    def __mul__(self, other: float) -> "Vector": ...

    @overload
    def __mul__(self, other: "Vector") -> float: ...

    def __mul__(self, other: "float | Vector") -> "Vector | float":
        if isinstance(other, Vector):
            return sum(map(mul, self, other), 0.0)
        return Vector([part * other for part in self])

    def __rmul__(self, other: float) -> "Vector":  # type: ignore[override]
        return self * other

    def __abs__(self) -> float:
        return float((self * self) ** 0.5)


def as_value(raw: Value | Sequence[float]) -> Value:
    """A number or list, as read from a file or message, as a state."""
    if isinstance(raw, int | float):
        return float(raw)
    return Vector(map(float, cast("Sequence[float]", raw)))


def shaped_like(raw: Value | Sequence[float], like: Value) -> Value:
    """As `as_value`, but one number fills every coordinate of a vector state."""
    if isinstance(like, Vector) and isinstance(raw, int | float):
        return Vector([float(raw)] * len(like))
    return as_value(raw)


def dimension_of(value: Value) -> int | None:
    """The length of a vector state, or None for a scalar one."""
    return len(value) if isinstance(value, tuple) else None


def coordinates(value: Value) -> tuple[float, ...]:
    """A scalar state has one."""
    return value if isinstance(value, tuple) else (cast("float", value),)

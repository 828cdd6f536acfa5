"""A wheeled robot, which cannot move sideways."""

from collections.abc import Sequence
from math import cos, inf, sin

from etcon.agent.control.plants.base import Plant
from etcon.agent.control.vector import Value, coordinates


class Unicycle(Plant):
    """Steers the point p that lies ℓ = `look_ahead` in front of the axle. The state is (p, θ).

    v = u · (cos θ, sin θ)        ω = u · (−sin θ, cos θ) / ℓ        each cut to its limit
    ṗ = v (cos θ, sin θ) + ℓ ω (−sin θ, cos θ)                       θ̇ = ω
    """

    def setup(
        self,
        max_speed: float | None = None,
        max_turn_rate: float | None = None,
        look_ahead: float = 0.1,
        heading: float = 0.0,
    ) -> None:
        self._max_speed, self._max_turn_rate = max_speed or inf, max_turn_rate or inf
        self._look_ahead, self._heading = look_ahead, heading

    def initial_state(self, x: Value) -> Sequence[float]:
        return [*coordinates(x), self._heading]

    def flow(self, t: float, state: Sequence[float], u: Value) -> Sequence[float]:
        c, s, (ux, uy) = cos(state[2]), sin(state[2]), coordinates(u)
        v = _cut(ux * c + uy * s, self._max_speed)
        omega = _cut((uy * c - ux * s) / self._look_ahead, self._max_turn_rate)
        sideways = self._look_ahead * omega
        return [v * c - sideways * s, v * s + sideways * c, omega]

    def heading(self, state: Sequence[float]) -> float:
        return state[2]


def _cut(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value

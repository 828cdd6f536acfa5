"""A point with a speed limit."""

from collections.abc import Sequence

from etcon.agent.control.plants.base import Plant, limited
from etcon.agent.control.vector import Value, coordinates


class Integrator(Plant):
    """ẋ = u, scaled down to `max_speed`."""

    def setup(self, max_speed: float | None = None) -> None:
        self._max_speed = max_speed

    def flow(self, t: float, state: Sequence[float], u: Value) -> Sequence[float]:
        return coordinates(limited(u, self._max_speed))

"""A mass whose velocity lags behind the command."""

from collections.abc import Sequence

from etcon.agent.control.plants.base import Plant, limited
from etcon.agent.control.vector import Value, coordinates


class DoubleIntegrator(Plant):
    """ẋ = v and v̇ = (u − v) / `time_constant`, with u scaled down to `max_speed`."""

    def setup(self, max_speed: float | None = None, time_constant: float = 0.2) -> None:
        self._max_speed, self._time_constant = max_speed, time_constant

    def initial_state(self, x: Value) -> Sequence[float]:
        return [*coordinates(x), *coordinates(x * 0.0)]

    def flow(self, t: float, state: Sequence[float], u: Value) -> Sequence[float]:
        velocity = state[len(state) // 2 :]
        pairs = zip(coordinates(limited(u, self._max_speed)), velocity, strict=True)
        return [*velocity, *((wanted - v) / self._time_constant for wanted, v in pairs)]

    def restart(self, state: Sequence[float]) -> Sequence[float]:
        half = len(state) // 2
        return [*state[:half], *[0.0] * half]

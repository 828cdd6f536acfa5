"""The interface of a plant."""

from collections.abc import Sequence

from etcon.agent.control.vector import Value, coordinates


class Plant:
    """Subclass this and define `flow`; the rest is optional. Each agent has its own instance.

    The state is a list of numbers. By default it is the position alone; if you add states, put the
    position first. The scenario's `plant.options` are the keyword arguments of `setup`. Methods are
    called for future instants too, and more than once, so keep all that changes in the state.
    """

    agent: int
    dimension: int | None  # of the position, or None if it is a plain number

    def setup(self) -> None:
        """Take the options. `agent` is already set."""

    def initial_state(self, x: Value) -> Sequence[float]:
        """The state at rest at the true position `x`, which is a number or a tuple."""
        return coordinates(x)

    def flow(self, t: float, state: Sequence[float], u: Value) -> Sequence[float]:
        """The time derivative of `state` while the law commands the velocity `u`."""
        raise NotImplementedError(f"{type(self).__name__} must define flow(self, t, state, u)")

    def position(self, state: Sequence[float]) -> float | Sequence[float]:
        """The point that the agents agree on."""
        return state[: self.dimension] if self.dimension else state[0]

    def heading(self, state: Sequence[float]) -> float | None:
        """Which way the body faces, in radians, for the report's animation."""
        return None

    def restart(self, state: Sequence[float]) -> Sequence[float]:
        """The state after a reboot, during which the body stood still."""
        return state


def limited(u: Value, max_speed: float | None) -> Value:
    """`u`, scaled down to `max_speed`."""
    speed = abs(u)
    return u if max_speed is None or speed <= max_speed else u * (max_speed / speed)

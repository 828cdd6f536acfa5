"""All that one agent is told: its own row of the scenario."""

from typing import Any, NamedTuple

from etcon.agent.control.vector import Value, as_value
from etcon.broker.links import LinkModel


class DisturbanceModel(NamedTuple):
    """w = noise + constant + step (from step_at) + sine · sin(2π f t + phase) + function(t, x)."""

    noise_variance: float = 0.0
    noise_step: float = 0.001
    constant: Value = 0.0
    step: Value = 0.0
    step_at: float = 0.0
    sine: Value = 0.0
    sine_frequency: float = 1.0
    sine_phase: float = 0.0
    function: str | None = None
    measured: bool = False


class Row(NamedTuple):
    """Times are model seconds, except `spin`."""

    id: int
    x0: Value
    weights: tuple[tuple[int, float], ...]  # (out-neighbour, w_ij)
    sigma: float
    delta: float
    tau: float
    heartbeat: float | None
    duration: float
    speed: float = 1.0
    seed: int = 0
    law: str = "miet"
    law_options: dict[str, Any] | None = None
    keep_average: bool = False
    links: tuple[tuple[int, LinkModel], ...] = ()  # only those that are not ideal
    lag: tuple[float, float] = (0.0, 0.0)
    poll: float | None = None
    disturbance: DisturbanceModel | None = None
    stalls: tuple[tuple[float, float], ...] = ()  # [from, until), sorted and apart
    crash_at: float | None = None
    spin: float = 0.0  # real seconds to wake early and spin
    pin: bool | tuple[int, ...] = False
    priority: int | None = None

    @property
    def degree(self) -> float:
        return sum(weight for _, weight in self.weights)

    @classmethod
    def from_wire(cls, fields: Any) -> "Row":
        """Restore the types that msgpack flattens to plain tuples."""
        row = cls(*fields)
        return row._replace(
            x0=as_value(row.x0),
            links=tuple((sender, LinkModel(*model)) for sender, model in row.links),
            disturbance=row.disturbance and DisturbanceModel(*row.disturbance),
        )

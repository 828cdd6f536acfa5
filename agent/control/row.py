"""All that one agent is told: its own row of the scenario."""

from typing import Any, NamedTuple

from etcon.agent.control.vector import Value, as_value
from etcon.broker.links import LinkModel

DEFAULT_SIGMA = 0.5
DEFAULT_DELTA = 0.1  # times 1/d
DEFAULT_HEARTBEAT = 2.0  # times 1/d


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


class PlantModel(NamedTuple):
    """The body that follows the law's command. A limit of None is no limit."""

    kind: str  # "integrator", "unicycle", "double-integrator", or a reference to the user's own
    max_speed: float | None = None
    max_turn_rate: float | None = None
    look_ahead: float = 0.1
    heading: float = 0.0
    time_constant: float = 0.2
    options: dict[str, Any] | None = None  # for the user's own


class Boot(NamedTuple):
    """Where an agent's next process starts after a planned crash."""

    t: float  # not before this time
    x: Value  # where its body stands
    seq: int  # of its last broadcast
    last_sent: float
    body: tuple[float, ...] | None = None  # the plant's states
    life: int = 1  # how often it has crashed

    @classmethod
    def from_wire(cls, fields: Any) -> "Boot":
        boot = cls(*fields)
        return boot._replace(x=as_value(boot.x))


class Row(NamedTuple):
    """Times are model seconds, except `spin` and `patience`.

    States are those that the agents agree on: true positions less the formation's `offset`.
    """

    id: int
    x0: Value
    weights: tuple[tuple[int, float], ...]  # (out-neighbour, w_ij); a leader has none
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
    crashes: tuple[tuple[float, float], ...] = ()  # [from, until); until inf, it never boots
    spin: float = 0.0  # real seconds to wake early and spin
    pin: bool | tuple[int, ...] = False
    priority: int | None = None
    patience: float = 10.0  # real seconds of silence that mean death
    repay_gain: float = 0.2  # of keep_average, in units of d
    offset: Value | None = None
    path: tuple[tuple[float, Value], ...] = ()  # a moving leader's (t, state), from (0, x0) on
    plant: PlantModel | None = None  # None is the ideal integrator
    timeouts: tuple[tuple[int, float, float], ...] = ()  # out-neighbour, time-out, its heartbeat
    tolerance: float | None = None
    digest: str = ""  # of the whole scenario, which ties a log to it

    @property
    def degree(self) -> float:
        return sum(weight for _, weight in self.weights)

    @property
    def leader(self) -> bool:
        return not self.weights

    @property
    def time_scale(self) -> float:
        """1/d, the time in which the agent's state settles. For a leader, its heartbeat."""
        return 1 / self.degree if self.weights else self.heartbeat or 1.0

    @property
    def period(self) -> float:
        """T = σ/d. A leader has no trigger, and so no T: this is then 0."""
        return self.sigma / self.degree if self.weights else 0.0

    @classmethod
    def from_wire(cls, fields: Any) -> "Row":
        """Restore the types that msgpack flattens to plain tuples."""
        row = cls(*fields)
        return row._replace(
            x0=as_value(row.x0),
            links=tuple((sender, LinkModel(*model)) for sender, model in row.links),
            disturbance=row.disturbance and DisturbanceModel(*row.disturbance),
            offset=None if row.offset is None else as_value(row.offset),
            path=tuple((t, as_value(x)) for t, x in row.path),
            plant=row.plant and PlantModel(*row.plant),
        )

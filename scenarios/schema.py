"""The keys of a scenario file, their types and their defaults."""

import math
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field

from etcon.broker.radio.model import BITRATE
from etcon.scenarios import limits
from etcon.scenarios.graphs.section import GraphSection
from etcon.scenarios.keys.types import (
    AgentId,
    DecimalMark,
    Flag,
    NonNegative,
    Number,
    Positive,
    PositiveTime,
    Probability,
    Section,
    Time,
    Whole,
    in_seconds,
)

USUAL_REPAY_GAIN = 0.2

Heartbeat: TypeAlias = PositiveTime | Literal["auto", "off"]
# One number for all agents, one for each, or one vector for each.
States: TypeAlias = Number | list[Number] | list[list[Number]]


def _listed(value: object) -> object:
    return [value] if isinstance(value, int | str) else value


def _timed(point: object) -> object:
    return [in_seconds(point[0]), *point[1:]] if isinstance(point, list) and point else point


class AgentsSection(Section):
    x0: States | Literal["random", "positions", "file"] = "random"
    dimension: Annotated[Whole, Field(ge=1, le=limits.DIMENSION)] | None = None
    file: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    tau: Time | list[Time] = 0.0
    delta: Time | list[Time] | None = None
    sigma: Number | list[Number] | None = None
    heartbeat: Heartbeat | list[Heartbeat] = "auto"
    law: str = "miet"
    law_options: dict[str, Any] = Field(default_factory=dict)
    tolerance: NonNegative | None = None  # with 0, they never rest


TaskKind = Literal["average", "agree", "follow"]


class TaskSection(Section):
    """In a `Scenario`, `leaders` are ids, and `velocity` and `formation` have one entry each."""

    kind: TaskKind | None = None
    leaders: Annotated[list[AgentId | str], BeforeValidator(_listed)] = Field(default_factory=list)
    velocity: States | None = None
    path: list[Annotated[list[Number], BeforeValidator(_timed)]] | None = None
    formation: list[Number] | list[list[Number]] | Literal["line", "circle", "grid"] | None = None
    spacing: Number | None = None


class PlantSection(Section):
    kind: str = "integrator"
    max_speed: Positive | list[Positive] | None = None
    max_turn_rate: Positive | list[Positive] | None = None
    look_ahead: Positive | list[Positive] | None = None
    heading: Number | list[Number] | None = None
    time_constant: PositiveTime | list[PositiveTime] | None = None
    options: dict[str, Any] | None = None


class RadioSection(Section):
    kind: Literal["802.15.4", "aloha", "none"] = "802.15.4"  # a `Scenario` never holds "none"
    payload: Annotated[Whole, Field(ge=1, le=65_535)] | None = None  # bytes
    bitrate: Annotated[Number, Field(ge=1, le=1e9)] = BITRATE


class LinkSection(Section):
    """One edge's own figures; those left out are the network's."""

    edge: tuple[AgentId, AgentId]
    delay: Time | None = None
    jitter: Time | None = None
    loss: Probability | None = None
    burst: Annotated[Number, Field(ge=1)] | None = None


class NetworkSection(Section):
    transport: Literal["direct", "broker"] = "direct"
    delay: Time = 0.0
    jitter: Time = 0.0
    loss: Probability = 0.0
    burst: Annotated[Number, Field(ge=1)] | None = None
    keep_average: bool = False
    repay_gain: Annotated[Positive, Field(le=1)] | None = None  # times d
    timeout: PositiveTime | Literal["auto", "off"] | None = None  # a `Scenario` never holds "off"
    links: list[LinkSection] = Field(default_factory=list)


class TimingSection(Section):
    mode: Literal["sleep", "precise"] = "sleep"
    lag: tuple[Time, Time] = (0.0, 0.0)
    poll: PositiveTime | None = None
    spin: Annotated[Positive, Field(le=0.1), BeforeValidator(in_seconds)] = 0.0005  # real seconds
    pin: Flag | list[Annotated[Whole, Field(ge=0)]] = False
    priority: Annotated[Whole, Field(ge=1, le=99)] | None = None
    patience: Annotated[Number, Field(ge=2), BeforeValidator(in_seconds)] = (
        10.0  # real seconds of silence that mean death
    )


class DisturbanceSection(Section):
    noise_variance: NonNegative | list[NonNegative] = 0.0
    noise_step: Annotated[Number, Field(ge=1e-6), BeforeValidator(in_seconds)] = 0.001
    constant: States = 0.0
    step: States = 0.0
    step_at: Time | list[Time] = 0.0
    sine: States = 0.0
    sine_frequency: Positive | list[Positive] = 1.0
    sine_phase: Number | list[Number] = 0.0
    function: str | None = None
    mode: Literal["self-triggered", "measured"] = "self-triggered"


class ExpectSection(Section):
    spread: NonNegative | None = None
    average_error: NonNegative | None = None
    target_error: NonNegative | None = None


class FaultSection(Section):
    kind: Literal["stall", "crash", "partition"]
    at: Time
    agent: AgentId | None = None
    agents: list[AgentId] | None = None
    length: PositiveTime | None = None  # without one, a partition or a crash is for good

    @property
    def span(self) -> tuple[float, float]:
        return self.at, self.at + (self.length or math.inf)


class Document(Section):
    """A whole scenario file."""

    format: Literal[1] = 1
    name: str = "scenario"
    description: str = ""
    duration: PositiveTime = 20.0
    speed: Positive = 1.0
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    graph: GraphSection
    agents: AgentsSection = Field(default_factory=AgentsSection)
    task: TaskSection = Field(default_factory=TaskSection)
    plant: PlantSection = Field(default_factory=PlantSection)
    network: NetworkSection = Field(default_factory=NetworkSection)
    radio: RadioSection | None = None
    timing: TimingSection = Field(default_factory=TimingSection)
    disturbance: DisturbanceSection = Field(default_factory=DisturbanceSection)
    expect: ExpectSection = Field(default_factory=ExpectSection)
    faults: list[FaultSection] = Field(default_factory=list)

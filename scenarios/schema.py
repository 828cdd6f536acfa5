"""The keys of a scenario file, their types and their defaults."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from etcon.scenarios import limits

Number: TypeAlias = Annotated[float, Field(strict=True, allow_inf_nan=False)]
NonNegative: TypeAlias = Annotated[Number, Field(ge=0)]
Positive: TypeAlias = Annotated[Number, Field(gt=0)]
Probability: TypeAlias = Annotated[Number, Field(ge=0, le=1)]
Whole: TypeAlias = Annotated[int, Field(strict=True)]
Flag: TypeAlias = Annotated[bool, Field(strict=True)]
AgentId: TypeAlias = Annotated[Whole, Field(ge=1)]
Heartbeat: TypeAlias = Positive | Literal["auto", "off"]
# One number for all agents, one for each, or one vector for each.
States: TypeAlias = Number | list[Number] | list[list[Number]]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def _with_weight(edge: object) -> object:
    return [*edge, 1.0] if isinstance(edge, list) and len(edge) == 2 else edge


InlineEdge: TypeAlias = Annotated[tuple[AgentId, AgentId, Positive], BeforeValidator(_with_weight)]
DecimalMark: TypeAlias = Literal[".", ","]

# Each source of a graph, and the keys that go with it alone.
SOURCE_KEYS: dict[str, tuple[str, ...]] = {
    "laplacian": (),
    "adjacency": (),
    "edges": (),
    "file": ("format", "variable", "header", "encoding", "decimal"),
    "kind": ("n", "rows", "radius", "neighbours", "rewire"),
}


class GraphSection(Section):
    laplacian: list[list[Number]] | None = None
    adjacency: list[list[Number]] | None = None
    edges: list[InlineEdge] | None = None
    file: str | None = None
    format: Literal["edges", "adjacency", "laplacian"] | None = None
    variable: str | None = None
    header: Flag | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    kind: str | None = None
    n: Whole | None = None
    rows: Annotated[Whole, Field(ge=1)] | None = None
    radius: Positive | None = None
    neighbours: Annotated[Whole, Field(ge=2)] | None = None
    rewire: Probability | None = None
    names: list[str] | None = None
    directed: Flag | None = None
    weight: Flag | str | Annotated[Whole, Field(ge=3)] = True
    reverse: Flag = False
    component: Literal["largest"] | None = None
    balance: bool = False
    scale: Positive | Literal["auto"] | None = None


class AgentsSection(Section):
    x0: States | Literal["random"] = "random"
    dimension: Annotated[Whole, Field(ge=1, le=limits.DIMENSION)] | None = None
    file: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    tau: NonNegative | list[NonNegative] = 0.0
    delta: NonNegative | list[NonNegative] | None = None
    sigma: Number | list[Number] | None = None
    heartbeat: Heartbeat | list[Heartbeat] = "auto"
    law: str = "miet"
    law_options: dict[str, Any] = {}


class LinkSection(Section):
    """One edge's own figures; those left out are the network's."""

    edge: tuple[AgentId, AgentId]
    delay: NonNegative | None = None
    jitter: NonNegative | None = None
    loss: Probability | None = None
    burst: Annotated[Number, Field(ge=1)] | None = None


class NetworkSection(Section):
    transport: Literal["direct", "broker"] = "direct"
    delay: NonNegative = 0.0
    jitter: NonNegative = 0.0
    loss: Probability = 0.0
    burst: Annotated[Number, Field(ge=1)] | None = None
    keep_average: bool = False
    links: list[LinkSection] = []


class TimingSection(Section):
    mode: Literal["sleep", "precise"] = "sleep"
    lag: tuple[NonNegative, NonNegative] = (0.0, 0.0)
    poll: Positive | None = None
    spin: Annotated[Positive, Field(le=0.1)] = 0.0005  # real seconds
    pin: Flag | list[Annotated[Whole, Field(ge=0)]] = False
    priority: Annotated[Whole, Field(ge=1, le=99)] | None = None
    patience: Annotated[Number, Field(ge=2)] = 10.0  # real seconds of silence that mean death


class DisturbanceSection(Section):
    noise_variance: NonNegative | list[NonNegative] = 0.0
    noise_step: Annotated[Number, Field(ge=1e-6)] = 0.001
    constant: States = 0.0
    step: States = 0.0
    step_at: NonNegative | list[NonNegative] = 0.0
    sine: States = 0.0
    sine_frequency: Positive | list[Positive] = 1.0
    sine_phase: Number | list[Number] = 0.0
    function: str | None = None
    mode: Literal["self-triggered", "measured"] = "self-triggered"


class ExpectSection(Section):
    spread: NonNegative | None = None
    average_error: NonNegative | None = None


class FaultSection(Section):
    kind: Literal["stall", "crash", "partition"]
    at: NonNegative
    agent: AgentId | None = None
    agents: list[AgentId] | None = None
    length: Positive | None = None  # a partition without one never heals


class Document(Section):
    """A whole scenario file."""

    format: Literal[1] = 1
    name: str = "scenario"
    description: str = ""
    duration: Positive = 20.0
    speed: Positive = 1.0
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    graph: GraphSection
    agents: AgentsSection = Field(default_factory=AgentsSection)
    network: NetworkSection = Field(default_factory=NetworkSection)
    timing: TimingSection = Field(default_factory=TimingSection)
    disturbance: DisturbanceSection = Field(default_factory=DisturbanceSection)
    expect: ExpectSection = Field(default_factory=ExpectSection)
    faults: list[FaultSection] = []

"""The keys of a scenario's [graph]."""

from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator, Field

from etcon.scenarios.keys.types import (
    AgentId,
    DecimalMark,
    Flag,
    Number,
    Positive,
    Probability,
    Section,
    Whole,
)


def _with_weight(edge: object) -> object:
    return [*edge, 1.0] if isinstance(edge, list) and len(edge) == 2 else edge


InlineEdge: TypeAlias = Annotated[tuple[AgentId, AgentId, Positive], BeforeValidator(_with_weight)]

# Each source of a graph, and the keys that need it.
SOURCE_KEYS: dict[str, tuple[str, ...]] = {
    "laplacian": (),
    "adjacency": (),
    "edges": (),
    "file": ("format", "variable", "header", "encoding", "decimal", "radius", "threshold"),
    "kind": ("n", "rows", "radius", "neighbours", "rewire"),
}


class GraphSection(Section):
    laplacian: list[list[Number]] | None = None
    adjacency: list[list[Number]] | None = None
    edges: list[InlineEdge] | None = None
    positions: list[Annotated[list[Number], Field(min_length=2, max_length=3)]] | None = None
    file: str | None = None
    format: Literal["edges", "adjacency", "laplacian"] | None = None
    variable: str | None = None
    header: Flag | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    threshold: Number | None = None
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

"""A scenario with every default filled in, and its split into one row per agent."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from etcon.agent.control.row import DisturbanceModel, Row
from etcon.agent.control.vector import Value, as_value
from etcon.broker.links import LinkModel
from etcon.scenarios.graphs.graph import Edge
from etcon.scenarios.schema import (
    DisturbanceSection,
    Document,
    ExpectSection,
    FaultSection,
    NetworkSection,
    TimingSection,
)

# The fields that a scenario shares, unchanged, with the file that it came from.
SETTINGS = (
    *("name", "description", "duration", "speed", "seed"),
    *("network", "timing", "disturbance", "expect", "faults"),
)


@dataclass(frozen=True, repr=False)
class Scenario:
    """A checked experiment. Agent i's values stand at index i − 1 of each list."""

    name: str
    description: str
    duration: float
    speed: float
    seed: int
    names: list[str]
    edges: list[Edge]  # (i, j, w): i listens to j
    x0: list[Value]
    tau: list[float]
    delta: list[float]
    sigma: list[float]
    heartbeat: list[float | None]
    law: str
    law_options: dict[str, Any]
    network: NetworkSection
    timing: TimingSection
    disturbance: DisturbanceSection
    expect: ExpectSection
    faults: list[FaultSection]
    notes: list[str] = field(default_factory=list, compare=False)  # what was understood or repaired
    warnings: list[str] = field(default_factory=list, compare=False)
    scaled_by: float = field(default=1.0, compare=False)  # graph.scale, already applied to `edges`

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {self.size} agents, {self.duration:g} s>"

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def dimension(self) -> int | None:
        """The length of a vector state, or None for scalar states."""
        return None if isinstance(self.x0[0], float) else len(self.x0[0])

    @cached_property
    def degree(self) -> list[float]:
        return [row.degree for row in self.rows]

    @cached_property
    def rows(self) -> list[Row]:
        weights: list[list[tuple[int, float]]] = [[] for _ in self.names]
        for listener, speaker, weight in self.edges:
            weights[listener - 1].append((speaker, weight))
        return [self._row(index, tuple(own)) for index, own in enumerate(weights)]

    def label(self, agent: int) -> str:
        """An agent for messages: its id, and its name where that says more."""
        name = self.names[agent - 1]
        return f"agent {agent}" if name == str(agent) else f"agent {agent} ({name})"

    def to_document(self) -> dict[str, Any]:
        """The keys of a scenario file that needs no other file and leaves nothing to defaults."""
        plain = Document.model_construct(**{key: getattr(self, key) for key in SETTINGS})
        document = plain.model_dump(mode="json", include={"format", *SETTINGS}, exclude_none=True)
        document["graph"] = {"edges": [list(edge) for edge in self.edges], "names": self.names}
        document["agents"] = {
            "x0": [x if isinstance(x, float) else list(x) for x in self.x0],
            "tau": self.tau,
            "delta": self.delta,
            "sigma": self.sigma,
            "heartbeat": ["off" if period is None else period for period in self.heartbeat],
            "law": self.law,
            "law_options": self.law_options,
        }
        return document

    def to_toml(self) -> str:
        """`to_document` as a scenario file."""
        import tomli_w

        # One line a list. Strings hold no raw newline, so these patterns cannot match inside one.
        text = re.sub(r",\n *\]", "]", tomli_w.dumps(self.to_document()))
        return re.sub(r",\n +", ", ", re.sub(r"\[\n +", "[", text))

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "Scenario":
        """The inverse of `to_document`. It applies no design rule, so old runs always open."""
        parsed = Document.model_validate(document)
        agents = document["agents"]
        return cls(
            **{key: getattr(parsed, key) for key in SETTINGS},
            names=list(document["graph"]["names"]),
            edges=list(parsed.graph.edges or []),
            x0=[as_value(x) for x in agents["x0"]],
            tau=list(agents["tau"]),
            delta=list(agents["delta"]),
            sigma=list(agents["sigma"]),
            heartbeat=[None if period == "off" else period for period in agents["heartbeat"]],
            law=parsed.agents.law,
            law_options=parsed.agents.law_options,
        )

    def _row(self, index: int, weights: tuple[tuple[int, float], ...]) -> Row:
        agent = index + 1
        timing = self.timing
        own_faults = [fault for fault in self.faults if fault.agent == agent]
        links = ((speaker, self._link(agent, speaker)) for speaker, _ in weights)
        return Row(
            id=agent,
            x0=self.x0[index],
            weights=weights,
            sigma=self.sigma[index],
            delta=self.delta[index],
            tau=self.tau[index],
            heartbeat=self.heartbeat[index],
            duration=self.duration,
            speed=self.speed,
            seed=self.seed,
            law=self.law,
            law_options=self.law_options,
            keep_average=self.network.keep_average,
            links=tuple(link for link in links if link[1] != LinkModel()),
            lag=timing.lag,
            poll=timing.poll,
            disturbance=self._disturbance(index),
            stalls=tuple(sorted(_span(fault) for fault in own_faults if fault.kind == "stall")),
            crashes=tuple(sorted(_span(fault) for fault in own_faults if fault.kind == "crash")),
            spin=timing.spin if timing.mode == "precise" else 0.0,
            pin=timing.pin if isinstance(timing.pin, bool) else tuple(timing.pin),
            priority=timing.priority,
        )

    @cached_property
    def _link_overrides(self) -> dict[tuple[int, int], dict[str, Any]]:
        return {
            link.edge: link.model_dump(exclude={"edge"}, exclude_none=True)
            for link in self.network.links
        }

    @cached_property
    def _partitions(self) -> list[tuple[set[int], tuple[float, float]]]:
        return [(set(f.agents or ()), _span(f)) for f in self.faults if f.kind == "partition"]

    def _link(self, listener: int, speaker: int) -> LinkModel:
        network = self.network
        cuts = [span for side, span in self._partitions if (listener in side) != (speaker in side)]
        model = LinkModel(network.delay, network.jitter, network.loss, network.burst, tuple(cuts))
        override = self._link_overrides.get((listener, speaker))
        return model._replace(**override) if override else model

    def _disturbance(self, index: int) -> DisturbanceModel | None:
        section = self.disturbance
        if section == _UNDISTURBED:
            return None
        own = {
            key: value[index] if isinstance(value, list) else value
            for key, value in section
            if key != "mode"
        }
        model = DisturbanceModel(**own, measured=section.mode == "measured")
        active = model.noise_variance or model.constant or model.step or model.sine
        return model if active or model.function else None


_UNDISTURBED = DisturbanceSection()


def _span(fault: FaultSection) -> tuple[float, float]:
    return fault.at, fault.at + (math.inf if fault.length is None else fault.length)

"""A scenario with every default filled in."""

import copy
import hashlib
import itertools
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value, as_value, coordinates, dimension_of
from etcon.broker.links import LinkModel
from etcon.broker.radio.model import RadioModel, needed_payload
from etcon.errors import InputError
from etcon.scenarios.graphs.graph import Edge, Point
from etcon.scenarios.rows import split_into_rows
from etcon.scenarios.schema import (
    DisturbanceSection,
    Document,
    ExpectSection,
    FaultSection,
    NetworkSection,
    PlantSection,
    RadioSection,
    TaskSection,
    TimingSection,
)
from etcon.scenarios.text.messages import did_you_mean, quoted

if TYPE_CHECKING:
    from etcon.agent.controller import Controller

# The fields that a scenario shares, unchanged, with the file that it came from.
SETTINGS = (
    *("name", "description", "duration", "speed", "seed"),
    *("network", "timing", "disturbance", "expect", "faults", "task", "plant", "radio"),
)


def digest(document: Mapping[str, Any]) -> str:
    """A short hash of all in a scenario's document that bears on a run."""
    kept = {key: value for key, value in document.items() if key not in ("name", "description")}
    return hashlib.blake2b(json.dumps(kept, sort_keys=True).encode(), digest_size=8).hexdigest()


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
    x0: list[Value]  # true positions; each row has its own less its offset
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
    task: TaskSection = field(default_factory=TaskSection)
    plant: PlantSection = field(default_factory=PlantSection)
    radio: RadioSection | None = None
    tolerance: float | None = None
    positions: list[Point] | None = None  # where the graph places its nodes, for figures
    notes: list[str] = field(default_factory=list, compare=False)  # what was understood or repaired
    warnings: list[str] = field(default_factory=list, compare=False)
    scaled_by: float = field(default=1.0, compare=False)  # graph.scale, already applied to `edges`

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {self.size} agents, {self.duration:g} s>"

    def _repr_html_(self) -> str:
        from etcon.scenarios.notebook import scenario_card

        return scenario_card(self)

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def dimension(self) -> int | None:
        """The length of a vector state, or None for scalar states."""
        return dimension_of(self.x0[0])

    @property
    def task_kind(self) -> str:
        return self.task.kind or "average"

    @cached_property
    def leaders(self) -> list[int]:
        """The agents that listen to nobody: those named, or the lone root of an "agree" task."""
        listeners = {listener for listener, _, _ in self.edges}
        return [agent for agent in range(1, self.size + 1) if agent not in listeners]

    @cached_property
    def offsets(self) -> list[Value] | None:
        """Each agent's place in the formation, if there is one."""
        formation = self.task.formation
        return [as_value(offset) for offset in formation] if isinstance(formation, list) else None

    @cached_property
    def leader_speed(self) -> float:
        """The highest speed of a leader during the run."""
        legs = (leg for k in self.leaders for leg in itertools.pairwise(self.rows[k - 1].path))
        speeds = (abs(y - x) / (until - t) for (t, x), (until, y) in legs if t < self.duration)
        return float(max(speeds, default=0.0))

    @cached_property
    def radio_model(self) -> RadioModel | None:
        if self.radio is None:
            return None
        needed = needed_payload(self.dimension, self.network.keep_average, bool(self.tolerance))
        return RadioModel(self.radio.kind, self.radio.payload or needed, self.radio.bitrate)

    @cached_property
    def digest(self) -> str:
        return digest(self._stored or self.to_document())

    @cached_property
    def _stored(self) -> dict[str, Any] | None:
        """What `from_document` was given. It is no field, so that a changed copy loses it."""
        return None

    @cached_property
    def degree(self) -> list[float]:
        return [row.degree for row in self.rows]

    @cached_property
    def rows(self) -> list[Row]:
        return split_into_rows(self)

    def label(self, agent: int) -> str:
        """An agent for messages: its id, and its name where that says more."""
        name = self.names[agent - 1]
        return f"agent {agent}" if name == str(agent) else f"agent {agent} ({name})"

    def controller(
        self, agent: int | str, log: str | os.PathLike[str] | None = None
    ) -> "Controller":
        """The controller of one agent, by its id or name, to run in your own loop."""
        from etcon.agent.controller import Controller

        if isinstance(agent, str) and agent in self.names:
            agent = self.names.index(agent) + 1
        if isinstance(agent, str) or agent not in range(1, self.size + 1):
            raise InputError(
                f"There is no agent {quoted(agent)}. The agents are 1 to {self.size}."
                + (did_you_mean(agent, self.names) if isinstance(agent, str) else "")
            )
        return Controller.from_row(self.rows[int(agent) - 1], log)

    def to_document(self) -> dict[str, Any]:
        """The keys of a scenario file that needs no other file and leaves nothing to defaults."""
        if self._stored:
            return copy.deepcopy(self._stored)
        plain = Document.model_construct(**{key: getattr(self, key) for key in SETTINGS})
        document = plain.model_dump(mode="json", include={"format", *SETTINGS}, exclude_none=True)
        if self.task == TaskSection():
            del document["task"]
        if self.plant == PlantSection():
            del document["plant"]
        document["graph"] = {"edges": [list(edge) for edge in self.edges], "names": self.names}
        if self.positions is not None:
            document["graph"]["positions"] = [list(point) for point in self.positions]
        document["agents"] = {
            "x0": [x if isinstance(x, float) else list(coordinates(x)) for x in self.x0],
            "tau": self.tau,
            "delta": self.delta,
            "sigma": self.sigma,
            "heartbeat": ["off" if period is None else period for period in self.heartbeat],
            "law": self.law,
            "law_options": self.law_options,
        }
        if self.tolerance is not None:
            document["agents"]["tolerance"] = self.tolerance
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
        agents, positions = document["agents"], document["graph"].get("positions")
        scenario = cls(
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
            tolerance=parsed.agents.tolerance,
            positions=positions and [tuple(point) for point in positions],
        )
        vars(scenario)["_stored"] = dict(document)
        return scenario

    def link(self, listener: int, speaker: int) -> LinkModel:
        """What the network and the planned partitions do to messages on one edge."""
        network = self.network
        cuts = [span for side, span in self._partitions if (listener in side) != (speaker in side)]
        model = LinkModel(network.delay, network.jitter, network.loss, network.burst, tuple(cuts))
        override = self._link_overrides.get((listener, speaker))
        return model._replace(**override) if override else model

    @cached_property
    def _link_overrides(self) -> dict[tuple[int, int], dict[str, Any]]:
        return {
            link.edge: link.model_dump(exclude={"edge"}, exclude_none=True)
            for link in self.network.links
        }

    @cached_property
    def _partitions(self) -> list[tuple[set[int], tuple[float, float]]]:
        return [(set(f.agents or ()), f.span) for f in self.faults if f.kind == "partition"]

"""From a name, a file or a dict to a checked scenario."""

import copy
import os
import random
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from etcon.agent.vector import as_value
from etcon.broker.errors import InputError
from etcon.scenarios import matrix
from etcon.scenarios.bundled import bundled_scenarios
from etcon.scenarios.design import Wish, design_agents
from etcon.scenarios.graph import assemble, numbered
from etcon.scenarios.overrides import apply_overrides, parse_settings
from etcon.scenarios.remarks import Remarks
from etcon.scenarios.scenario import SETTINGS, Scenario
from etcon.scenarios.schema import Document

__all__ = ["load_scenario", "parse_settings"]


def load_scenario(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    if isinstance(source, Mapping):
        keys = copy.deepcopy(dict(source))
    else:
        keys = tomllib.loads(bundled_scenarios().get(str(source), Path(source)).read_text("utf-8"))
    apply_overrides(keys, overrides or {})
    try:
        document = Document.model_validate(keys)
    except ValidationError as error:
        raise InputError(str(error)) from None
    remarks = Remarks()
    section, agents = document.graph, document.agents
    if rows := section.laplacian or section.adjacency:
        graph = matrix.to_graph("graph", matrix.from_rows("graph", rows), remarks)
    else:
        links = list(section.edges or [])
        rng = random.Random(f"graph/{document.seed}")
        for _ in range(2 if section.n else 0):
            order = sorted(range(1, (section.n or 0) + 1), key=lambda _: rng.random())
            links += [(order[k - 1], order[k], 1.0) for k in range(len(order))]
        names = section.names or numbered(max(link[0] for link in links))
        graph = assemble("graph", names, links, remarks, directed=True)

    def each(value: Any) -> list[Any]:
        return value if isinstance(value, list) else [value] * graph.size

    rng = random.Random(f"x0/{document.seed}")
    x0 = [2 * rng.random() - 1 for _ in graph.names] if agents.x0 == "random" else each(agents.x0)
    wishes = list(map(Wish, *map(each, (agents.tau, agents.delta, agents.sigma, agents.heartbeat))))
    designs = design_agents(graph, wishes, remarks)
    return Scenario(
        **{key: getattr(document, key) for key in SETTINGS},
        names=graph.names,
        edges=graph.edges,
        x0=[as_value(x) for x in x0],
        tau=[design.tau for design in designs],
        delta=[design.delta for design in designs],
        sigma=[design.sigma for design in designs],
        heartbeat=[design.heartbeat for design in designs],
        law=agents.law,
        law_options=agents.law_options,
        notes=remarks.notes,
        warnings=remarks.warnings,
    )

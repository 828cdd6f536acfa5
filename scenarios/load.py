"""From a name, a file or a dict to a checked scenario."""

import os
from collections.abc import Mapping
from typing import Any

from etcon.errors import InputError
from etcon.scenarios import design
from etcon.scenarios.agents import Lineup, agent_values, fit_disturbance
from etcon.scenarios.consistency import check_conditions
from etcon.scenarios.graphs.repair import Repair, repair, scaled
from etcon.scenarios.graphs.sources import build_graph
from etcon.scenarios.keys.code_references import check_options, resolve_reference
from etcon.scenarios.keys.document import find_keys
from etcon.scenarios.keys.normalise import plain, plain_key
from etcon.scenarios.keys.overrides import apply_overrides, parse_settings
from etcon.scenarios.keys.validation import validate
from etcon.scenarios.scenario import SETTINGS, Scenario
from etcon.scenarios.schema import Document
from etcon.scenarios.text.messages import Remarks, flags

__all__ = ["load_scenario", "parse_settings"]


def load_scenario(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Check a bundled scenario, a TOML file, a graph file or a dict of keys, and fill in defaults.

    `overrides` has dotted keys, such as "agents.sigma" or "faults.0.at". Nothing is printed: the
    result's `notes` and `warnings` say what was understood, repaired and doubted.
    """
    remarks = Remarks()
    origin = find_keys(source, remarks)
    changes = {plain_key(key): value for key, value in (overrides or {}).items()}
    apply_overrides(origin.keys, {key: plain(value, key) for key, value in changes.items()})
    return _resolve(validate(origin, changes), changes, remarks)


def _resolve(document: Document, changes: Mapping[str, Any], remarks: Remarks) -> Scenario:
    agents = document.agents
    check_options("agents.law_options", agents.law_options)
    law = resolve_reference("agents.law", agents.law)

    given = build_graph(document.graph, document.seed, remarks)
    repaired = repair(given, document.graph, remarks)
    lineup = Lineup(given, repaired.kept)
    try:
        x0, wishes = agent_values(agents, lineup, document.seed, changes, remarks)
    except InputError as error:
        if repaired.problems:
            raise InputError(f"{_refusal(document, repaired, [], remarks)}\n{error}") from None
        raise
    if repaired.problems:
        raise InputError(_refusal(document, repaired, wishes, remarks))

    factor = document.graph.scale or 1.0
    if isinstance(factor, str):
        factor = design.feasible_scale(repaired.graph.degrees(), wishes)
    graph = scaled(repaired.graph, factor, remarks)
    designs = design.design_agents(graph, wishes, remarks)

    disturbance = fit_disturbance(document.disturbance, lineup, x0[0])
    if disturbance.function is not None:
        function = resolve_reference("disturbance.function", disturbance.function)
        disturbance = disturbance.model_copy(update={"function": function})
    scenario = Scenario(
        **{key: getattr(document, key) for key in SETTINGS if key != "disturbance"},
        disturbance=disturbance,
        names=graph.names,
        edges=graph.edges,
        x0=x0,
        tau=[own.tau for own in designs],
        delta=[own.delta for own in designs],
        sigma=[own.sigma for own in designs],
        heartbeat=[own.heartbeat for own in designs],
        law=law,
        law_options=agents.law_options,
        notes=remarks.notes,
        warnings=remarks.warnings,
        scaled_by=factor,
    )
    scenario.warnings.extend(check_conditions(scenario))
    return scenario


def _refusal(
    document: Document, repaired: Repair, wishes: list[design.Wish], remarks: Remarks
) -> str:
    """What is wrong with the graph, and every key that it takes to get from here to a run."""
    lines, settings = list(repaired.problems), list(repaired.settings)
    if wishes and document.graph.scale is None:
        degrees = repaired.graph.degrees()
        if design.needs_scaling(degrees, wishes):
            lines.append("Its weights are also too large for the agents' τ and Δ.")
            settings.append("graph.scale=auto")
        elif design.outruns_real_clock(degrees, wishes, document.speed):
            lines.append("Its weights also make Δ too short for a real clock (not for simulate).")
            settings.append("graph.scale=auto")
    # How the file was read may be the real cause, and a refusal is the only place to say so.
    return "\n".join(
        [*lines, *remarks.notes, *remarks.warnings, f"To repair it, add: {flags(*settings)}"]
    )

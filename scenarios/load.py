"""From a name, a file or a dict to a checked scenario."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from etcon.errors import InputError
from etcon.scenarios import design, fleet
from etcon.scenarios.agents import Lineup, agent_values, fit_disturbance
from etcon.scenarios.checks.consistency import check_conditions
from etcon.scenarios.graphs.carried import kept_positions, with_losses
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.graphs.repair import Repair, repair, scaled
from etcon.scenarios.graphs.sources import build_graph
from etcon.scenarios.keys.code_references import check_options, resolve_reference
from etcon.scenarios.keys.document import find_keys
from etcon.scenarios.keys.normalise import plain, plain_key
from etcon.scenarios.keys.overrides import apply_overrides, parse_settings
from etcon.scenarios.keys.times import parse_time
from etcon.scenarios.keys.validation import validate
from etcon.scenarios.law_defaults import with_law_defaults
from etcon.scenarios.repayment import with_stable_gain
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
    changes = {_full_key(key, value): value for key, value in (overrides or {}).items()}
    apply_overrides(origin.keys, {key: plain(value, key) for key, value in changes.items()})
    scenario = _resolve(validate(origin, changes), changes, remarks)
    scenario.warnings.extend(check_conditions(scenario, _delays_with_unit(origin.keys)))
    return with_law_defaults(with_stable_gain(scenario))


def _delays_with_unit(keys: Mapping[str, Any]) -> list[str]:
    network = keys.get("network", {})
    links = {f"network.links.{k}": link for k, link in enumerate(network.get("links", ()))}
    tables = {"network": network} | links
    return [f"{key}.delay" for key, table in tables.items() if isinstance(table.get("delay"), str)]


def _full_key(key: str, value: Any) -> str:
    """`plant=unicycle` is short for `plant.kind=unicycle`."""
    key = plain_key(key)
    return f"{key}.kind" if key in ("task", "plant", "radio") and isinstance(value, str) else key


def _resolve(document: Document, changes: Mapping[str, Any], remarks: Remarks) -> Scenario:
    agents = document.agents
    check_options("agents.law_options", agents.law_options)
    law = resolve_reference("agents.law", agents.law)
    law_options = dict(agents.law_options)
    if law == "periodic" and isinstance(period := law_options.get("period"), str):
        law_options["period"] = parse_time(period) or period

    given = build_graph(document.graph, document.seed, remarks)
    leaders = fleet.leader_ids(document.task, given)
    repaired = repair(given, document.graph, remarks, fleet.task_kind(document.task), leaders)
    leaders = [repaired.kept.index(leader) + 1 for leader in leaders]
    lineup = Lineup(given, repaired.kept)
    try:
        dimension = fleet.implied_dimension(document)
        x0, wishes = agent_values(agents, lineup, document.seed, changes, remarks, dimension)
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
    radio = document.radio if document.radio and document.radio.kind != "none" else None
    network = with_losses(document.network, given, repaired.kept, graph.edges, remarks)
    if network.timeout == "off":
        network = network.model_copy(update={"timeout": None})
    if radio:  # the broker decides who gets the channel
        network = network.model_copy(update={"transport": "broker"})
    settings: dict[str, Any] = {key: getattr(document, key) for key in SETTINGS} | {
        "disturbance": disturbance,
        "task": fleet.fit_task(document, leaders, lineup, x0, remarks),
        "plant": fleet.fit_plant(document.plant, lineup, x0[0]),
        "radio": radio,
        "network": network,
    }
    return Scenario(
        **settings,
        tolerance=agents.tolerance or None,
        names=graph.names,
        edges=graph.edges,
        positions=kept_positions(given, repaired.kept),
        x0=x0,
        tau=[own.tau for own in designs],
        delta=[own.delta for own in designs],
        sigma=[own.sigma for own in designs],
        heartbeat=[own.heartbeat for own in designs],
        law=law,
        law_options=law_options,
        notes=remarks.notes,
        warnings=remarks.warnings,
        scaled_by=factor,
    )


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
    lines += [*remarks.notes, *remarks.warnings]
    if repaired.rooted:
        lines.append(
            "To keep the graph as it is, and let the agents agree on a weighted mean instead of "
            f"the exact average, add: {flags(*_to_agree(document, repaired.rooted))}"
        )
    return "\n".join([*lines, f"To repair it, add: {flags(*settings)}"])


def _to_agree(document: Document, graph: Graph) -> list[str]:
    everyone = Lineup(graph, list(range(1, graph.size + 1)))
    with suppress(InputError):  # the next attempt says what is wrong with the agents' values
        _, wishes = agent_values(document.agents, everyone, document.seed, (), Remarks())
        if document.graph.scale is None and design.needs_scaling(graph.degrees(), wishes):
            return ["task.kind=agree", "graph.scale=auto"]
    return ["task.kind=agree"]

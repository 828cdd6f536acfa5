"""`etcon design`."""

from math import log
from typing import TYPE_CHECKING, Any

from etcon.analysis.formatting import seconds, tag
from etcon.cli import options, terminal
from etcon.scenarios.text.messages import counted

if TYPE_CHECKING:
    from etcon.scenarios.scenario import Scenario

_MOST_AGENTS = 40
_SHRINK = 1000


def design(
    scenario: options.ScenarioArgument,
    settings: options.Settings = None,
    json: options.Json = False,
) -> None:
    """Check a scenario, and show each agent's σ, Δ, τ and margin."""
    from etcon.agent.plugins import Loader
    from etcon.scenarios.convergence import convergence
    from etcon.scenarios.design import real_time_warnings

    loaded = options.read_scenario(scenario, settings)
    Loader(trust_files=True).all_plugins(loaded.rows)
    cautions = real_time_warnings(loaded)
    terminal.warn(cautions)
    rate, exact = convergence(loaded)
    document = {
        "name": loaded.name,
        "agents": _agents(loaded),
        "edges": loaded.edges,
        "scale": loaded.scaled_by,
        "convergence_rate": rate,
        "convergence_rate_exact": exact,
        "notes": loaded.notes,
        "warnings": loaded.warnings + cautions,
    }
    if json:
        terminal.print_json(document)
    else:
        _show(loaded, document)


def _agents(scenario: "Scenario") -> list[dict[str, Any]]:
    return [
        {
            "id": row.id,
            "name": name,
            "x0": row.x0,
            "degree": row.degree,
            "sigma": row.sigma,
            "T": row.sigma / row.degree,
            "delta": row.delta,
            "tau": row.tau,
            "margin": round(row.sigma / row.degree - row.delta - row.tau, 12) + 0.0,
            "heartbeat": row.heartbeat,
        }
        for row, name in zip(scenario.rows, scenario.names, strict=True)
    ]


def _show(scenario: "Scenario", document: dict[str, Any]) -> None:
    agents, caption = document["agents"], None
    if len(agents) > _MOST_AGENTS:
        caption = f"The {_MOST_AGENTS} of {len(agents):,} with the least margin; --json has all"
        agents = sorted(agents, key=lambda agent: agent["margin"])[:_MOST_AGENTS]
    headers = ("agent", "d", "σ", "T = σ/d", "Δ", "τ", "margin", "heartbeat")
    rows = []
    for agent in agents:
        times = [seconds(agent[key]) for key in ("T", "delta", "tau", "margin", "heartbeat")]
        cells = [tag(agent["id"], agent["name"]), f"{agent['degree']:.4g}", f"{agent['sigma']:.4g}"]
        rows.append((cells + times, agent["margin"] < 0))
    terminal.results.print(terminal.table(headers, rows, caption))
    rate = document["convergence_rate"]
    about, within = ("=", "about") if document["convergence_rate_exact"] else ("≤", "no less than")
    for line in (
        f"{counted(scenario.size, 'agent')} and {counted(len(scenario.edges), 'edge')}. "
        "The margin is T − Δ − τ; below 0, the rate limiter binds.",
        f"Convergence rate λ₂ {about} {rate:.3g} per second: expect the disagreement to shrink "
        f"{_SHRINK}-fold in {within} {seconds(log(_SHRINK) / rate)}. "
        f"The duration is {seconds(scenario.duration)}.",
    ):
        terminal.say(line, console=terminal.results)

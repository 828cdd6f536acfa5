"""`etcon design`."""

from collections.abc import Iterator
from math import log
from typing import TYPE_CHECKING, Any

from etcon.analysis import formatting
from etcon.analysis.formatting import seconds, state, tag
from etcon.cli import options, terminal
from etcon.scenarios.text.messages import counted

if TYPE_CHECKING:
    from etcon.scenarios.scenario import Scenario

_MOST_AGENTS = 40
_SHRINK = 1000
_LEGEND = (
    "d is the sum of an agent's weights, Δ its time to answer a trigger, and τ the shortest gap "
    "that its hardware allows. A higher σ means fewer broadcasts. They lie at least T − Δ apart, "
    "so the margin is T − Δ − τ; below 0, the hardware holds some back."
)


def design(
    scenario: options.ScenarioArgument,
    settings: options.Settings = None,
    json: options.Json = False,
) -> None:
    """Check a scenario, and show each agent's σ, Δ, τ, margin and target."""
    from etcon.agent.plugins import Loader
    from etcon.scenarios.convergence import convergence
    from etcon.scenarios.design import real_time_warnings, worst_load

    loaded = options.read_scenario(scenario, settings)
    Loader(trust_files=True).all_plugins(loaded.rows)
    cautions = real_time_warnings(loaded)
    terminal.warn(cautions)
    rate, exact = convergence(loaded)
    radio = loaded.radio_model
    document: dict[str, Any] = {
        "name": loaded.name,
        "task": loaded.task_kind,
        "agents": _agents(loaded),
        "edges": loaded.edges,
        "scale": loaded.scaled_by,
        "convergence_rate": rate,
        "convergence_rate_exact": exact,
        "radio": radio and {"frame_time": radio.frame_time, "worst_load": worst_load(loaded)},
        "notes": loaded.notes,
        "warnings": loaded.warnings + cautions,
    }
    if json:
        terminal.print_json(document)
        return
    _show_table(loaded, document["agents"])
    for line in (
        f"{counted(loaded.size, 'agent')} and {counted(len(loaded.edges), 'edge')}. {_LEGEND}",
        *_destination(loaded, document["agents"]),
        *_pace(loaded, document),
    ):
        terminal.say(line, console=terminal.results)


def _agents(scenario: "Scenario") -> list[dict[str, Any]]:
    from etcon.scenarios.targets import Theory

    theory = Theory(scenario)
    targets: list[Any] = [None] * scenario.size
    if theory.targets is not None:
        targets = (theory.targets if scenario.dimension else theory.targets[:, 0]).tolist()
    return [
        {
            "id": row.id,
            "name": name,
            "leader": row.leader,
            "x0": scenario.x0[k],
            "offset": row.offset,
            "degree": row.degree,
            "sigma": None if row.leader else row.sigma,
            "T": None if row.leader else row.period,
            "delta": row.delta,
            "tau": row.tau,
            "margin": None if row.leader else round(row.period - row.delta - row.tau, 12) + 0.0,
            "heartbeat": row.heartbeat,
            "timeouts": [[neighbour, timeout] for neighbour, timeout, _ in row.timeouts],
            "target": targets[k],
            "trail": float(theory.trail[k]),
        }
        for k, (row, name) in enumerate(zip(scenario.rows, scenario.names, strict=True))
    ]


def _show_table(scenario: "Scenario", agents: list[dict[str, Any]]) -> None:
    caption = None
    own_targets = any(_target(agent) != _target(agents[0]) for agent in agents)
    if len(agents) > _MOST_AGENTS:
        caption = f"The {_MOST_AGENTS} of {len(agents):,} with the least margin; --json has all"
        followers = (agent for agent in agents if not agent["leader"])
        agents = sorted(followers, key=lambda agent: agent["margin"])[:_MOST_AGENTS]
    headers = ["agent", "d", "σ", "T = σ/d", "Δ", "τ", "margin", "heartbeat"]
    rows = []
    for agent in agents:
        cells = [tag(agent["id"], agent["name"])]
        if agent["leader"]:
            cells += ["leader", "–"]
        else:
            cells += [f"{agent['degree']:.4g}", f"{agent['sigma']:.4g}"]
        cells += [seconds(agent[key]) for key in ("T", "delta", "tau", "margin", "heartbeat")]
        rows.append((cells + [_target(agent)] * own_targets, (agent["margin"] or 0) < 0))
    terminal.results.print(terminal.table(headers + ["target"] * own_targets, rows, caption))


def _target(agent: dict[str, Any]) -> str:
    """Without the dust that rounding leaves where a coordinate should be 0."""
    import numpy

    if agent["target"] is None:
        return "–"
    target = numpy.array(agent["target"])
    dust = 1e-12 * max(numpy.abs(target).max(), numpy.abs(agent["x0"]).max())
    return state(numpy.where(numpy.abs(target) > dust, target, 0.0).tolist(), 4)


def _destination(scenario: "Scenario", agents: list[dict[str, Any]]) -> Iterator[str]:
    from etcon.scenarios.targets import why_unpredicted

    if reason := why_unpredicted(scenario):
        yield f"Theory does not say where the agents end, since {reason}."
        return
    if scenario.leaders:
        leaders = formatting.agents(scenario, scenario.leaders)
        where = f"{'with' if len(scenario.leaders) == 1 else 'between'} {leaders}"
    elif scenario.task_kind == "average":
        where = "at the average of their initial states"
    else:
        where = "at a mean of their initial states in which the best heard count most"
    if scenario.offsets:
        where = "in formation, " + where.replace("at ", "around ", 1)
    elif all(_target(agent) == _target(agents[0]) for agent in agents):
        where += f": {_target(agents[0])}"
    yield f"With ideal links and bodies, the agents end {where}."


def _pace(scenario: "Scenario", document: dict[str, Any]) -> Iterator[str]:
    last = max(document["agents"], key=lambda agent: agent["trail"])
    if speed := scenario.leader_speed:
        stale = max(scenario.heartbeat[leader - 1] or 0.0 for leader in scenario.leaders) / 2
        yield (
            f"Followers trail a moving leader, and {scenario.label(last['id'])} does so most: by "
            f"{seconds(last['trail'])}, which is a distance of {speed * last['trail']:.3g} at the "
            f"leader's top speed of {speed:.3g}. The targets allow for that, and larger weights "
            f"shorten it. The gaps between the leader's broadcasts add up to {speed * stale:.2g} "
            "more on average."
        )
    rate = document["convergence_rate"]
    at_most, within = ("", "about") if document["convergence_rate_exact"] else ("at most ", "over")
    # Down a chain of followers, news also takes time to arrive before the rate tells.
    needed = log(_SHRINK) / rate + last["trail"]
    yield (
        f"The convergence rate is {at_most}{rate:.3g} per second: expect the disagreement to "
        f"shrink {_SHRINK}-fold in {within} {seconds(needed)}"
        + (", or longer if the plants hold it back" if any(r.plant for r in scenario.rows) else "")
        + f". The duration is {seconds(scenario.duration)}."
    )
    if timeouts := [timeout for row in scenario.rows for _, timeout, _ in row.timeouts]:
        span = " to ".join(dict.fromkeys(map(seconds, (min(timeouts), max(timeouts)))))
        yield f"A neighbour is left out after {span} of silence."
    if radio := document["radio"]:
        yield (
            f"A frame holds the channel for {seconds(radio['frame_time'])}. If every agent sends "
            f"as often as it can, the frames need {100 * radio['worst_load']:.3g}% of its time."
        )

"""Features that have no meaning together, and those that will disappoint together."""

import math
from collections.abc import Iterator

from etcon.scenarios.scenario import Scenario
from etcon.scenarios.silence import longest_gap
from etcon.scenarios.text.messages import flags


def problems(scenario: Scenario) -> Iterator[str]:
    has_plant = any(row.plant for row in scenario.rows)
    if scenario.network.keep_average:
        yield from _keep_average_problems(scenario, has_plant)
    if has_plant and scenario.disturbance.mode == "measured":
        yield (
            'disturbance.mode = "measured" cannot go with a plant. The trigger would then watch '
            "the plant's own lag, and no gap between broadcasts would be guaranteed. Set it to "
            '"self-triggered"; broadcasts still carry the measured position.'
        )
    if scenario.network.timeout and (silent := _without_heartbeat(scenario)):
        yield (
            f"network.timeout needs the heartbeat, which is off for {silent}. Without it, an agent "
            'with no news is as silent as a dead one. Set agents.heartbeat = "auto".'
        )
    if scenario.expect.average_error is not None and scenario.task_kind != "average":
        yield (
            f'expect.average_error has no meaning for task.kind = "{scenario.task_kind}", in which '
            "the agents do not end at their average. Use expect.target_error."
        )
    if scenario.expect.target_error is not None:
        from etcon.scenarios.targets import why_unpredicted

        if reason := why_unpredicted(scenario):
            yield (
                f"expect.target_error has no target to measure from, since {reason}. "
                "Use expect.spread."
            )


def _keep_average_problems(scenario: Scenario, has_plant: bool) -> Iterator[str]:
    if silent := _without_heartbeat(scenario):
        yield (
            "network.keep_average repays its debts at broadcasts, so it needs the heartbeat, "
            f'which is off for {silent}. Set agents.heartbeat = "auto".'
        )
    reboots = any(fault.kind == "crash" and fault.length for fault in scenario.faults)
    for present, feature, reason in (
        (scenario.leaders, "leaders", "they decide where the agents end, so no average is kept"),
        (has_plant, "a plant", "it repays by making the state jump, which a body cannot do"),
        (
            scenario.network.timeout,
            "network.timeout",
            "it makes up for every silence on a link, which is what a time-out leaves out",
        ),
        (reboots, "a reboot", "the running sums that it relies on are lost in the crash"),
    ):
        if present:
            yield (
                f"network.keep_average cannot go with {feature}: {reason}. "
                f"To do without it, add: {flags('network.keep_average=false')}"
            )


def _without_heartbeat(scenario: Scenario) -> str | None:
    heartbeats = scenario.heartbeat
    return scenario.label(heartbeats.index(None) + 1) if None in heartbeats else None


def warnings(scenario: Scenario) -> Iterator[str]:
    yield from _hasty_timeout(scenario)
    yield from _outrunning_leader(scenario)
    yield from _swinging_followers(scenario)
    heading = max((row.plant.heading for row in scenario.rows if row.plant), key=abs, default=0.0)
    if abs(heading) > 1.01 * math.tau:
        yield (
            f"plant.heading is in radians, and {heading:g} is more than a full turn. "
            f"For {heading:g} degrees, write {math.radians(heading):.4g}."
        )
    section = scenario.disturbance
    for key in ("noise_variance", "constant", "step", "sine"):
        values = getattr(section, key)
        for leader in scenario.leaders if isinstance(values, list) else ():
            own = values[leader - 1]
            if any(own) if isinstance(own, list) else own:
                yield (
                    f"disturbance.{key} does nothing to {scenario.label(leader)}: a leader keeps "
                    "to its path. To move it, use task.velocity or task.path."
                )


def _hasty_timeout(scenario: Scenario) -> Iterator[str]:
    timeout = scenario.network.timeout
    if not isinstance(timeout, float):
        return
    silence, speaker = max(
        (longest_gap(scenario, j) + link.jitter + max(link.jitter, link.delay), j)
        for i, j, _ in scenario.edges
        for link in [scenario.link(i, j)]
    )
    if timeout <= silence:
        yield (
            f"network.timeout = {timeout:g} s, but {silence:.3g} s can pass without a word from "
            f"{scenario.label(speaker)} while all is well, so it will be dropped again and again. "
            f"Raise it, or use: {flags('network.timeout=auto')}"
        )


def _swinging_followers(scenario: Scenario) -> Iterator[str]:
    leaders = (scenario.rows[leader - 1] for leader in scenario.leaders)
    if scenario.law != "miet" or len({(row.x0, row.path) for row in leaders}) < 2:
        return
    for row in scenario.rows:
        if not row.leader and (row.heartbeat or math.inf) * row.degree > 1 + 1e-9:
            yield (
                "Between leaders that stand apart, a follower may swing about its target for ever "
                f"unless it sends at least every 1/d = {row.time_scale:.3g} s, and "
                f"{scenario.label(row.id)} does not. Use: {flags('agents.heartbeat=auto')}"
            )
            return


def _outrunning_leader(scenario: Scenario) -> Iterator[str]:
    limits = [
        (row.plant.max_speed, row.id) for row in scenario.rows if row.plant and row.plant.max_speed
    ]
    if limits and scenario.leader_speed >= min(limits)[0] * (1 - 1e-9):
        limit, slowest = min(limits)
        yield (
            f"A leader moves at up to {scenario.leader_speed:.3g}, and plant.max_speed is "
            f"{limit:g} for {scenario.label(slowest)}, which cannot catch up with it meanwhile. "
            "Slow the leader, or raise the limit."
        )

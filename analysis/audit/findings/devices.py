"""Findings on controllers that are not etcon's own, and on what their logs leave open."""

from collections.abc import Iterator
from math import inf

from etcon.analysis import formatting
from etcon.analysis.audit.facts import Facts
from etcon.analysis.audit.findings.registry import Finding, finder
from etcon.analysis.devices.facts import DeviceFacts
from etcon.analysis.formatting import listed, seconds, sentence
from etcon.scenarios.text.messages import counted

# check → (what a device that fails it did, what to look at)
_WRONG = {
    "replay": (
        "logged what the law, its clock or the messages that it was sent cannot give",
        "The details of the check `replay` say what. For a χ that differs, compare its σ, its "
        "weights and its equation for χ with the scenario's, and keep χ over a triggered send.",
    ),
    "miet": (
        "sent sooner after its last send than the paper's law can",
        "See that it uses the scenario's σ, Δ and weights, and sends only when due or on its "
        "heartbeat.",
    ),
    "rate_limit": (
        "did not wait τ between two sends",
        "Have it hold a send back until τ has passed since the last one.",
    ),
}


def _devices(facts: Facts) -> dict[int, DeviceFacts]:
    return {trace.row.id: trace.device for trace in facts.run.logged if trace.device}


@finder(rank=22)
def wrong_devices(facts: Facts) -> Iterator[Finding]:
    for check, (what, remedy) in _WRONG.items():
        if agents := facts.failed_by(check, devices=True):
            who = formatting.agents(facts.run.scenario, agents)
            yield Finding("wrong_device", sentence(f"{who} {what}"), remedy)


@finder(rank=35)
def unjudged(facts: Facts) -> Iterator[Finding]:
    run, devices = facts.run, _devices(facts)
    deaf = [i for i, device in devices.items() if set(device.counts_from.values()) == {inf}]
    if counts := {i: count for i, count in run.unjudged.items() if i not in deaf}:
        first = min(min(devices[agent].unjudged.values()) for agent in counts)
        text = (
            f"{counted(sum(counts.values()), 'trigger')} of "
            f"{formatting.agents(run.scenario, counts)} could not be judged, the first at "
            f"t = {first:.2f}: within the log's precision, each may have been on time or late."
        )
        if late := [(delay, t, i) for i in counts for t, delay in devices[i].suspects]:
            delay, t, agent = max(late)
            text += (
                f" Taking the numbers as exact, {len(late):,} would be late, the worst being "
                f"{seconds(delay)} for {run.scenario.label(agent)} at t = {t:.2f}."
            )
        yield Finding(
            "unjudged",
            text,
            "Log chi, give t to the microsecond, and print values in full: 9 digits in single "
            "precision, 17 in double. What remains comes from rounding close to agreement.",
            aside=facts.checks["detection_delay"] == [] or bool(facts.misses),
        )
    links = [(i, j) for i in devices for j, t in devices[i].counts_from.items() if t == inf]
    if links and run.from_field:
        i, j = map(run.scenario.label, links[0])
        more = f", nor do {counted(len(links) - 1, 'other link')} show any" * (len(links) > 1)
        yield Finding(
            "no_receipts",
            f"The log of {i} holds no receipt from its neighbour, {j}{more}. Triggers that such "
            "messages set off cannot be seen.",
            "Log a receive row for each value that it applies, the initial ones too.",
            aside=not deaf,
        )
    if slow := {i: device.slow_lines for i, device in devices.items() if device.slow_lines}:
        t, delay = max((line for lines in slow.values() for line in lines), key=lambda s: s[1])
        yield Finding(
            "slow_line",
            f"{counted(sum(map(len, slow.values())), 'send')} of "
            f"{formatting.agents(run.scenario, slow)} reached etcon more than Δ after the time in "
            f"the log, the one at t = {t:.2f} by {seconds(delay)}. The log alone cannot vouch for "
            "those.",
            "Flush each line, print less, or use a faster line or a quieter host.",
            aside=True,
        )


@finder(rank=130)
def habits(facts: Facts) -> Iterator[Finding]:
    scenario, devices = facts.run.scenario, _devices(facts)
    if early := {i: device.early for i, device in devices.items() if device.early}:
        first = min(min(sends.values()) for sends in early.values())
        yield Finding(
            "early_sends",
            f"{counted(sum(map(len, early.values())), 'send')} of "
            f"{formatting.agents(scenario, early)} came with no trigger or heartbeat due, "
            f"the first at t = {first:.2f}. That spends messages, and is no miss.",
            "If that is not meant, compare its σ and heartbeat with the scenario's, and keep χ "
            "over a triggered send.",
            aside=True,
        )
    if gaps := {i: device.plant_gap for i, device in devices.items() if device.plant_gap}:
        agent = max(gaps, key=lambda i: gaps[i][1])
        t, gap, move = gaps[agent]
        yield Finding(
            "plant_gap",
            f"The values sent by {formatting.agents(scenario, gaps)} are not quite where the "
            f"commanded velocity leads. At t = {t:.2f}, {scenario.label(agent)} was {gap:.3g} off "
            f"after a commanded move of {move:.3g}. That is its body's doing, and no failure.",
            aside=True,
        )


@finder(rank=190)
def scope(facts: Facts) -> Iterator[Finding]:
    run, scenario, devices = facts.run, facts.run.scenario, _devices(facts)
    if not run.from_field:
        return
    if run.partial:
        absent = set(range(1, scenario.size + 1)) - set(devices)
        yield Finding(
            "missing_logs",
            f"There is no log of {formatting.agents(scenario, absent)}. So nothing is known of "
            "their deadlines, of latency and loss on their links, or of where the fleet ended.",
            "Give `etcon audit` every agent's log.",
            aside=True,
        )
    if moved := {i: device.moved_start for i, device in devices.items() if device.moved_start}:
        yield Finding(
            "other_start",
            sentence(
                f"{formatting.agents(scenario, moved)} began up to {max(moved.values()):.3g} from "
                "the scenario's x0. The audit goes by the logs"
            ),
            aside=True,
        )
    placed = [trace for trace in run.logged if devices[trace.row.id].placed]
    loose = [i for i, device in devices.items() if not device.placed]
    parts = []
    if len(placed) > 1:
        bound = max((bound for trace in placed for *_, bound in trace.clocks), default=0.0)
        parts.append(f"the messages align the clocks to within {seconds(bound)}")
    if loose and len(devices) > 1:
        parts.append(
            f"no bound holds for the clock of {formatting.agents(scenario, loose)}, since messages "
            "did not go both ways, so latency is not measured there"
        )
    if parts:
        text = sentence(listed(parts)) + " Deadlines are judged on each agent's own clock."
        yield Finding("clocks", text, aside=True)

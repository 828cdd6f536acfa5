"""Findings on plants, planned faults, and neighbours that were dropped."""

from collections.abc import Iterator

from etcon.analysis import formatting
from etcon.analysis.audit.facts import Facts
from etcon.analysis.audit.findings.registry import Finding, finder
from etcon.analysis.formatting import listed, rounded_up, seconds, sentence
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import APPLIED
from etcon.scenarios.text.messages import counted, some


@finder(rank=16)
def sluggish_plant(facts: Facts) -> Iterator[Finding]:
    run, agent = facts.run, facts.outcome and facts.outcome.sluggish
    if not agent or not (plant := run.scenario.rows[agent - 1].plant):
        return
    fastest = run.scenario.leader_speed
    remedy = "Use a quicker plant, or slow the agents with graph.scale below 1."
    if plant.max_speed is not None and plant.max_speed <= fastest:
        remedy = (
            f"The leaders move at up to {fastest:.3g}. Slow them, or let the others outrun them, "
            f"as with plant.max_speed = {rounded_up(2 * fastest)}."
        )
    elif plant.kind == "double-integrator":
        quick = min(plant.time_constant / 2, 0.1 / max(run.scenario.degree))
        remedy = (
            f"Use a quicker plant, as with plant.time_constant = {quick:.2g}, or slow the agents "
            "with graph.scale below 1."
        )
    elif plant.kind == "unicycle" and plant.max_turn_rate:
        quick = max(2 * plant.max_turn_rate, *run.scenario.degree)
        remedy = f"Let the robots turn faster, as with plant.max_turn_rate = {rounded_up(quick)}."
    yield Finding(
        "sluggish_plant",
        f"The plants are too sluggish for this law and graph: {run.scenario.label(agent)} was up "
        f"to {facts.shortfalls[agent]:.3g} away from where its commands had sent it.",
        remedy,
    )


@finder(rank=100)
def planned_faults(facts: Facts) -> Iterator[Finding]:
    run, scenario = facts.run, facts.run.scenario
    for fault in scenario.faults:
        alive_until = run.traces[fault.agent - 1].horizon if fault.agent else run.horizon
        if fault.at < alive_until and fault.kind != "crash":
            agents = fault.agents or [fault.agent or 0]
            was = "was" if len(agents) == 1 else "were"
            what = "stalled" if fault.kind == "stall" else f"{was} cut off from the others"
            until = fault.span[1]
            yield Finding(
                "planned_fault",
                f"As planned, {formatting.agents(scenario, agents)} {what} from t = {fault.at:g} "
                f"to {f'{until:g}' if until < run.horizon else 'the end'}.",
                aside=True,
            )
    reboots = [
        f"{scenario.label(trace.row.id)} was down from t = {down:g} to {up:.4g}"
        for trace in run.traces
        for down, up in trace.outages
    ]
    if reboots:
        yield Finding("reboot", f"After a planned crash, {some(reboots)}.", aside=True)
    yield from _late_boots(run)
    if run.crashed:
        yield _crash(run)


def _late_boots(run: Run) -> Iterator[Finding]:
    late = []
    for trace in run.traces:
        row = trace.row
        for (down, up), (_, until) in zip(trace.outages, row.crashes, strict=False):
            sent = run.sends_of(row.id)["t_sent"]
            # It broadcasts as it boots, so it waits until it may.
            planned = max(until, sent[sent <= down].max(initial=0.0) + max(row.tau, row.period))
            if run.real and up - planned > row.delta:
                late.append(f"{run.scenario.label(row.id)} by {seconds(up - planned)}")
    if late:
        yield Finding(
            "late_boot",
            f"A boot came later than planned, since the new process was not ready: {some(late)}.",
            "Give the crash a longer length, or lower --speed.",
            aside=True,
        )


def _crash(run: Run) -> Finding:
    scenario = run.scenario
    who = formatting.agents(scenario, (trace.row.id for trace in run.crashed))
    text, remedy = f"As planned, {who} crashed.", None
    held = _held_of_crashed(run)
    if held and not scenario.network.timeout:
        text += (
            " Each listener keeps the last value that it heard from a crashed agent, and is pulled "
            f"towards it: {some(held) if len(held) > 5 else listed(held)}."
        )
        if not scenario.network.keep_average and None not in scenario.heartbeat:
            remedy = 'Set network.timeout = "auto", so that listeners leave a silent neighbour out.'
    if run.running.any():
        ended, began = (
            run.as_shown(positions.mean(axis=0))
            for positions in (run.final_positions[run.running], run.initial_positions)
        )
        text += f" The survivors' average ended at {ended}; that of all agents began at {began}."
    return Finding("crash", text, remedy, aside=True)


def _held_of_crashed(run: Run) -> list[str]:
    """Where the survivors believe the crashed agents to be, each place once."""
    places = []
    for i, j, _ in run.scenario.edges:
        if run.running[i - 1] and not run.running[j - 1]:
            arrivals = run.arrivals_of(i)
            values = arrivals["value"][(arrivals["sender"] == j) & (arrivals["fate"] == APPLIED)]
            last = values[-1] if len(values) else run.initial[j - 1]
            places.append(run.as_shown(last + run.offsets[j - 1]))
    return list(dict.fromkeys(places))


@finder(rank=110)
def drops(facts: Facts) -> Iterator[Finding]:
    run, label = facts.run, facts.run.scenario.label
    by_kind: dict[bool, list[tuple[float, str]]] = {True: [], False: []}
    for trace in run.traces:
        for neighbour, t, back in trace.drops:
            until = "on" if back is None else f"to {back:.2f}"
            text = f"{label(trace.row.id)} left out {label(neighbour)} from t = {t:.2f} {until}"
            unknown = run.from_field or not trace.row.timeouts  # what a device's own time-out is
            by_kind[unknown or _was_away(run, trace.row.id, neighbour, t)].append((t, text))
    if due := [text for _, text in sorted(by_kind[True])]:
        yield Finding("timeout", sentence(f"after a time-out, {some(due, 4)}"), aside=True)
    if false := [text for _, text in sorted(by_kind[False])]:
        longest = max(timeout for row in run.scenario.rows for _, timeout, _ in row.timeouts)
        yield Finding(
            "false_timeout",
            f"{counted(len(false), 'time-out')} hit a neighbour that was running and within reach: "
            f"{some(false, 3)}.",
            f"Wait longer for it, as with network.timeout = {rounded_up(3 * longest)}.",
            aside=True,
        )


def _was_away(run: Run, listener: int, neighbour: int, t: float) -> bool:
    """Whether a planned fault or a dead link fell into the silence that ended in this drop."""
    link, other = run.scenario.link(listener, neighbour), run.traces[neighbour - 1]
    arrivals = run.arrivals_of(listener)
    heard = arrivals[(arrivals["sender"] == neighbour) & (arrivals["fate"] == APPLIED)]
    since = heard["t_from"][heard["t"] <= t].max(initial=0.0)
    spans = [*link.cuts, *other.row.crashes, *other.outages, *other.row.stalls]
    spans += run.scenario.rows[listener - 1].stalls
    return not len(heard) or any(start <= t and since < end for start, end in spans)

"""Findings on a shared radio: a crowded channel, and an arbiter that ran late."""

from collections.abc import Iterator

import numpy as np

from etcon.analysis.audit.facts import Facts
from etcon.analysis.audit.findings.registry import Finding, finder
from etcon.analysis.formatting import seconds
from etcon.analysis.replay.channel import NEVER, Channel
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Table
from etcon.broker.radio.model import CSMA
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.text.messages import counted

_NOTABLE_LOSS = 0.05
_NOTABLE_WAIT = 0.25  # in units of 1/d
_NOTABLE_LATENESS = 0.01  # real seconds
_SUFFERS = {"heard", "bounded", "spread", "average_error", "target_error"}  # checks


@finder(rank=45)
def crowded_channel(facts: Facts) -> Iterator[Finding]:
    run, channel = facts.run, facts.run.channel
    if channel is None or channel.cut or "radio" in facts.failed or not len(channel.aired):
        return
    fates = run.traffic.totals()
    lost = (fates["collided"] + fates["given_up"]) / max(fates["sent"], 1)
    wait = float(np.quantile(channel.access_delays, 0.9))
    slow = wait > _NOTABLE_WAIT * min(row.time_scale for row in run.scenario.rows)
    if lost < _NOTABLE_LOSS and not slow:
        return
    text = (
        f"The channel lost {lost:.0%} of the messages: {fates['collided']:,} collided, and "
        f"{fates['given_up']:,} never found it free. It was busy for "
        f"{100 * channel.summary()['utilisation']:.3g}% of the time."
    )
    if slow:
        text += f" One frame in ten waited more than {seconds(wait)} for it."
    coinciding, share = _coinciding(run, channel)
    at_random_times = 1 - 0.9 ** (_load(run, channel) / channel.model.crowded_load)
    if share > 0.5 and lost > 2 * at_random_times:
        text += " Most of the lost frames were sent at the same instant as another."
        remedy = _out_of_step(run, channel, coinciding)
    else:
        remedy = _relief(run, channel, share)
    yield Finding("crowded_channel", text, remedy, aside=not _SUFFERS.intersection(facts.failed))


def _load(run: Run, channel: Channel) -> float:
    return len(run.sends) * channel.model.frame_time / (run.horizon or 1.0)


def _coinciding(run: Run, channel: Channel) -> tuple[Table, float]:
    """The sends whose frames were lost and came with another, and their share of the lost."""
    logged = np.diff(run.first_send)[channel.frames["sender"] - 1]
    frames = channel.frames[channel.frames["seq"] <= logged]
    frames = frames[np.argsort(frames["stamp"])]
    close = np.diff(frames["stamp"]) < 1e9 * channel.model.frame_time / 4
    lost = (frames["missed"] > 0) | (frames["start"] == NEVER)
    chosen = frames[lost & (np.append(close, False) | np.append(False, close))]
    sends = run.sends[run.first_send[chosen["sender"] - 1] + chosen["seq"] - 1]
    return sends, len(chosen) / max(int(lost.sum()), 1)


def _out_of_step(run: Run, channel: Channel, sends: Table) -> str:
    """A faster radio alone is no help: frames that begin together collide however short."""
    scenario, model = run.scenario, channel.model
    if np.isnan(sends["t_due"]).mean() > 0.5:
        if scenario.timing.poll:
            return "Leave timing.poll out: every agent's heartbeat waits for the same tick."
        return (
            "They were heartbeats. Give agents.heartbeat a list, with a value for each agent "
            "that is a few per cent off the others."
        )
    if scenario.law == "periodic" and not scenario.law_options.get("scatter"):
        return "Give each agent its own phase, with agents.law_options.scatter = true."
    if lag := _random_lag(scenario, model.frame_time):
        return f"Spend part of Δ on a random wait, with {lag}."
    if lag := _random_lag(scenario, model.frame_time / 4):
        return f"Part them with a random wait, {lag}, and radio.bitrate = {4 * model.bitrate:.0f}."
    return "Raise agents.delta, and spend half of it on a random wait with timing.lag."


def _random_lag(scenario: Scenario, frame_time: float) -> str | None:
    """A setting that takes half of what is left of Δ, if that is room for several frames."""
    low, high = scenario.timing.lag
    room = min(row.delta for row in scenario.rows if not row.leader) - (scenario.timing.poll or 0)
    wider = float(f"{(high + room) / 2:.2g}")
    return f"timing.lag = [{low:g}, {wider:g}]" if high + 3 * frame_time < wider < room else None


def _relief(run: Run, channel: Channel, coinciding: float) -> str:
    scenario, model, load = run.scenario, channel.model, _load(run, channel)
    faster = 4 * max(1, round(load))
    remedy = f"Use a faster radio, such as radio.bitrate = {faster * model.bitrate:.0f}"
    if model.kind != CSMA and (lag := _random_lag(scenario, model.frame_time / faster)):
        remedy += f", with {lag} to keep the agents from falling into step"
    # A higher σ spaces the triggers out, but leaves more agents to send heartbeats in step.
    triggered = 1 - np.isnan(run.sends["t_due"]).mean()
    sigma = max(row.sigma for row in scenario.rows)
    if model.kind == CSMA and load > 2 * model.crowded_load:
        helps = sigma <= 0.7 and triggered > 0.5
    else:
        helps = sigma <= 0.45 and triggered > 0.8 and coinciding < 0.5
    if scenario.law == "miet" and helps:
        remedy += f". Or send less often, with agents.sigma = {min(2 * sigma, 0.9):g}"
    return remedy + "."


@finder(rank=55)
def late_arbiter(facts: Facts) -> Iterator[Finding]:
    run, channel = facts.run, facts.run.channel
    if channel is None or not run.real:
        return
    sentences = []
    if len(displaced := channel.displaced):
        worst = (displaced["entered"] - displaced["stamp"]).max() / 1e9
        sentences.append(
            f"{counted(len(displaced), 'frame')} of {len(channel.frames):,} reached the radio's "
            f"arbiter after it had moved on, and contended up to {seconds(worst)} late. The host "
            "may so have made or hidden a collision."
        )
    lateness = channel.frames["lateness"]
    if late := int((lateness > _NOTABLE_LATENESS * run.scenario.speed).sum()):
        sentences.append(
            f"The broker passed {counted(late, 'frame')} on late, by up to "
            f"{seconds(lateness.max())}. That added latency, and changed no decision."
        )
    if sentences:
        remedy = "Lower --speed, or use a quieter host. `etcon simulate` has no such error."
        yield Finding("late_arbiter", " ".join(sentences), remedy, aside=True)

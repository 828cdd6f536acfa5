"""Findings on a shared radio: a crowded channel, and an arbiter that ran late."""

from collections.abc import Iterator

import numpy as np

from etcon.analysis.audit.facts import Facts
from etcon.analysis.audit.findings.registry import Finding, finder
from etcon.analysis.formatting import seconds
from etcon.analysis.replay.channel import NEVER, Channel
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Table
from etcon.broker.radio.model import CSMA, FASTEST, RadioModel
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.text.messages import counted

_NOTABLE_LOSS = 0.05
_MORE_THAN_CHANCE = 3  # lost messages
_NOTABLE_WAIT = 0.25  # in units of 1/d
_NOTABLE_LATENESS = 0.01  # real seconds
_MANY = 1 / 3  # of the lost frames
_FRAMES_IN_A_LAG = 10
_SUFFERS = {"heard", "bounded", "spread", "average_error", "target_error"}  # checks


@finder(rank=45)
def crowded_channel(facts: Facts) -> Iterator[Finding]:
    run, channel = facts.run, facts.run.channel
    if channel is None or channel.cut or "radio" in facts.failed or not len(channel.aired):
        return
    fates = run.traffic.totals()
    count = fates["collided"] + fates["given_up"]
    lost = count / fates["sent"] if count >= _MORE_THAN_CHANCE else 0.0
    wait = float(np.quantile(channel.access_delays, 0.9))
    slow = wait > _NOTABLE_WAIT * min(row.time_scale for row in run.scenario.rows)
    if lost < _NOTABLE_LOSS and not slow:
        return
    sentences = []
    if lost >= _NOTABLE_LOSS:
        how = "all by collisions"
        if fates["given_up"]:
            how = f"{fates['collided']:,} collided, and {fates['given_up']:,} never found it free"
        sentences.append(f"The channel lost {lost:.0%} of the messages: {how}.")
    if slow:
        sentences.append(f"One frame in ten waited more than {seconds(wait)} for the channel.")
    sentences.append(f"It was busy for {100 * channel.summary()['utilisation']:.3g}% of the time.")

    # Too many frames and frames at the same instant are two causes, and each needs its remedy.
    model = channel.model
    load = len(channel.frames) * model.frame_time / (run.horizon or 1.0)
    relieved = _faster(model, max(4, 3 * load / model.crowded_load))
    coinciding = _coinciding(run, channel, relieved.frame_time / 4)
    if len(coinciding):
        sentences.append("Many of the lost frames were sent at the same instant as another.")
        busy = slow or 1 - 0.9 ** (load / model.crowded_load) > lost / 4
        remedy = _out_of_step(run.scenario, model, relieved if busy else model, coinciding)
    else:
        remedy = _relief(run, model, relieved, load)
    aside = not _SUFFERS.intersection(facts.failed)
    yield Finding("crowded_channel", " ".join(sentences), remedy, aside=aside)


def _faster(model: RadioModel, factor: float) -> RadioModel:
    return model._replace(bitrate=min(float(f"{factor * model.bitrate:.2g}"), FASTEST))


def _coinciding(run: Run, channel: Channel, within: float) -> Table:
    """The sends whose frames were lost and came with another. Empty unless they are many."""
    logged = np.diff(run.first_send)[channel.frames["sender"] - 1]
    frames = channel.frames[channel.frames["seq"] <= logged]
    frames = frames[np.argsort(frames["stamp"])]
    close = np.diff(frames["stamp"]) < 1e9 * within
    lost = (frames["missed"] > 0) | (frames["start"] == NEVER)
    chosen = frames[lost & (np.append(close, False) | np.append(False, close))]
    if len(chosen) < _MANY * lost.sum():
        chosen = chosen[:0]
    sends: Table = run.sends[run.first_send[chosen["sender"] - 1] + chosen["seq"] - 1]
    return sends


def _out_of_step(scenario: Scenario, model: RadioModel, wanted: RadioModel, sends: Table) -> str:
    """A faster radio alone is no help: frames that begin together collide however short."""
    injected = scenario.timing.lag[1] + (scenario.timing.poll or 0.0)
    waited = sends["t"] - sends["t_due"] > injected + np.array(scenario.delta)[sends["agent"] - 1]
    if waited.mean() > _MANY:
        remedy = "They were past their deadlines, which kept them in step. Mend those misses first"
    elif np.isnan(sends["t_due"]).mean() > 0.5:
        remedy = (
            "Leave timing.poll out, since every agent's heartbeat waits for the same tick"
            if scenario.timing.poll
            else "They were heartbeats. Give agents.heartbeat a list, with a value for each agent "
            "that is a few per cent off the others"
        )
    elif scenario.law == "periodic" and not scenario.law_options.get("scatter"):
        remedy = "Give each agent its own phase, with agents.law_options.scatter = true"
    else:
        remedy = "Raise agents.delta, and spend half of it on a random wait with timing.lag"
        for radio in (wanted, _faster(wanted, 4), _faster(wanted, 16)):
            if lag := _random_lag(scenario, radio):
                remedy, wanted = f"Spend part of Δ on a random wait, with {lag}", radio
                break
    also = f". Also use a faster radio, such as radio.bitrate = {wanted.bitrate:.0f}"
    return remedy + also * (wanted != model) + "."


def _random_lag(scenario: Scenario, model: RadioModel) -> str | None:
    """A setting that takes half of what is left of Δ, if that is room for several frames."""
    low, high = scenario.timing.lag
    room = min(row.delta for row in scenario.rows if not row.leader) - (scenario.timing.poll or 0)
    wider = float(f"{(high + room) / 2:.2g}")
    fits = high + _FRAMES_IN_A_LAG * model.frame_time < wider < room
    return f"timing.lag = [{low:g}, {wider:g}]" if fits else None


def _relief(run: Run, model: RadioModel, relieved: RadioModel, load: float) -> str:
    scenario = run.scenario
    remedy = f"Use a faster radio, such as radio.bitrate = {relieved.bitrate:.0f}"
    if model.kind != CSMA and (lag := _random_lag(scenario, relieved)):
        remedy += f", with {lag} to keep the agents from falling into step"
    # A higher σ spaces out the triggers alone, and cannot clear a channel that is overrun.
    triggered = 1 - np.isnan(run.sends["t_due"]).mean()
    sigma = max(row.sigma for row in scenario.rows)
    if (
        scenario.law == "miet"
        and sigma <= 0.45
        and triggered > 0.8
        and load < 4 * model.crowded_load
    ):
        remedy += f". Or send less often, with agents.sigma = {2 * sigma:g}"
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

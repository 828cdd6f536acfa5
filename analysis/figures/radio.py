"""The shared channel."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from etcon.analysis.figures import style
from etcon.analysis.replay.channel import NEVER
from etcon.analysis.replay.run import Run

_MOST_STEPS = 60
_FRAMES_PER_STEP = 40  # fewer would make the shares jump about


def channel(run: Run, ax: Axes) -> None:
    """The line is the share of the time that a frame was on the air. The bars are the share of
    the messages that collided, or whose sender never found the channel free and gave up."""
    assert run.channel
    frames = run.channel.frames
    if not len(frames):
        return style.say_instead(ax, "The radio's record holds no frame.")
    steps = int(np.clip(len(frames) // _FRAMES_PER_STEP, 8, _MOST_STEPS))
    edges = np.linspace(0.0, run.horizon, steps + 1)
    speakers = [speaker for _, speaker, _ in run.scenario.edges]
    audience = np.bincount(speakers, minlength=run.scenario.size + 1)[frames["sender"]]
    due, collided, given_up = (
        np.histogram(frames["stamp"] / 1e9, edges, weights=receptions)[0]
        for receptions in (audience, frames["missed"], audience * (frames["start"] == NEVER))
    )
    due = np.maximum(due, 1)
    ax.stairs(collided / due, edges, fill=True, color=style.ORANGE, label="collided")
    lost = (collided + given_up) / due
    ax.stairs(lost, edges, baseline=collided / due, fill=True, color=style.PURPLE, label="given up")
    busy = np.diff(run.channel.busy_until(edges)) / np.diff(edges)
    ax.stairs(busy, edges, baseline=None, color=style.BLUE, linewidth=1.5, label="channel busy")
    ax.set_ylabel("share of messages, or of time")
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    style.time_axis(ax, run)
    return style.legend(ax)


def airtime(run: Run, ax: Axes) -> None:
    """Each agent's time on the air, and how much of it went on frames that a listener missed."""
    assert run.channel
    aired, size = run.channel.aired, run.scenario.size
    agents, total = np.arange(1, size + 1), np.array(run.channel.airtime)
    spoilt = np.bincount(aired["sender"][aired["missed"] > 0], minlength=size + 1)[1:]
    clean = total - spoilt * run.channel.model.frame_time
    bar: dict[str, Any] = {"height": 0.8 if size <= 40 else 1.0, "rasterized": size > 200}
    ax.barh(agents, clean, color=style.BLUE, label="no collision", **bar)
    ax.barh(agents, total - clean, left=clean, color=style.ORANGE, label="collided", **bar)
    ax.set(xlabel="airtime (s)", ylabel="agent", ylim=(size + 0.6, 0.4))
    style.agent_ticks(ax.yaxis, run)
    style.legend(ax)

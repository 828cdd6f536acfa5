"""When the agents broadcast."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from etcon.analysis.figures import style
from etcon.analysis.replay.run import Run
from etcon.analysis.whereabouts import downtimes

_FEW = 40
_WIDE = 20  # the ratio of gaps from which a linear axis would hide the bounds
_CAUSES = {
    "trigger": ("trigger", style.BLUE, "|"),
    "heartbeat": ("heartbeat", style.ORANGE, "."),
    "early": ("early", style.PURPLE, "."),
    "unjudged": ("not judged", style.GREY, "|"),
}


def raster(run: Run, ax: Axes) -> None:
    """Every broadcast, by agent and cause. A heartbeat is sent after a long silence, with no
    trigger. Any time-out is marked on the agent that stopped counting a silent neighbour."""
    sends, size = run.sends, run.scenario.size
    causes = run.causes(sends)
    for cause, (label, colour, marker) in _CAUSES.items():
        if (chosen := causes == cause).any():
            mark = {"marker": marker, "markersize": 9 if size <= 16 else 4} if size <= _FEW else {}
            if marker == "." and mark:
                mark["markersize"] = 4
            times, agents = sends["t"][chosen], sends["agent"][chosen]
            style.dots(ax, times, agents, color=colour, label=label, **mark)
    for label, colour, spans in (
        ("at rest", "#d5e9f7", [(t.row.id, *span) for t in run.traces for span in t.rests]),
        ("down", style.PALE, [(t.row.id, *span) for t in run.traces for span in downtimes(t)]),
    ):
        if spans:
            rows, starts, ends = np.transpose(spans)
            look: dict[str, Any] = {"linewidth": min(100 / size, 8), "rasterized": len(spans) > 600}
            ax.hlines(
                rows, starts, ends.clip(max=run.horizon), colour, label=label, zorder=1, **look
            )
    if drops := [(t, trace.row.id) for trace in run.traces for _, t, _ in trace.drops]:
        look = {"marker": "v", "color": style.ALARM, "markersize": 6 if size <= _FEW else 3}
        style.dots(ax, *np.transpose(drops), label="time-out", **look)
    ax.set(ylabel="agent", ylim=(size + 0.6, 0.4))
    style.agent_ticks(ax.yaxis, run)
    style.time_axis(ax, run)
    style.legend(ax)


def gaps(run: Run, ax: Axes) -> None:
    """Each gap between two broadcasts of an agent. None may lie left of τ, which its hardware
    needs, or of σ/d − Δ, which the paper's law promises. Time spent down is left out."""
    size = run.scenario.size
    agents = np.arange(1, size + 1)
    # Spread in the order of time, so that equal gaps do not hide each other.
    offsets = 0.5 * (run.sends["t"] / (run.horizon or 1.0) - 0.5)
    lengths = run.gaps()
    for trace, first in zip(run.traces, run.first_send, strict=False):
        times = run.sends_of(trace.row.id)["t"]
        after_boots = np.searchsorted(times, [boot for _, boot in trace.outages])
        lengths[first + after_boots[after_boots < len(times)]] = np.nan  # it would dwarf the rest
    style.dots(ax, lengths, run.sends["agent"] + offsets, label="gap", alpha=0.6)
    tall = max(min(150 / size, 26), 2)
    if any(run.scenario.tau):
        mark = {"marker": "|", "markersize": tall, "markeredgewidth": 4, "zorder": 1}
        style.dots(ax, run.scenario.tau, agents, color=style.ORANGE, label="needed", **mark)
    if run.scenario.law == "miet":
        mark = {"marker": "|", "markersize": tall, "markeredgewidth": 1}
        style.dots(ax, run.gap_bound, agents, color=style.INK, label="promised", **mark)
    ax.set(xlabel="gap (s)", ylabel="agent", ylim=(size + 0.6, 0.4))
    shown = np.concatenate([lengths, run.scenario.tau, run.gap_bound])
    shown = shown[shown > 0]
    if len(shown) and shown.max() > _WIDE * shown.min():
        style.log_axis(ax, shown, "x")
        ax.set_xlim(shown.min() / 1.3, shown.max() * 1.3)
    else:
        ax.set_xlim(left=0)
    style.agent_ticks(ax.yaxis, run)
    style.legend(ax)

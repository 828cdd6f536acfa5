"""When the agents broadcast."""

import numpy as np
from matplotlib.axes import Axes

from etcon.analysis.figures import style
from etcon.analysis.replay.run import Run

_FEW = 40


def raster(run: Run, ax: Axes) -> None:
    """Every broadcast, by agent and cause."""
    sends, size = run.sends, run.scenario.size
    beats = np.isnan(sends["t_due"])
    for chosen, label, colour, marker in (
        (~beats, "trigger", style.BLUE, "|"),
        (beats, "heartbeat", style.ORANGE, "."),
    ):
        if chosen.any():
            mark = {"marker": marker, "markersize": 9 if size <= 16 else 4} if size <= _FEW else {}
            times, agents = sends["t"][chosen], sends["agent"][chosen]
            style.dots(ax, times, agents, color=colour, label=label, **mark)
    ax.set(ylabel="agent", ylim=(size + 0.6, 0.4))
    style.agent_ticks(ax.yaxis, run)
    style.time_axis(ax, run)
    style.legend(ax)


def gaps(run: Run, ax: Axes) -> None:
    """Each gap between an agent's broadcasts. None may lie left of that agent's bounds."""
    size = run.scenario.size
    agents = np.arange(1, size + 1)
    # Spread in the order of time, so that equal gaps do not hide each other.
    offsets = 0.5 * (run.sends["t"] / (run.horizon or 1.0) - 0.5)
    style.dots(ax, run.gaps(), run.sends["agent"] + offsets, label="gap", alpha=0.6)
    tall = max(min(150 / size, 26), 2)
    if any(run.scenario.tau):
        mark = {"marker": "|", "markersize": tall, "markeredgewidth": 4, "zorder": 1}
        style.dots(ax, run.scenario.tau, agents, color=style.ORANGE, label="τ", **mark)
    if run.scenario.law == "miet":
        mark = {"marker": "|", "markersize": tall, "markeredgewidth": 1}
        style.dots(ax, run.gap_bound, agents, color=style.INK, label="σ/d − Δ", **mark)
    ax.set(xlabel="gap (s)", ylabel="agent", ylim=(size + 0.6, 0.4))
    ax.set_xlim(left=0)
    style.agent_ticks(ax.yaxis, run)
    style.legend(ax)
    for handle in key.legend_handles if (key := ax.get_legend()) else ():
        handle.set_markersize(8)  # type: ignore[union-attr]

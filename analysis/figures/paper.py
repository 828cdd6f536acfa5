"""The paper's two figures, panel for panel."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from etcon.analysis.figures import clocks, events, states, style
from etcon.analysis.replay.run import Run


def first(run: Run) -> Figure:
    figure, panels = _panels([["x", "chi", "gaps"], ["v", "events", "gaps"]], "x", "chi", "gaps")
    states.trajectories(run, panels["x"])
    states.lyapunov(run, panels["v"])
    clocks.chi(run, panels["chi"], agent=5)
    events.raster(run, panels["events"])
    _gaps_over_time(run, panels["gaps"])
    return figure


def second(noisy: Run, sweep: list[dict[str, Any]]) -> Figure:
    figure, panels = _panels([["x", "gaps", "rate"], ["x", "gaps", "cost"]], "x", "gaps", "rate")
    _noisy_trajectories(noisy, panels["x"])
    _gaps_over_time(noisy, panels["gaps"])
    for key, label in (("rate", "broadcasts per second"), ("cost", "cost")):
        for heartbeat, name, line in (("off", "as printed", "o-"), ("auto", "heartbeat", "s--")):
            rows = [row for row in sweep if row["heartbeat"] == heartbeat]
            colour = style.BLUE if heartbeat == "off" else style.ORANGE
            values = [row[key] for row in rows]
            panels[key].plot([row["sigma"] for row in rows], values, line, color=colour, label=name)
        panels[key].set(xlabel="σ", ylabel=label)
    style.log_axis(panels["cost"], [row["cost"] for row in sweep])
    style.legend(panels["rate"])
    return figure


def _panels(mosaic: Any, *lettered: str) -> tuple[Figure, dict[str, Axes]]:
    figure = Figure(figsize=(12.5, 5.4), dpi=110, layout="constrained")
    panels = figure.subplot_mosaic(mosaic)
    for ax in panels.values():
        ax.spines[["top", "right"]].set_visible(False)
    for letter, name in zip("abc", lettered, strict=True):
        panels[name].set_title(f"({letter})", loc="left", x=-0.15, fontweight="bold")
    return figure, panels


def _gaps_over_time(run: Run, ax: Axes) -> None:
    gaps = run.gaps()
    for index, bound in enumerate(run.gap_bound):
        own, colour = run.sends["agent"] == index + 1, style.COLOURS[index]
        look = {"marker": style.MARKERS[index], "markersize": 4, "fillstyle": "none"}
        style.dots(ax, run.sends["t"][own], gaps[own], color=colour, label=str(index + 1), **look)
        ax.axhline(bound, color=colour, linewidth=1, linestyle=(3 * index, (3, 6)))
    ax.set_ylabel("gap (s); dashed: its bound")
    style.log_axis(ax, gaps)
    style.time_axis(ax, run)
    style.legend(ax, 5)


def _noisy_trajectories(run: Run, ax: Axes) -> None:
    states.trajectories(run, ax)
    times = style.time_grid(run)
    variance = times * np.mean(run.scenario.disturbance.noise_variance) / run.scenario.size
    centre, deviation = run.target[0], np.sqrt(variance)
    ax.fill_between(times, centre - deviation, centre + deviation, color="#e4e4e4", label="± sd")
    for sign, label in ((1, "± variance"), (-1, None)):
        ax.plot(times, centre + sign * variance, ":", color=style.ALARM, label=label)
    style.legend(ax)

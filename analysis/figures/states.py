"""Where the agents were."""

import numpy as np
from matplotlib.axes import Axes

from etcon.analysis.audit import energy
from etcon.analysis.figures import style
from etcon.analysis.replay.run import Run


def trajectories(run: Run, ax: Axes) -> None:
    """Each agent's state (of vectors, the first coordinate). At most 200 agents are drawn."""
    grid = style.time_grid(run)
    for agent in style.some_agents(run):
        trace = run.traces[agent - 1]
        times = grid[grid <= trace.horizon]
        ax.plot(times, trace.state(times)[:, 0], **style.curve_style(run, agent))
    ax.axhline(run.target[0], color=style.GREY, linestyle="--", linewidth=1, label="average")
    ax.set_ylabel("x, first coordinate" if run.scenario.dimension else "x")
    style.time_axis(ax, run)
    style.legend(ax, 6)


def plane(run: Run, ax: Axes) -> None:
    """Each agent's path in its first two coordinates, from the ring where it began."""
    if (run.scenario.dimension or 1) < 2:
        style.say_instead(ax, "The states have one coordinate.")
        return
    grid, agents = style.time_grid(run), style.some_agents(run)
    for agent in agents:
        path = run.traces[agent - 1].state(grid)
        ax.plot(path[:, 0], path[:, 1], **style.curve_style(run, agent))
    starts = run.initial[np.array(agents) - 1]
    style.dots(ax, starts[:, 0], starts[:, 1], marker="o", color=style.GREY, fillstyle="none")
    ax.plot(*run.target[:2], "+", color=style.ALARM, markersize=12, label="average")
    ax.set(xlabel="first coordinate", ylabel="second coordinate")
    ax.set_aspect("equal", adjustable="datalim")
    style.legend(ax, 6)


def lyapunov(run: Run, ax: Axes) -> None:
    """V = Σ (xᵢ − x̄)² + Σ χᵢ, and its parts. On ideal links V never rises; its parts may."""
    times = style.time_grid(run)
    physical, cyber = energy.lyapunov(run, times)
    if run.exact_clock:
        ax.plot(times, physical + cyber, color=style.INK, linewidth=2, label="V")
        ax.plot(times, cyber, color=style.ORANGE, linestyle=":", label="Σ χ")
    ax.plot(times, physical, color=style.BLUE, linestyle="--", linewidth=1.2, label="Σ (x − x̄)²")
    if physical.min() > 0:
        ax.set_yscale("log", nonpositive="mask")
        top = max(physical.max(), cyber.max())
        ax.set_ylim(max(physical.min() / 30, top * 1e-32), top * 3)
    ax.set_ylabel("V")
    style.time_axis(ax, run)
    style.legend(ax)


def overlay(run: Run, ideal: Run, ax: Axes) -> None:
    """This run, in colour, over the ideal one: instant links and detection, and no faults."""
    times = style.time_grid(run)
    for index, agent in enumerate(style.some_agents(run, len(style.COLOURS))):
        labels = ("ideal", "this run") if index == 0 else (None, None)
        under = ideal.traces[agent - 1].state(times)[:, 0]
        ax.plot(times, under, color="#c8c8c8", linewidth=4, label=labels[0], zorder=1)
        over = run.traces[agent - 1].state(times)[:, 0]
        ax.plot(times, over, color=style.COLOURS[index], linewidth=1, label=labels[1])
    ax.set_ylabel("x")
    style.time_axis(ax, run)
    style.legend(ax)

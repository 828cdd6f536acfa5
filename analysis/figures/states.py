"""Where the agents were."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from etcon.analysis import whereabouts
from etcon.analysis.audit import energy
from etcon.analysis.figures import style
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats, Trace


def trajectories(run: Run, ax: Axes) -> None:
    """Each agent's state x over time. Of a vector this is the first coordinate, and of a large
    fleet 200 agents."""
    times, traces = style.time_grid(run), style.some_agents(run)

    def points(trace: Trace, times: Floats) -> Floats:
        return np.column_stack([times, whereabouts.path(run, trace, times)[:, 0]])

    _curves(run, ax, traces, points)
    if goal := whereabouts.goal(run, times):
        lines = np.unique(goal.places[:, [t.row.id - 1 for t in traces], 0].round(9), axis=1)
        if lines.shape[1] <= style.MOST_NAMED:
            drawn = ax.plot(times, lines, color=style.GREY, linestyle="--", linewidth=0.9, zorder=1)
            drawn[0].set_label(goal.label)
        else:
            style.dots(ax, times[[-1] * lines.shape[1]], lines[-1], label=goal.label, **style.GOAL)
    ax.set_ylabel("x, first coordinate" if run.scenario.dimension else "x")
    style.time_axis(ax, run)
    style.legend(ax, 6)


def plane(run: Run, ax: Axes) -> None:
    """Each agent's path in its first two coordinates, from the ring where it began."""
    if (run.scenario.dimension or 1) < 2:
        style.say_instead(ax, "The states have one coordinate.")
        return
    traces = style.some_agents(run)
    shown = [trace.row.id - 1 for trace in traces]
    _curves(run, ax, traces, partial(whereabouts.path, run))
    starts = run.initial_positions[shown]
    style.dots(ax, starts[:, 0], starts[:, 1], marker="o", color=style.GREY, fillstyle="none")
    if goal := whereabouts.goal(run, np.array([run.horizon])):
        style.dots(ax, *goal.places[0, shown, :2].T, label=goal.label, **style.GOAL)
    ax.set(xlabel="first coordinate", ylabel="second coordinate")
    if ax.dataLim.width < 8 * ax.dataLim.height:  # a road would shrink to a line
        ax.set_aspect("equal", adjustable="datalim")
    style.legend(ax, 6)


def _curves(
    run: Run, ax: Axes, traces: list[Trace], points: Callable[[Trace, Floats], Floats]
) -> None:
    """A curve for each agent, with its crashes and boots marked on it."""
    grid = style.time_grid(run)
    for trace in traces:
        times = np.append(grid[grid < trace.horizon], trace.horizon)
        ax.plot(*points(trace, times).T[:2], **style.curve_style(run, trace))
    for end, look in enumerate((style.CRASH, style.BOOT)):
        marks = [
            points(trace, np.array([span[end]]))[0, :2]
            for trace in traces
            for span in whereabouts.downtimes(trace)
            if span[end] <= trace.horizon
        ]
        if marks:
            style.dots(ax, *np.transpose(marks), **look)


def lyapunov(run: Run, ax: Axes) -> None:
    """V = Σ pᵢ ((xᵢ − x*ᵢ)² + χᵢ) adds up each agent's squared distance from x*, where theory sends
    it, and its credit χ. The weight p is 1 on a balanced graph. Delay, loss, faults, plants and
    moving leaders can make V rise. It levels off if the agents agree on another value."""
    if run.partial:
        style.say_instead(ax, "This needs every agent's log.")
        return
    times = style.time_grid(run)
    physical, cyber = energy.lyapunov(run, times)
    if run.exact_clock:
        ax.plot(times, physical + cyber, color=style.INK, linewidth=2, label="V")
        ax.plot(times, cyber, color=style.ORANGE, linestyle=":", label="credits")
    ax.plot(times, physical, color=style.BLUE, linestyle="--", linewidth=1.2, label="distances²")
    if (positive := physical[(physical > 0) & np.isfinite(physical)]).size:
        top = max(positive.max(), cyber.max())
        limits = max(positive.min() / 30, top * 1e-32), top * 3
        style.log_axis(ax, limits)
        ax.set_ylim(limits)
    ax.set_ylabel("V")
    style.time_axis(ax, run)
    style.legend(ax)


def overlay(run: Run, ideal: Run, ax: Axes) -> None:
    """This run, in colour, over the same scenario with no delay, no loss and no fault. At most six
    agents are drawn."""
    times = style.time_grid(run)
    for index, trace in enumerate(style.some_agents(run, len(style.COLOURS))):
        labels = ("ideal", "this run") if index == 0 else (None, None)
        under = whereabouts.path(ideal, ideal.traces[trace.row.id - 1], times)[:, 0]
        ax.plot(times, under, color=style.PALE, linewidth=4, label=labels[0], zorder=1)
        over = whereabouts.path(run, trace, times)[:, 0]
        ax.plot(times, over, color=style.COLOURS[index], linewidth=1, label=labels[1])
    ax.set_ylabel("x, first coordinate" if run.scenario.dimension else "x")
    style.time_axis(ax, run)
    style.legend(ax)

"""What the figures share. Nothing is told apart by red against green."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats

# Okabe and Ito's palette, without its green and yellow.
BLUE, ORANGE, SKY, PURPLE, ALARM = "#0072B2", "#E69F00", "#56B4E9", "#CC79A7", "#D55E00"
INK, GREY = "#222222", "#888888"
COLOURS = (BLUE, ORANGE, SKY, PURPLE, INK, GREY)
MARKERS = "osD^vP"
SIZE = (4.6, 3.1)  # inches; its text is still legible at a phone's width

_MOST_CURVES = 200
_MOST_VECTOR_POINTS = 600
_MOST_NAMED_TICKS = 16
_CURVE_POINTS = 600
_LONGEST_NAME = 14


def new_figure(rows: int = 1, columns: int = 1, height: float = SIZE[1]) -> tuple[Figure, Any]:
    """A figure and its axes, without pyplot, so that no window or global state is involved."""
    figure = Figure(figsize=(SIZE[0] * columns, height * rows), dpi=150, layout="constrained")
    axes = figure.subplots(rows, columns)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def literal(text: str, longest: int = 60) -> str:
    """A user's text, kept from being read as mathematics or as a hidden label."""
    shown = "".join(char if char.isprintable() else "?" for char in text)
    shown = shown if len(shown) <= longest else shown[: longest - 1] + "…"
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")


def name(run: Run, agent: int) -> str:
    own = run.scenario.names[agent - 1]
    return own if own == str(agent) else f"{agent} {literal(own, _LONGEST_NAME)}"


def curve_style(run: Run, agent: int) -> dict[str, Any]:
    """A few agents get a colour and a label each. Many get one thin, pale line."""
    if run.scenario.size <= len(COLOURS):
        return {"color": COLOURS[agent - 1], "linewidth": 1.3, "label": name(run, agent)}
    many = run.scenario.size > 30
    width, alpha = (0.5, 0.4) if many else (1, 0.7)
    return {"color": BLUE, "linewidth": width, "alpha": alpha, "rasterized": many}


def some_agents(run: Run, most: int = _MOST_CURVES) -> list[int]:
    size = run.scenario.size
    return sorted({round(at) for at in np.linspace(1, size, min(size, most)).tolist()})


def time_grid(run: Run) -> Floats:
    return np.linspace(0.0, run.horizon, _CURVE_POINTS)


def dots(ax: Axes, x: Any, y: Any, **style: Any) -> None:
    count = len(x)
    size = 5 if count < 2000 else 1.5
    defaults: dict[str, Any] = {"marker": ".", "color": BLUE, "markersize": size}
    rasterized = count > _MOST_VECTOR_POINTS
    ax.plot(x, y, linestyle="none", rasterized=rasterized, **(defaults | style))


def time_axis(ax: Axes, run: Run) -> None:
    ax.set_xlabel("time (s)")
    ax.set_xlim(0, run.horizon or run.scenario.duration)


def log_axis(ax: Axes, values: Any) -> None:
    """A log y-axis, with ticks at 1, 2 and 5 where powers of ten would be too few."""
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(
        LogLocator(subs=(1, 2, 5) if max(values) < 300 * min(values) else (1,))
    )
    ax.yaxis.set_major_formatter("{x:g}")
    ax.tick_params(which="minor", labelleft=False)


def agent_ticks(axis: Any, run: Run) -> None:
    if run.scenario.size <= _MOST_NAMED_TICKS:
        agents = range(1, run.scenario.size + 1)
        axis.set_ticks(agents, [name(run, agent) for agent in agents])
    else:
        axis.set_major_locator(MaxNLocator(6, integer=True))


def legend(ax: Axes, columns: int = 4) -> None:
    """Above the axes, where it hides no data."""
    labels: Sequence[str] = ax.get_legend_handles_labels()[1]
    if labels:
        widest = max(map(len, labels))
        ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=max(min(columns, 48 // (widest + 4)), 1),
            frameon=False,
            fontsize=9,
            borderaxespad=0.1,
            handlelength=1.4,
            handletextpad=0.4,
            columnspacing=1.0,
        )


def say_instead(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=ax.transAxes)
    ax.set_axis_off()

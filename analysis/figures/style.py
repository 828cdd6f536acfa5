"""What the figures share. Nothing is told apart by red against green."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoLocator, LogLocator, MaxNLocator, NullLocator

from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats, Trace

# Okabe and Ito's palette, without its green and yellow.
BLUE, ORANGE, SKY, PURPLE, ALARM = "#0072B2", "#E69F00", "#56B4E9", "#CC79A7", "#D55E00"
INK, GREY, PALE = "#222222", "#888888", "#c8c8c8"
COLOURS = (BLUE, ORANGE, SKY, PURPLE, INK, GREY)
MARKERS = "osD^vP"
SIZE = (4.6, 3.1)  # inches; its text is still legible at a phone's width
MOST_NAMED = 16

GOAL = {"marker": "+", "color": ALARM, "markersize": 8, "clip_on": False}
CRASH = {"marker": "X", "color": ALARM, "markersize": 7, "label": "crash", "zorder": 3}
BOOT = {"marker": "^", "color": INK, "markersize": 6, "label": "boot", "zorder": 3}

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_CURVES = 200
_MOST_VECTOR_POINTS = 600
_CURVE_POINTS = 600
_LONGEST_NAME = 14


def new_figure(rows: int = 1, columns: int = 1, height: float = SIZE[1]) -> tuple[Figure, Any]:
    """A figure and its axes, without pyplot, so that no window or global state is involved."""
    figure = Figure(figsize=(SIZE[0] * columns, height * rows), dpi=150, layout="constrained")
    axes = figure.subplots(rows, columns)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def fit(figure: Figure, ax: Axes) -> None:
    """Set a lone plot's margins once. A layout engine would double the cost of each rendering."""
    figure.set_layout_engine(None)
    renderer = FigureCanvasAgg(figure).get_renderer()  # type: ignore[no-untyped-call]
    key = ax.get_legend()
    key_width, key_height = (
        np.divide(key.get_window_extent(renderer).size, figure.bbox.size) if key else (0, 0)
    )
    left, right, bottom, top = 0.02, 0.96, 0.15 if ax.axison else 0.02, 0.97 - key_height
    ax.set_position((0.15, bottom, right - 0.15, top - bottom))
    ax.apply_aspect()  # now the ticks are known, and so the room for their labels
    if ax.axison and (labels := ax.yaxis.get_tightbbox(renderer)):
        left += 0.15 - labels.x0 / figure.bbox.width
    ax.set_position((left, bottom, right - left, top - bottom))
    if key:
        key.set_bbox_to_anchor((max(min(left, 1 - key_width), 0), top), figure.transFigure)


def literal(text: str, longest: int = 60) -> str:
    """A user's text, kept from being read as mathematics or as a hidden label."""
    shown = "".join(char if char.isprintable() else "?" for char in text)
    shown = shown if len(shown) <= longest else shown[: longest - 1] + "…"
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")


def name(run: Run, agent: int) -> str:
    own = run.scenario.names[agent - 1]
    return own if own == str(agent) else f"{agent} {literal(own, _LONGEST_NAME)}"


def curve_style(run: Run, trace: Trace) -> dict[str, Any]:
    """A few agents get a colour and a label each. Many get one thin, pale line."""
    agent, leads = trace.row.id, trace.row.leader
    if run.scenario.size <= len(COLOURS):
        label, width = name(run, agent) + " (leader)" * leads, 2.6 if leads else 1.3
        return {"color": COLOURS[agent - 1], "linewidth": width, "label": label}
    if leads:
        once = "leader" if agent == run.scenario.leaders[0] else None
        return {"color": INK, "linewidth": 2, "label": once, "zorder": 2.5}
    many = run.scenario.size > 30
    width, alpha = (0.5, 0.4) if many else (1, 0.7)
    return {"color": BLUE, "linewidth": width, "alpha": alpha, "rasterized": many}


def some_agents(run: Run, most: int = _MOST_CURVES) -> list[Trace]:
    """Of those with a log: first the leaders and any that crashed, then an even choice."""
    logged = run.logged
    special = [k for k, trace in enumerate(logged) if trace.row.leader or trace.row.crashes]
    chosen = set(special[: most // 2] if len(logged) > most else ())
    even = np.linspace(0, len(logged) - 1, min(len(logged), most - len(chosen)))
    return [logged[k] for k in sorted(chosen | {round(at) for at in even.tolist()})]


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
    round_ticks(ax)


def round_ticks(ax: Axes) -> None:
    """Fewer than Matplotlib's own, which crowd a figure this small."""
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_locator(), AutoLocator):
            axis.set_major_locator(MaxNLocator(6, steps=(1, 2, 5, 10)))


def log_axis(ax: Axes, values: Any, which: str = "y") -> None:
    """With ticks at 1, 2 and 5 where powers of ten would be too few.

    Matplotlib's own minor ticks and typeset powers would take longer than all the rest.
    """
    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    narrow = np.max(values) < (300 if which == "y" else 30) * np.min(values)
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if narrow else LogLocator(numticks=7))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: f"{value:g}" if narrow else _power(value))


def _power(value: float) -> str:
    return "10" + str(round(np.log10(value))).translate(_SUPERSCRIPTS) if 0 < value < np.inf else ""


def agent_ticks(axis: Any, run: Run) -> None:
    if run.scenario.size <= MOST_NAMED:
        agents = range(1, run.scenario.size + 1)
        logged = {trace.row.id for trace in run.logged}
        axis.set_ticks(agents, [name(run, i) + " (no log)" * (i not in logged) for i in agents])
    else:
        axis.set_major_locator(MaxNLocator(6, integer=True))


def legend(ax: Axes, columns: int = 4) -> None:
    """Above the axes, where it hides no data."""
    labels: Sequence[str] = ax.get_legend_handles_labels()[1]
    if labels:
        while columns > 1 and _legend_width(labels, columns) > 52:
            columns -= 1
        key = ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize=9,
            borderaxespad=0.1,
            handlelength=1.4,
            handletextpad=0.4,
            columnspacing=1.0,
        )
        for handle in key.legend_handles:
            if isinstance(handle, Line2D):
                handle.set_markersize(float(np.clip(handle.get_markersize(), 5, 8)))


def _legend_width(labels: Sequence[str], columns: int) -> int:
    """In characters. A handle takes about five."""
    parts = np.array_split([len(label) + 5 for label in labels], min(columns, len(labels)))
    return sum(int(part.max()) for part in parts)


def say_instead(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=ax.transAxes)
    ax.set_axis_off()

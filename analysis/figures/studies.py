"""Figures that put many runs together."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from etcon.analysis.figures import style
from etcon.analysis.replay.run import Run, spread

Row = dict[str, Any]

_PANELS = {
    "rate": "broadcasts per second",
    "cost": "cost",
    "spread": "final spread",
    "average_error": "|error of the average|",
}
_MOST_LABELS = 12


def sweep_figure(rows: Sequence[Row], keys: Sequence[str]) -> Figure:
    """Against the first key, a line for each combination of the others. The last is the seed."""
    across, others = keys[0], keys[1:-1]
    numeric = all(type(row[across]) in (int, float) for row in rows)
    lines: dict[str, dict[Any, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        line = ", ".join(f"{key} = {_text(row[key])}" for key in others)
        lines[line][row[across] if numeric else _text(row[across])].append(row)
    figure, axes = style.new_figure(2, 2)
    for ax, (measure, label) in zip(axes.flat, _PANELS.items(), strict=True):
        looks = zip(cycle(style.COLOURS), cycle(style.MARKERS[:-1]))
        for (line, points), (colour, marker) in zip(lines.items(), looks, strict=False):
            places = sorted(points) if numeric else list(points)
            samples = [[abs(row[measure]) for row in points[place]] for place in places]
            low, middle, high = np.array([np.quantile(each, (0, 0.5, 1)) for each in samples]).T
            look = {"color": colour, "marker": marker, "linestyle": "-" if numeric else "none"}
            ax.errorbar(
                places, middle, (middle - low, high - middle), label=line, capsize=3, **look
            )
        ax.set(xlabel=style.literal(across), ylabel=label)
        _log_if_wide(ax, [abs(row[measure]) for row in rows])
    if others and len(lines) <= _MOST_LABELS:
        handles = axes.flat[0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside lower center", ncols=2, frameon=False)
    if len(keys) > 1 and (seeds := len({row["seed"] for row in rows})) > 1:
        figure.suptitle(f"Median and range over {seeds} seeds", fontsize=11)
    return figure


def comparison_figure(runs: Mapping[str, Run], tolerance: float) -> Figure:
    figure, (by_time, by_messages) = style.new_figure(1, 2, height=3.8)
    looks = zip(cycle(style.COLOURS), cycle(("-", "--", "-.", ":")))
    for (law, run), (colour, dashes) in zip(runs.items(), looks, strict=False):
        times = style.time_grid(run)
        spreads = run.spread_at(times)
        sent = np.searchsorted(np.sort(run.sends["t"]), times, side="right")
        label = style.literal(law.rpartition(":")[2])
        by_time.plot(times, spreads, color=colour, linestyle=dashes, label=label)
        by_messages.plot(sent, spreads, color=colour, linestyle=dashes)
    goal = tolerance * spread(run.initial)
    for ax, across in ((by_time, "time (s)"), (by_messages, "broadcasts so far")):
        ax.set(xlabel=across, ylabel="spread")
        if goal:
            label = "tolerance" if ax is by_time else ""
            ax.axhline(goal, color=style.GREY, linewidth=0.8, label=label)
            ax.set_yscale("log")
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    return figure


def _text(value: Any) -> str:
    return style.literal(value if isinstance(value, str) else json.dumps(value), 30)


def _log_if_wide(ax: Axes, values: Sequence[float]) -> None:
    positive = [value for value in values if value > 0]
    if positive and max(positive) > 100 * min(positive):
        ax.set_yscale("log")

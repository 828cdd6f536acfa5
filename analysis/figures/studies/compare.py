"""The figures of a comparison: each law's course, and messages against accuracy."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from etcon.analysis.figures import style
from etcon.analysis.figures.studies import Row
from etcon.analysis.figures.studies.column import legend_above
from etcon.analysis.figures.studies.series import (
    CROSS,
    FAILED,
    LABELS,
    as_json,
    draw_ranges,
    grouped,
    looks,
    mark_runs,
    y_scale,
)


def spread_curves(
    laws: Mapping[str, Sequence[Row]], tolerance: float, across: str, ax: Axes
) -> None:
    """The spread as the run goes on, against "time" or the broadcasts "sent" so far."""
    entries = {}
    for (law, runs), look in zip(laws.items(), looks(), strict=False):
        x, spreads = (np.array([run["curve"][key] for run in runs]) for key in (across, "spread"))
        shares = np.maximum(spreads / (spreads[:, :1] if spreads[:, 0].all() else 1), 1e-16)
        x, look = np.median(x, axis=0), look | {"markevery": 0.2}
        ax.plot(x, np.median(shares, axis=0), **look)
        if len(runs) > 1:
            low, high = shares.min(axis=0), shares.max(axis=0)
            ax.fill_between(x, low, high, color=look["color"], alpha=0.15, linewidth=0)
        entries[style.literal(law, 24)] = _key(look, markevery=None)
        if any(run["verdict"] != "pass" for run in runs):
            ax.plot(x[-1], np.median(shares[:, -1]), zorder=4, **CROSS)
            entries[FAILED] = Line2D([], [], linestyle="none", **CROSS)
    if tolerance:
        entries["settled"] = ax.axhline(tolerance, color=style.GREY, linewidth=0.6)
    label = "time (s)" if across == "time" else "broadcasts so far"
    ax.set(xlabel=label, ylabel="spread / initial spread", yscale="log")
    legend_above(ax, entries, runs)


def tradeoff(curves: Mapping[str, Sequence[Row]], measure: str, ax: Axes) -> None:
    """Accuracy against messages, for each law over its knob. The lower left is better."""
    rows = [row for own in curves.values() for row in own]
    height, entries = y_scale(ax, rows, measure), {}

    def place(row: Row) -> float:
        return float(row["broadcasts"])

    for (label, own), look in zip(curves.items(), looks(), strict=False):
        points = list(grouped(own, lambda row: as_json(row["value"])).values())
        x, y = draw_ranges(ax, points, place, height, look)
        hasty = np.array([any(run["gaps_below_tau"] for run in runs) for runs in points])
        hollow: dict[str, Any] = look | {"linestyle": "none", "markerfacecolor": "white"}
        ax.plot(x[hasty], y[hasty], zorder=3, **hollow)
        entries[style.literal(label, 24)] = _key(look)
    if any(row["gaps_below_tau"] for row in rows):
        entries["hollow: gaps below τ"] = _key(hollow, color=style.GREY)
    sent = [place(row) for row in rows]
    if max(sent) > 4 * min(sent) > 0:
        style.log_axis(ax, sent, "x")
    ax.set(xlabel="broadcasts in the run", ylabel=LABELS[measure])
    legend_above(ax, entries | mark_runs(ax, rows, place, height), rows)


def _key(look: dict[str, Any], **changes: Any) -> Line2D:
    return Line2D([], [], **look | changes)

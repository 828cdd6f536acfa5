"""Runs as points: the median and range over the seeds, and marks on the runs that went wrong.

Series differ in marker and dashes as well as in colour, so they can be printed in grey.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from etcon.analysis.figures import style
from etcon.analysis.figures.studies import Row

LABELS = {
    "rate": "broadcasts per second",
    "cost": "cost",
    "spread": "final spread",
    "average_error": "|error of the average|",
    "target_error": "distance from the targets",
    "broadcasts": "broadcasts",
    "misses": "missed deadlines",
    "worst_delay": "slowest answer (s)",
    "min_gap": "smallest gap (s)",
    "settle_time": "time to settle (s)",
    "settle_broadcasts": "broadcasts to settle",
    "delivered": "share delivered",
}
_COLOURS = (style.BLUE, style.ALARM, style.INK, style.PURPLE, style.ORANGE, style.SKY, style.GREY)
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
CROSS: Row = {"marker": "x", "color": "black", "markersize": 7, "markeredgewidth": 1.4}
_RING: Row = {"marker": "o", "color": "#555555", "markersize": 9, "fillstyle": "none"}
FAILED, APART = "did not pass", "passed, but stalled or split"


def looks() -> Iterable[Row]:
    for colour, marker, dashes in zip(cycle(_COLOURS), cycle("osD^vP"), cycle(_DASHES)):
        yield {"color": colour, "marker": marker, "linestyle": dashes, "markersize": 4, "lw": 1}


def y_scale(ax: Axes, rows: Sequence[Row], measure: str) -> Callable[[Row], float]:
    """Sets the y-axis, and gives each run's height. On a log axis, a 0 stands at the bottom."""

    def known(row: Row) -> bool:
        return row[measure] is not None and row["verdict"] != "incomplete"

    positive = [abs(row[measure]) for row in rows if known(row) and row[measure]]
    wide = measure != "worst_delay" and positive and max(positive) > 30 * min(positive)
    floor = min(positive) if wide else 0.0
    if wide:
        style.log_axis(ax, positive)
    return lambda row: max(abs(row[measure]), floor) if known(row) else np.nan


def draw_ranges(
    ax: Axes,
    points: Sequence[Sequence[Row]],
    place: Callable[[Row], float],
    height: Callable[[Row], float],
    look: Row,
) -> tuple[Any, Any]:
    """Joins the medians of each point's runs, with bars for their ranges. Returns the medians."""
    x, y = (np.array([_quantiles(map(of, runs)) for runs in points]).T for of in (place, height))
    ax.plot(x[1], y[1], **look)
    bars = {"color": look["color"], "linewidth": 0.6}
    ax.vlines(x[1], y[0], y[2], **bars)
    ax.hlines(y[1], x[0], x[2], **bars)
    return x[1], y[1]


def mark_runs(
    ax: Axes, rows: Sequence[Row], place: Callable[[Row], float], height: Callable[[Row], float]
) -> dict[str, Any]:
    """Marks each run that a median would hide. One that has no height goes on the top edge."""
    entries = {}
    failed = [row for row in rows if row["verdict"] != "pass"]
    for label, runs, look in ((FAILED, failed, CROSS), (APART, [*filter(is_apart, rows)], _RING)):
        if runs:
            x, y = np.array([(place(run), height(run)) for run in runs]).T
            look = look | {"linestyle": "none", "zorder": 4, "clip_on": False}
            (entries[label],) = ax.plot(x[~np.isnan(y)], y[~np.isnan(y)], label=label, **look)
            if (blank := x[np.isnan(y)]).size:
                ax.plot(blank, np.ones_like(blank), transform=ax.get_xaxis_transform(), **look)
    return entries


def is_apart(row: Row) -> bool:
    return row["verdict"] == "pass" and row["outcome"] in ("stalled", "split")


def grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _quantiles(values: Iterable[float]) -> Any:
    known = [value for value in values if not np.isnan(value)]
    return np.quantile(known, (0, 0.5, 1)) if known else [np.nan] * 3

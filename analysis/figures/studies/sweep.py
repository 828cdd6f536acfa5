"""The figures of a sweep: a measure against a key, and the map of pass and fail."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from etcon.analysis.figures import style
from etcon.analysis.figures.studies import Row
from etcon.analysis.figures.studies.column import POINTS, legend_above
from etcon.analysis.figures.studies.series import (
    APART,
    FAILED,
    LABELS,
    as_json,
    draw_ranges,
    grouped,
    is_apart,
    looks,
    mark_runs,
    y_scale,
)

_MOST_LABELS = 12
_MOST_TICKS = 8
_MOST_WRITTEN_CELLS = 11  # a side


def measure_against_key(rows: Sequence[Row], keys: Sequence[str], measure: str, ax: Axes) -> None:
    """Against the first key, a line for each combination of the others."""
    across, others = keys[0], keys[1:]
    numeric = all(type(row[across]) in (int, float) for row in rows)
    places = _in_order(row[across] for row in rows)
    lines = list(grouped(rows, lambda row: as_json([row[key] for key in others])).values())
    height = y_scale(ax, rows, measure)

    def place(row: Row) -> float:
        return float(row[across] if numeric else places[as_json(row[across])])

    entries = {}
    for own, look in zip(lines, looks(), strict=False):
        label = ", ".join(f"{_short(key)} {_text(own[0][key])}" for key in others)
        points = sorted(grouped(own, place).items())
        look |= {} if numeric else {"linestyle": "none"}
        draw_ranges(ax, [runs for _, runs in points], place, height, look)
        if label and len(lines) <= _MOST_LABELS:
            entries[label] = Line2D([], [], **look)
    if not numeric:
        _ticks(ax.xaxis, places)
        ax.margins(x=0.15)
    elif all(type(row[across]) is int for row in rows):
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set(xlabel=style.literal(across), ylabel=LABELS[measure])
    legend_above(ax, entries | mark_runs(ax, rows, place, height), "" if across == "seed" else rows)


def mark_limit(value: float, ax: Axes) -> None:
    """The last value that passed, on a panel that `measure_against_key` has drawn."""
    ax.axvline(value, color=style.GREY, linewidth=0.8, linestyle=":")
    top: dict[str, Any] = {"xycoords": ax.get_xaxis_transform(), "ha": "center", "va": "bottom"}
    ax.annotate(f"limit {value:g}", (value, 1), fontsize=POINTS - 1, **top)


def verdict_map(rows: Sequence[Row], keys: Sequence[str], ax: Axes) -> None:
    """A cell for each pair of values of the first two keys. The darker, the more runs failed."""
    across, up = (_in_order(row[key] for row in rows) for key in keys[:2])
    cells = grouped(rows, lambda row: (up[as_json(row[keys[1]])], across[as_json(row[keys[0]])]))
    shares = np.full((len(up), len(across)), np.nan)
    pale, dark = "#e8f1f7", "#5a2400"
    roomy = max(shares.shape) <= _MOST_WRITTEN_CELLS
    entries: dict[str, Any] = {
        "passed": Patch(facecolor=pale, edgecolor=style.GREY, linewidth=0.5),
        FAILED: Patch(facecolor=dark),
    }
    for (y, x), runs in cells.items():
        passed = sum(run["verdict"] == "pass" for run in runs)
        # Even one failure among many must stand out.
        shares[y, x] = 0 if passed == len(runs) else 1 - 0.7 * passed / len(runs)
        apart = any(map(is_apart, runs))
        ink = "white" if shares[y, x] > 0.6 else "black"
        text = f"{passed}/{len(runs)}" if len(runs) > 1 else "pass" if passed else "fail"
        if mark := (text if roomy else "") + ("*" if apart else ""):
            ax.text(x, y, mark, ha="center", va="center", color=ink, fontsize=POINTS - 2)
        if apart:
            entries[f"* {APART}"] = Patch(visible=False)
    ax.pcolormesh(
        *(np.arange(size + 1) - 0.5 for size in shares.shape[::-1]),
        shares,
        cmap=LinearSegmentedColormap.from_list("verdicts", [pale, dark]),
        vmin=0,
        vmax=1,
        edgecolors="white" if roomy else "face",
        linewidth=0.8 if roomy else 0,
    )
    _ticks(ax.xaxis, across)
    _ticks(ax.yaxis, up)
    ax.set(xlabel=style.literal(keys[0]), ylabel=style.literal(keys[1]))
    legend_above(
        ax, entries, "runs that passed, of all in the cell" if len(rows) > len(cells) else ""
    )


def _ticks(axis: Any, places: Mapping[str, int]) -> None:
    labels = [_text(json.loads(value), 16) for value in places]
    step = -(-len(labels) // _MOST_TICKS)
    shown = labels[::step]
    crowded = axis.axis_name == "x" and max(map(len, shown)) * len(shown) > 40
    slant = {"rotation": 30, "ha": "right"} if crowded else {}
    axis.set_ticks(range(0, len(labels), step), shown, **slant)


def _in_order(values: Iterable[Any]) -> dict[str, int]:
    """The place of each distinct value, by its JSON. Numbers rise, and others keep their order."""
    listed = list(values)
    if all(type(value) in (int, float) for value in listed):
        listed.sort()
    return {text: index for index, text in enumerate(dict.fromkeys(map(as_json, listed)))}


def _short(key: str) -> str:
    last = key.rpartition(".")[2]
    return style.literal(key if last in ("kind", "n") or last.isdigit() else last, 24)


def _text(value: Any, longest: int = 24) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return style.literal(value if isinstance(value, str) else as_json(value), longest)

"""Figures that put many runs together, at the width of a journal's column.

Series differ in marker and dashes as well as in colour, so they can be printed in grey.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator

from etcon.analysis.figures import style

Row = dict[str, Any]
Panel = Callable[[Axes], None]

COLUMN = 3.5  # inches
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

_POINTS = 8  # of the text
_MOST_LABELS = 12
_MOST_TICKS = 8
_MOST_WRITTEN_CELLS = 11  # a side
_COLOURS = (style.BLUE, style.ALARM, style.INK, style.PURPLE, style.ORANGE, style.SKY, style.GREY)
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_CROSS: Row = {"marker": "x", "color": "black", "markersize": 7, "markeredgewidth": 1.4}
_RING: Row = {"marker": "o", "color": "#555555", "markersize": 9, "fillstyle": "none"}
_FAILED, _APART = "did not pass", "passed, but stalled or split"


def column_figure(panels: Sequence[Panel], figure: Figure | None = None) -> Figure:
    """The panels from top to bottom, under one legend. They go into `figure` if there is one."""
    figure = figure or Figure(dpi=300)
    figure.set_layout_engine("constrained")
    figure.set_size_inches(COLUMN, 2.7 if len(panels) == 1 else 2.5 + 1.2 * len(panels))
    with rc_context({"font.size": _POINTS}):
        for panel, ax in zip(panels, figure.subplots(len(panels), squeeze=False).flat, strict=True):
            ax.spines[["top", "right"]].set_visible(False)
            ax.tick_params(which="both", labelsize=_POINTS - 1)
            panel(ax)
        first, *others = figure.axes
        if others and all(ax.get_xlabel() == first.get_xlabel() for ax in others):
            for ax in figure.axes[:-1]:
                ax.set_xlabel("")
        legends = [legend for ax in figure.axes if (legend := ax.get_legend())]
        entries = {
            text.get_text(): handle
            for legend in legends
            for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True)
        }
        if legends:
            title = legends[0].get_title().get_text()
            for legend in legends:
                legend.remove()
            figure.legend(loc="outside upper center", **_legend_keys(entries, title))
    return figure


def measure_against_key(rows: Sequence[Row], keys: Sequence[str], measure: str, ax: Axes) -> None:
    """Against the first key, a line for each combination of the others."""
    across, others = keys[0], keys[1:]
    numeric = all(type(row[across]) in (int, float) for row in rows)
    places = _in_order(row[across] for row in rows)
    lines = list(_grouped(rows, lambda row: _json([row[key] for key in others])).values())
    height = _scale(ax, rows, measure)

    def place(row: Row) -> float:
        return float(row[across] if numeric else places[_json(row[across])])

    entries = {}
    for own, look in zip(lines, _looks(), strict=False):
        label = ", ".join(f"{_short(key)} {_text(own[0][key])}" for key in others)
        points = sorted(_grouped(own, place).items())
        look |= {} if numeric else {"linestyle": "none"}
        _ranges(ax, [runs for _, runs in points], place, height, look)
        if label and len(lines) <= _MOST_LABELS:
            entries[label] = Line2D([], [], **look)
    if not numeric:
        _ticks(ax.xaxis, places)
        ax.margins(x=0.15)
    elif all(type(row[across]) is int for row in rows):
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set(xlabel=style.literal(across), ylabel=LABELS[measure])
    _legend(ax, entries | _mark_runs(ax, rows, place, height), "" if across == "seed" else rows)


def verdict_map(rows: Sequence[Row], keys: Sequence[str], ax: Axes) -> None:
    """A cell for each pair of values of the first two keys. The darker, the more runs failed."""
    across, up = (_in_order(row[key] for row in rows) for key in keys[:2])
    cells = _grouped(rows, lambda row: (up[_json(row[keys[1]])], across[_json(row[keys[0]])]))
    shares = np.full((len(up), len(across)), np.nan)
    pale, dark = "#e8f1f7", "#5a2400"
    roomy = max(shares.shape) <= _MOST_WRITTEN_CELLS
    entries: dict[str, Any] = {
        "passed": Patch(facecolor=pale, edgecolor=style.GREY, linewidth=0.5),
        _FAILED: Patch(facecolor=dark),
    }
    for (y, x), runs in cells.items():
        passed = sum(run["verdict"] == "pass" for run in runs)
        # Even one failure among many must stand out.
        shares[y, x] = 0 if passed == len(runs) else 1 - 0.7 * passed / len(runs)
        apart = any(map(_apart, runs))
        ink = "white" if shares[y, x] > 0.6 else "black"
        text = f"{passed}/{len(runs)}" if len(runs) > 1 else "pass" if passed else "fail"
        if mark := (text if roomy else "") + ("*" if apart else ""):
            ax.text(x, y, mark, ha="center", va="center", color=ink, fontsize=_POINTS - 2)
        if apart:
            entries[f"* {_APART}"] = Patch(visible=False)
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
    _legend(ax, entries, "runs that passed, of all in the cell" if len(rows) > len(cells) else "")


def spread_curves(
    laws: Mapping[str, Sequence[Row]], tolerance: float, across: str, ax: Axes
) -> None:
    """The spread as the run goes on, against "time" or the broadcasts "sent" so far."""
    entries = {}
    for (law, runs), look in zip(laws.items(), _looks(), strict=False):
        x, spreads = (np.array([run["curve"][key] for run in runs]) for key in (across, "spread"))
        shares = np.maximum(spreads / (spreads[:, :1] if spreads[:, 0].all() else 1), 1e-16)
        x, look = np.median(x, axis=0), look | {"markevery": 0.2}
        ax.plot(x, np.median(shares, axis=0), **look)
        if len(runs) > 1:
            low, high = shares.min(axis=0), shares.max(axis=0)
            ax.fill_between(x, low, high, color=look["color"], alpha=0.15, linewidth=0)
        entries[style.literal(law, 24)] = Line2D([], [], **look | {"markevery": None})
        if any(run["verdict"] != "pass" for run in runs):
            ax.plot(x[-1], np.median(shares[:, -1]), zorder=4, **_CROSS)
            entries[_FAILED] = Line2D([], [], linestyle="none", **_CROSS)
    if tolerance:
        entries["settled"] = ax.axhline(tolerance, color=style.GREY, linewidth=0.6)
    label = "time (s)" if across == "time" else "broadcasts so far"
    ax.set(xlabel=label, ylabel="spread / initial spread", yscale="log")
    _legend(ax, entries, runs)


def tradeoff(curves: Mapping[str, Sequence[Row]], measure: str, ax: Axes) -> None:
    """Accuracy against messages, for each law over its knob. The lower left is better."""
    rows = [row for own in curves.values() for row in own]
    height, entries = _scale(ax, rows, measure), {}

    def place(row: Row) -> float:
        return float(row["broadcasts"])

    for (label, own), look in zip(curves.items(), _looks(), strict=False):
        points = list(_grouped(own, lambda row: _json(row["value"])).values())
        x, y = _ranges(ax, points, place, height, look)
        hasty = np.array([any(run["gaps_below_tau"] for run in runs) for runs in points])
        hollow = look | {"linestyle": "none", "markerfacecolor": "white"}
        ax.plot(x[hasty], y[hasty], zorder=3, **hollow)
        entries[style.literal(label, 24)] = Line2D([], [], **look)
    if any(row["gaps_below_tau"] for row in rows):
        entries["hollow: gaps below τ"] = Line2D([], [], **hollow | {"color": style.GREY})
    sent = [place(row) for row in rows]
    if max(sent) > 4 * min(sent) > 0:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if max(sent) < 100 * min(sent) else (1,))
        )
        ax.xaxis.set_major_formatter("{x:,.0f}")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.set(xlabel="broadcasts in the run", ylabel=LABELS[measure])
    _legend(ax, entries | _mark_runs(ax, rows, place, height), rows)


def _looks() -> Iterable[Row]:
    for colour, marker, dashes in zip(cycle(_COLOURS), cycle("osD^vP"), cycle(_DASHES)):
        yield {"color": colour, "marker": marker, "linestyle": dashes, "markersize": 4, "lw": 1}


def _scale(ax: Axes, rows: Sequence[Row], measure: str) -> Callable[[Row], float]:
    """Sets the y-axis, and gives each run's height. On a log axis, a 0 stands at the bottom."""
    positive = [abs(row[measure]) for row in rows if row[measure]]
    wide = measure != "worst_delay" and positive and max(positive) > 30 * min(positive)
    floor = min(positive) if wide else 0.0
    if wide:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(numticks=5))
    return lambda row: np.nan if row[measure] is None else max(abs(row[measure]), floor)


def _ranges(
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


def _quantiles(values: Iterable[float]) -> Any:
    known = [value for value in values if not np.isnan(value)]
    return np.quantile(known, (0, 0.5, 1)) if known else [np.nan] * 3


def _mark_runs(
    ax: Axes, rows: Sequence[Row], place: Callable[[Row], float], height: Callable[[Row], float]
) -> dict[str, Any]:
    """Marks each run that a median would hide. One that has no height goes on the top edge."""
    entries = {}
    failed = [row for row in rows if row["verdict"] != "pass"]
    for label, runs, look in ((_FAILED, failed, _CROSS), (_APART, [*filter(_apart, rows)], _RING)):
        if runs:
            x, y = np.array([(place(run), height(run)) for run in runs]).T
            look = look | {"linestyle": "none", "zorder": 4, "clip_on": False}
            (entries[label],) = ax.plot(x[~np.isnan(y)], y[~np.isnan(y)], label=label, **look)
            if (blank := x[np.isnan(y)]).size:
                ax.plot(blank, np.ones_like(blank), transform=ax.get_xaxis_transform(), **look)
    return entries


def _apart(row: Row) -> bool:
    return row["verdict"] == "pass" and row["outcome"] in ("stalled", "split")


def _legend(ax: Axes, entries: Mapping[str, Any], title: str | Sequence[Row]) -> None:
    """Above the axes. Given rows for a title, it says how many seeds they have."""
    if not isinstance(title, str):
        seeds = len({row["seed"] for row in title})
        title = f"median and range over {seeds} seeds" if seeds > 1 else ""
    if entries or title:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), **_legend_keys(entries, title))


def _legend_keys(entries: Mapping[str, Any], title: str) -> dict[str, Any]:
    widest = max(map(len, entries), default=0)
    return {
        "handles": list(entries.values()) or [Patch(visible=False)],
        "labels": list(entries) or [""],
        "title": title,
        "ncols": max(1, min(3, 70 // (widest + 7))),
        "frameon": False,
        "fontsize": _POINTS - 1,
        "title_fontsize": _POINTS - 1,
        "handlelength": 2.6,
        "handletextpad": 0.5,
        "columnspacing": 1.0,
        "borderaxespad": 0.1,
    }


def _ticks(axis: Any, places: Mapping[str, int]) -> None:
    labels = [_text(json.loads(value), 16) for value in places]
    step = -(-len(labels) // _MOST_TICKS)
    shown = labels[::step]
    crowded = axis.axis_name == "x" and max(map(len, shown)) * len(shown) > 40
    slant = {"rotation": 30, "ha": "right"} if crowded else {}
    axis.set_ticks(range(0, len(labels), step), shown, **slant)


def _grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _in_order(values: Iterable[Any]) -> dict[str, int]:
    """The place of each distinct value, by its JSON. Numbers rise, and others keep their order."""
    listed = list(values)
    if all(type(value) in (int, float) for value in listed):
        listed.sort()
    return {text: index for index, text in enumerate(dict.fromkeys(map(_json, listed)))}


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _short(key: str) -> str:
    last = key.rpartition(".")[2]
    return style.literal(key if last in ("kind", "n") or last.isdigit() else last, 24)


def _text(value: Any, longest: int = 24) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return style.literal(value if isinstance(value, str) else _json(value), longest)

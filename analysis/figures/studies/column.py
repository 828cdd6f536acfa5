"""The layout of a study's figure: panels in one column, under one legend."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from etcon.analysis.figures.studies import Panel, Row

COLUMN = 3.5  # inches
POINTS = 8  # of the text


def column_figure(panels: Sequence[Panel], figure: Figure | None = None) -> Figure:
    """The panels from top to bottom, under one legend. They go into `figure` if there is one."""
    figure = figure or Figure(dpi=300)
    figure.set_layout_engine("constrained")
    figure.set_size_inches(COLUMN, 2.7 if len(panels) == 1 else 2.5 + 1.2 * len(panels))
    with rc_context({"font.size": POINTS}):
        for panel, ax in zip(panels, figure.subplots(len(panels), squeeze=False).flat, strict=True):
            ax.spines[["top", "right"]].set_visible(False)
            ax.tick_params(which="both", labelsize=POINTS - 1)
            panel(ax)
        figure.align_ylabels()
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


def legend_above(ax: Axes, entries: Mapping[str, Any], title: str | Sequence[Row]) -> None:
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
        "fontsize": POINTS - 1,
        "title_fontsize": POINTS - 1,
        "handlelength": 2.6,
        "handletextpad": 0.5,
        "columnspacing": 1.0,
        "borderaxespad": 0.1,
    }

"""A finished sweep or comparison, as a Python caller sees it."""

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from etcon.analysis.figures import render
from etcon.analysis.figures.studies import Panel
from etcon.analysis.figures.studies.column import column_figure
from etcon.analysis.record import typeset
from etcon.errors import InputError
from etcon.scenarios.notebook import card
from etcon.simulator.studies.compare import Comparison
from etcon.simulator.studies.record import Record, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = ("pdf", "svg", "png")
_TEXT = ("outcome",)  # columns that hold text, though they may be empty throughout


class Study:
    """What `sweep` and `compare` return."""

    def __init__(self, record: Record, aliases: Mapping[str, str] | None = None) -> None:
        self._record, self._aliases = record, aliases or {}

    def __repr__(self) -> str:
        return f"<Study of {', '.join(self._record.keys)}: {self._record.tally()}>"

    def _repr_html_(self) -> str:
        headings, rows, _ = self._record.table()
        seeds = len(set(self.table["seed"]))
        ranged = seeds > 1 and self._record.keys != ["seed"]
        sentences = [
            self._record.tally(),
            *self._record.failures(),
            f"Each figure is the median of {seeds} seeds, with their range." if ranged else "",
            f"The tables and figures are in {self.directory}",
        ]
        return card(
            f"Study of {', '.join(self._record.keys)}", sentences, headings, rows, len(rows)
        )

    @property
    def directory(self) -> Path:
        return self._record.folder

    @cached_property
    def table(self) -> NDArray[Any]:
        """The CSV file as a structured array, with a row for each run. An empty cell is NaN."""
        return _structured(self._record.rows(), self._aliases)

    @cached_property
    def tradeoff(self) -> NDArray[Any] | None:
        """tradeoff.csv likewise, if this is a comparison that turned the laws' knobs."""
        rows = self._record.tuned_rows() if isinstance(self._record, Comparison) else []
        return _structured(rows, {}) if rows else None

    def plot(self, figure: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw one figure onto `ax`, or onto a new pyplot figure as wide as a journal's column."""
        panel = self._panel(figure)
        if ax is None:
            from matplotlib import pyplot

            return column_figure([panel], pyplot.figure(dpi=150)).axes[0]
        panel(ax)
        return ax

    def savefig(self, path: str | os.PathLike[str], figure: str | None = None) -> Path:
        """Write what `plot` draws as PDF, SVG or PNG, with its fonts embedded."""
        target = Path(path)
        (kind,) = figure_formats(target.suffix.lower().removeprefix("."))
        target.write_bytes(render(column_figure([self._panel(figure)]), kind))
        return target

    def to_latex(self) -> str:
        """A tabular with a line for each setting: the median over the seeds, and their range."""
        return self._record.latex()

    def to_markdown(self) -> str:
        """The same table as `to_latex`."""
        return typeset.markdown(*self._record.table())

    def _panel(self, name: str | None) -> Panel:
        panels = self._record.panels()
        if name is not None and name not in panels:
            raise InputError(f"There is no figure {name!r}. They are: {', '.join(panels)}.")
        return panels[name or next(iter(panels))]


def figure_formats(figures: str | Iterable[str]) -> list[str]:
    kinds = [figures] if isinstance(figures, str) else list(figures)
    for kind in kinds:
        if kind not in _FORMATS:
            raise InputError(f"A figure is saved as pdf, svg or png, and not as {kind!r}.")
    return kinds


def _structured(rows: list[dict[str, Any]], aliases: Mapping[str, str]) -> NDArray[Any]:
    """A column also answers to the name that the caller gave its key."""
    columns = {}
    for name in rows[0]:
        cells = [row[name] for row in rows]
        kinds = set(map(type, cells))
        if name not in _TEXT and (kinds <= {int, float, type(None)} or kinds == {bool}):
            columns[name] = np.array([np.nan if cell is None else cell for cell in cells])
        else:
            columns[name] = np.array(["" if cell is None else as_text(cell) for cell in cells])
    layout = [
        (name if aliases.get(name, name) in columns else (aliases[name], name), column.dtype)
        for name, column in columns.items()
    ]
    table = np.empty(len(rows), layout)
    for name, column in columns.items():
        table[name] = column
    return table

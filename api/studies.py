"""Sweeps and comparisons, as a Python caller sees them."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from etcon.analysis.figures import render
from etcon.analysis.figures.studies import Panel, column_figure
from etcon.analysis.record import typeset
from etcon.errors import InputError
from etcon.launcher.launch import Out, run_locally
from etcon.loading import as_keys
from etcon.scenarios.code.objects import Carrier
from etcon.scenarios.keys.code_references import shown
from etcon.scenarios.keys.normalise import plain
from etcon.scenarios.keys.python_arguments import dotted_keys
from etcon.scenarios.notebook import card
from etcon.scenarios.text.messages import capped
from etcon.simulator.studies.compare import Comparison
from etcon.simulator.studies.grid import Grid
from etcon.simulator.studies.record import Record, as_text
from etcon.simulator.studies.sweep import Sweep
from etcon.simulator.studies.workers import Runner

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
        (kind,) = _formats(target.suffix.lower().removeprefix("."))
        target.write_bytes(render(column_figure([self._panel(figure)]), kind))
        return target

    def to_latex(self) -> str:
        """A tabular with a line for each setting: the median over the seeds, and their range."""
        return typeset.latex(*self._record.table())

    def to_markdown(self) -> str:
        """The same table as `to_latex`."""
        return typeset.markdown(*self._record.table())

    def _panel(self, name: str | None) -> Panel:
        panels = self._record.panels()
        if name is not None and name not in panels:
            raise InputError(f"There is no figure {name!r}. They are: {', '.join(panels)}.")
        return panels[name or next(iter(panels))]


def sweep(
    source: Any,
    /,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    *,
    out: Out = None,
    figures: str | Iterable[str] = (),
    jobs: int | None = None,
    real: bool = False,
    settled: float = 1e-3,
    keep_runs: bool = False,
    progress: bool = True,
    **keys: Any,
) -> Study:
    """Run every combination of the values in `vary`, as in `{"loss": [0, 0.1]}`, with each seed.

    `source` and `keys` are as for `scenario`. `settled` is the command's --tolerance. To resume a
    sweep, call it again with the same `out`.
    """
    carrier, formats, axes, aliases = Carrier(), _formats(figures), {}, {}
    for key, values in _mapping("vary", vary).items():
        (dotted,) = dotted_keys({key: None})
        if dotted in axes:
            raise InputError(f"vary: {dotted} is given twice. Keep one.")
        aliases[dotted] = key
        axes[dotted] = [plain(carrier.value(dotted, v), dotted) for v in _values(key, values)]
    grid = Grid.over(*_plain_keys(source, keys, carrier), axes, seeds)
    runner = Runner(jobs, run_locally if real else None)
    study = Sweep(grid, None if out is None else Path(out), _share(settled), real)
    _warn([*carrier.warnings, *study.warnings])
    try:
        with runner, _progress(len(grid.points), len(study.done), progress) as advance:
            study.run(runner, keep_runs, advance)
    finally:
        study.save(formats)
    return Study(study, aliases)


def compare(
    source: Any,
    /,
    laws: Iterable[Any] | Mapping[str, Any] = (),
    seeds: int = 1,
    *,
    options: Mapping[str, Any] | None = None,
    tune: Mapping[str, Iterable[Any]] | None = None,
    tradeoff: bool = True,
    out: Out = None,
    figures: str | Iterable[str] = (),
    jobs: int | None = None,
    real: bool = False,
    settled: float = 1e-3,
    progress: bool = True,
    **keys: Any,
) -> Study:
    """Run each law as it is set, and over its own knob, with each seed.

    `laws` holds names and classes, or is a dict of them by label. `options` sets a law, as in
    `{"Mine.share": 0.1}`, and `tune` names its knob and values, as in `{"Mine.share": [0.1, 0.2]}`.
    The rest is as for `sweep`.
    """
    carrier, formats = Carrier(), _formats(figures)
    grid = Grid.over(*_plain_keys(source, keys, carrier), {}, seeds)
    knobs = {key: _values(key, values) for key, values in _per_law("tune", tune).items()}
    simulator = Runner(jobs)
    study = Comparison(
        grid,
        _labelled(laws, carrier),
        _per_law("options", options),
        knobs if tradeoff else None,
        None if out is None else Path(out),
        _share(settled),
    )
    _warn([*carrier.warnings, *study.warnings, *study.omissions])
    try:
        with simulator, _progress(study.total, 0, progress) as advance:
            study.run(Runner(1, run_locally) if real else simulator, simulator, advance)
    finally:
        study.save(formats)
    return Study(study)


def _plain_keys(source: Any, keys: Mapping[str, Any], carrier: Carrier) -> tuple[Any, Any]:
    source, changes = as_keys(source, keys, carrier)
    return plain(source), {key: plain(value, key) for key, value in changes.items()}


def _labelled(laws: Any, carrier: Carrier) -> dict[str, str]:
    named = (
        laws.items() if isinstance(laws, Mapping) else ((None, v) for v in _values("laws", laws))
    )
    chosen: dict[str, str] = {}
    for label, law in named if laws else ():
        reference = carrier.value("agents.law", law)
        if not isinstance(reference, str):
            raise InputError(f"laws: {law!r} is neither a name nor a subclass of etcon.Law.")
        label = shown(reference) if label is None else str(label)
        if chosen.setdefault(label, reference) != reference:
            raise InputError(f'laws: two are called {label}. Label them, as in {{"old": …}}.')
    return chosen


def _per_law(name: str, given: Any) -> dict[str, Any]:
    """{"Mine": {"share": 1}} and {Mine: {"share": 1}} both mean {"Mine.share": 1}."""
    flat = {}
    for key, value in _mapping(name, given).items():
        law = getattr(key, "__name__", key)
        nested = isinstance(value, Mapping) and "." not in law.rpartition(":")[2]
        flat |= {f"{law}.{k}": v for k, v in value.items()} if nested else {law: value}
    return {key: plain(value, "law_options") for key, value in flat.items()}


def _mapping(name: str, given: Any) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{name} must be a dict by key, and not a {type(given).__name__}.")
    return given or {}


def _values(key: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{key} needs a list, as in [{values!r}].")
    return list(values)


def _formats(figures: str | Iterable[str]) -> list[str]:
    kinds = [figures] if isinstance(figures, str) else list(figures)
    for kind in kinds:
        if kind not in _FORMATS:
            raise InputError(f"A figure is saved as pdf, svg or png, and not as {kind!r}.")
    return kinds


def _share(settled: float) -> float:
    if not 0 <= settled <= 1:
        raise InputError(f"settled is {settled}, but it is a share of the initial spread: 0 to 1.")
    return float(settled)


def _warn(cautions: list[str]) -> None:
    for caution in capped(cautions, 4):
        warnings.warn(caution, stacklevel=3)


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


@contextmanager
def _progress(total: int, done: int, wanted: bool) -> Iterator[Callable[[], None]]:
    """One line that rewrites itself, in a notebook or on a terminal."""
    watched = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
    # A notebook shows the error stream in red, and takes a carriage return as a terminal does.
    stream = sys.stdout if "ipykernel" in sys.modules else sys.stderr
    began, before, shown_at = time.monotonic(), done, 0.0

    def show(end: str = "") -> None:
        if wanted and watched:
            left = (time.monotonic() - began) * (total - done) / max(done - before, 1)
            wait = f", about {left:,.0f} s to go" if before < done < total and not end else ""
            bar = ("█" * (20 * done // total)).ljust(20, "░")
            print(f"\r{bar} {done:,} of {total:,} runs{wait:<26}", end=end, file=stream, flush=True)

    def advance() -> None:
        nonlocal done, shown_at
        done += 1
        if time.monotonic() > shown_at + 0.2:
            shown_at = time.monotonic()
            show()

    show()
    try:
        yield advance
    finally:
        show("\n")

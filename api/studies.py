"""Sweeps and comparisons, as a Python caller starts them."""

import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from etcon.errors import InputError
from etcon.launcher.launch import Out, run_locally
from etcon.loading import as_keys
from etcon.scenarios.code.objects import CODE_KEYS, Carrier
from etcon.scenarios.keys.code_references import shown
from etcon.scenarios.keys.normalise import plain
from etcon.scenarios.keys.python_arguments import dotted_keys
from etcon.scenarios.text.messages import capped
from etcon.simulator.studies.compare import Comparison
from etcon.simulator.studies.grid import Grid
from etcon.simulator.studies.sweep import Sweep
from etcon.simulator.studies.workers import Runner
from etcon.study import Study, figure_formats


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
    carrier, formats, axes, aliases = Carrier(), figure_formats(figures), {}, {}
    for key, given in _mapping("vary", vary).items():
        values = _values(key, given)
        dotted = _axis_key(key, values)
        if dotted in axes:
            raise InputError(f"vary: {dotted} is given twice. Keep one.")
        aliases[dotted] = key
        axes[dotted] = [plain(carrier.value(dotted, v), dotted) for v in values]
    grid = Grid.over(*_plain_keys(source, keys, carrier), axes, seeds)
    runner = Runner(jobs, run_locally if real else None)
    study = Sweep(grid, None if out is None else Path(out), _share(settled), real)
    _warn([*carrier.warnings, *study.warnings])
    try:
        with runner, _progress(len(grid.points), len(study.done), progress) as advance:
            study.run(runner, keep_runs, advance)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"To resume the sweep, repeat the call with out={str(study.folder)!r}.")
        raise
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
    carrier, formats = Carrier(), figure_formats(figures)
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


def _axis_key(key: str, values: list[Any]) -> str:
    """Classes or functions for a section vary its one key, and leave the rest of it as it is."""
    if key in CODE_KEYS and any(map(callable, values)):
        return f"{key}.{CODE_KEYS[key]}"
    first, dot, rest = key.partition(".")  # as in "law_options.share"
    return next(iter(dotted_keys({first: None}))) + dot + rest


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
    flat: dict[str, Any] = {}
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


def _share(settled: float) -> float:
    if not 0 <= settled <= 1:
        raise InputError(f"settled is {settled}, but it is a share of the initial spread: 0 to 1.")
    return float(settled)


def _warn(cautions: list[str]) -> None:
    for caution in capped(cautions, 4):
        warnings.warn(caution, stacklevel=3)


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

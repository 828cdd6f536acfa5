"""A sweep's folder: its plan, the results so far, and the table and figure made from them."""

import json
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from etcon.analysis.figures.studies import Panel, Row
from etcon.analysis.figures.studies.series import LABELS
from etcon.analysis.figures.studies.sweep import measure_against_key, verdict_map
from etcon.analysis.record import rundir
from etcon.errors import InputError
from etcon.scenarios.keys.code_references import shown
from etcon.simulator.studies.grid import Grid
from etcon.simulator.studies.record import Record
from etcon.simulator.studies.workers import Measures, Runner, Task

FORMAT = 2


def numbered(rows: Iterable[Row]) -> list[Row]:
    return [{"run": number, **row} for number, row in enumerate(rows, 1)]


class Sweep(Record):
    """Opening a folder that holds the same plan resumes it."""

    name = "sweep"

    def __init__(self, grid: Grid, out: Path | None, tolerance: float, real: bool) -> None:
        self.grid, self._tolerance = grid, tolerance
        fingerprint, self.warnings = grid.check()
        self.keys, self.code = list(grid.axes)[:-1] or ["seed"], grid.code
        plan = grid.plan(format=FORMAT, tolerance=tolerance, real=real, fingerprint=fingerprint)
        self.done: dict[int, Measures] = {}
        if out and (out / "sweep.json").exists():
            self.folder = out
            self._resume(plan)
        else:
            self.folder = rundir.new_folder(out, "sweep")
            rundir.write_json(self.folder / "sweep.json", plan)

    def run(self, runner: Runner, keep_runs: bool, on_run: Callable[[], None]) -> None:
        for number, measures in runner.results(self._tasks(keep_runs)):
            # The newline comes first, so that a torn line never swallows the next one.
            with (self.folder / "done.jsonl").open("a", encoding="utf-8") as stream:
                stream.write("\n" + json.dumps([number, measures]))
            self.done[number] = measures
            on_run()

    def rows(self) -> list[Row]:
        rows, names = [], _object_names(self.grid.code)
        for number, measures in sorted(self.done.items()):
            point = _named(self.grid.points[number - 1], names)
            # The keys come first, and `duration` as a key prevails over the measure.
            rows.append({"run": number} | point | measures | point)
        return rows

    def panels(self) -> dict[str, Panel]:
        rows = self.rows()
        lines: dict[str, Panel] = {
            name: partial(measure_against_key, rows, self.keys, name) for name in ("cost", *LABELS)
        }
        return {"map": partial(verdict_map, rows, self.keys), **lines} if self.keys[1:] else lines

    def sheets(self) -> Mapping[str, Sequence[str]]:
        # Only agents that are meant to keep the average are judged by it.
        averaging = self.grid.load(self.grid.points[0]).task_kind == "average"
        panels = ("rate", "cost", "spread", "average_error" if averaging else "target_error")
        return {self.name: panels, **({"map": ("map",)} if self.keys[1:] else {})}

    def _tasks(self, keep_runs: bool) -> Iterator[Task]:
        for number, point in enumerate(self.grid.points, 1):
            if number not in self.done:
                keep_in = self.folder / "runs" / str(number) if keep_runs else None
                if keep_in:
                    shutil.rmtree(keep_in, ignore_errors=True)  # what an interrupt left of it
                yield Task(number, self.grid.load(point), self._tolerance, keep_in)

    def _resume(self, plan: dict[str, Any]) -> None:
        saved = None
        with suppress(ValueError):
            saved = json.loads((self.folder / "sweep.json").read_bytes())
        if isinstance(saved, dict) and saved.get("format") == 1:
            raise InputError(
                f"{self.folder} holds a sweep of an older etcon, which judged runs by other rules, "
                "so it cannot be resumed. Its files are untouched. Give --out a new folder."
            )
        if saved != plan or list(saved["axes"]) != list(plan["axes"]):
            raise InputError(
                f"{self.folder} holds another sweep, or its scenario or code has changed. To "
                "resume it, repeat its command; for a new sweep, give --out a new folder."
            )
        with suppress(FileNotFoundError):
            for line in (self.folder / "done.jsonl").read_bytes().splitlines():
                with suppress(ValueError, TypeError):
                    number, measures = json.loads(line)
                    self.done[number] = measures


def _object_names(references: Iterable[str]) -> dict[str, str]:
    """Objects of one name, such as lambdas, are numbered, or their runs would be pooled."""
    alike = defaultdict(list)
    for reference in references:
        alike[shown(reference)].append(reference)
    return {
        reference: f"{name} {number}" if len(group) > 1 else name
        for name, group in alike.items()
        for number, reference in enumerate(group, 1)
    }


def _named(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _named(item, names) for key, item in value.items()}
    return names.get(value, value) if isinstance(value, str) else value

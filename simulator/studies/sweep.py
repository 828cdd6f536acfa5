"""A sweep's folder: its plan, the results so far, and the table and figure made from them."""

import json
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from etcon.analysis.record import rundir
from etcon.analysis.record.tables import write_records
from etcon.errors import InputError
from etcon.simulator.studies.grid import Grid
from etcon.simulator.studies.workers import Measures, Task

FORMAT = 1


class Sweep:
    """Opening a folder that holds the same plan resumes it."""

    def __init__(self, grid: Grid, out: Path | None, tolerance: float, real: bool) -> None:
        self.grid, self._tolerance = grid, tolerance
        fingerprint, self.warnings = grid.check()
        plan = {
            "format": FORMAT,
            "scenario": grid.source,
            "settings": grid.settings,
            "axes": grid.axes,
            "tolerance": tolerance,
            "real": real,
            "fingerprint": fingerprint,
        }
        self.done: dict[int, Measures] = {}
        if out and (out / "sweep.json").exists():
            self.folder = out
            self._resume(plan)
        else:
            self.folder = rundir.new_folder(out, "sweep")
            rundir.write_json(self.folder / "sweep.json", plan)

    def tasks(self, keep_runs: bool) -> Iterator[Task]:
        for number, point in enumerate(self.grid.points, 1):
            if number not in self.done:
                keep_in = self.folder / "runs" / str(number) if keep_runs else None
                if keep_in:
                    shutil.rmtree(keep_in, ignore_errors=True)  # what an interrupt left of it
                yield Task(number, self.grid.load(point), self._tolerance, keep_in)

    def record(self, number: int, measures: Measures) -> None:
        # The newline comes first, so that a torn line never swallows the next one.
        with (self.folder / "done.jsonl").open("a", encoding="utf-8") as stream:
            stream.write("\n" + json.dumps([number, measures]))
        self.done[number] = measures

    def rows(self) -> list[dict[str, Any]]:
        points = self.grid.points
        return [{"run": n, **self.done[n], **points[n - 1]} for n in sorted(self.done)]

    def save(self) -> None:
        from etcon.analysis.figures import render
        from etcon.analysis.figures.studies import sweep_figure

        if rows := self.rows():
            columns = list(dict.fromkeys(["run", *self.grid.axes, *rows[0]]))
            write_records(self.folder / "sweep.csv", columns, rows)
            figure = sweep_figure(rows, list(self.grid.axes))
            (self.folder / "sweep.png").write_bytes(render(figure, "png"))

    def _resume(self, plan: dict[str, Any]) -> None:
        saved = None
        with suppress(ValueError):
            saved = json.loads((self.folder / "sweep.json").read_bytes())
        if saved != plan or list(saved["axes"]) != list(plan["axes"]):
            raise InputError(
                f"{self.folder} holds another sweep, or its scenario has changed. To resume it, "
                "repeat its command; for a new sweep, give --out a new folder."
            )
        with suppress(FileNotFoundError):
            for line in (self.folder / "done.jsonl").read_bytes().splitlines():
                with suppress(ValueError, TypeError):
                    number, measures = json.loads(line)
                    self.done[number] = measures

"""How far one key can go before a run fails: a sweep that chooses its own next value."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import floor, isfinite, log10
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from etcon.analysis.figures.studies import Panel, Row
from etcon.analysis.figures.studies.sweep import mark_limit, measure_against_key
from etcon.analysis.record import rundir
from etcon.errors import InputError
from etcon.scenarios.keys.times import parse_time
from etcon.scenarios.text.messages import quoted
from etcon.simulator.studies.grid import Grid
from etcon.simulator.studies.record import Record
from etcon.simulator.studies.sweep import numbered
from etcon.simulator.studies.workers import Runner, Task

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PRECISION = 0.01  # of the limit
MOST_HALVINGS = 12
REFUSED = "refused"  # stands among the failed checks for a value that no scenario may have


class Sample(NamedTuple):
    value: float
    runs: list[Row]
    refusal: str | None = None

    @property
    def passed(self) -> int:
        return sum(run["verdict"] == "pass" for run in self.runs)

    @property
    def passes(self) -> bool:
        return not self.refusal and self.passed == len(self.runs)

    @property
    def failed(self) -> list[str]:
        """The checks that failed with any seed."""
        names = [name for run in self.runs for name in run["failed"].split()]
        names += [run["verdict"] for run in self.runs if run["verdict"] == "incomplete"]
        return [REFUSED] if self.refusal else list(dict.fromkeys(names))


def parse_range(text: str) -> tuple[str, float, float]:
    key, _, ends = (part.strip() for part in text.partition("="))
    try:
        first, last = (_number(end) for end in ends.split(":"))
    except ValueError:
        first = last = 0.0
    if not key or first == last or not isfinite(first - last) or key == "seed":
        raise InputError(
            f"--vary {quoted(text)}: write KEY=FROM:TO with two different numbers, as in "
            "timing.poll=0:0.5. For seeds, use --seeds."
        )
    return key, first, last


def _number(text: str) -> float:
    time = parse_time(text)
    return float(text) if time is None else time


class Limit(Record):
    name = "limit"

    def __init__(
        self, source: str, settings: dict[str, Any], span: str, seeds: int, out: Path | None
    ) -> None:
        self.key, self._first, self._last = parse_range(span)
        self.keys = [self.key]
        self._source, self._settings, self._seeds = source, settings, seeds
        self._grid = self._opening_grid()
        self._whole = self._takes_whole_numbers()
        self.warnings = self._grid.check()[1]
        self.code = self._grid.code
        self._samples: dict[float, Sample] = {}
        self.folder = rundir.new_folder(out, self.name)

    @property
    def samples(self) -> list[Sample]:
        """From the first end of the range to the last."""
        return sorted(self._samples.values(), key=lambda sample: abs(sample.value - self._first))

    def search(self, runner: Runner, scan: int, on_run: Callable[[], None]) -> None:
        """Passing need not be monotonic, so scan the whole range before halving one step of it."""
        step = (self._last - self._first) / (scan - 1)
        between = (self._rounded(self._first + k * step, step) for k in range(1, scan - 1))
        ends = [self._typed(end) for end in (self._first, self._last)]
        self._try(list(dict.fromkeys([ends[0], *between, ends[1]])), runner, on_run)
        for _ in range(MOST_HALVINGS):
            good, bad = self.boundary()
            if not (good and bad):
                return
            gap = abs(good.value - bad.value)
            middle = self._rounded((good.value + bad.value) / 2, gap / 2)
            if middle in self._samples or (not self._whole and gap <= PRECISION * abs(good.value)):
                return
            self._try([middle], runner, on_run)

    def boundary(self) -> tuple[Sample | None, Sample | None]:
        """The first step from passing to failing. If there is none, the step the other way.

        A check that gives way says more than a value that is refused, so it comes first.
        """
        samples = self.samples
        steps = list(pairwise(samples))
        steps += [(bad, good) for good, bad in steps]
        for good, bad in sorted(steps, key=lambda step: bool(step[1].refusal)):
            if good.passes and not bad.passes:
                return good, bad
        return (samples[-1], None) if samples[0].passes else (None, samples[0])

    def answer(self) -> dict[str, Any]:
        good, bad = self.boundary()
        changes = sum(one.passes != other.passes for one, other in pairwise(self.samples))
        return {
            "key": self.key,
            "passes": good and good.value,
            "fails": bad and bad.value,
            "failed": bad.failed if bad else [],
            "monotonic": changes <= 1,
            "seeds": self._grid.axes["seed"],
            "samples": [
                {
                    "value": sample.value,
                    "passed": sample.passed,
                    "runs": len(sample.runs),
                    "failed": sample.failed,
                    "outcomes": list(dict.fromkeys(run["outcome"] for run in sample.runs)),
                    "refusal": sample.refusal,
                }
                for sample in self.samples
            ],
            **{key: self._grid.plan()[key] for key in ("scenario", "settings")},
            "directory": str(self.folder),
        }

    def rows(self) -> list[Row]:
        return numbered(run for sample in self.samples for run in sample.runs)

    def panels(self) -> dict[str, Panel]:
        def draw(measure: str, ax: "Axes") -> None:
            measure_against_key(self.rows(), self.keys, measure, ax)
            good, bad = self.boundary()
            if good and bad:
                mark_limit(good.value, ax)

        delivered = {row["delivered"] for row in self.rows()} - {None}
        cause = "delivered" if len(delivered) > 1 else "worst_delay"
        return {name: partial(draw, name) for name in (cause, "spread")}

    def sheets(self) -> Mapping[str, Sequence[str]]:
        return {self.name: list(self.panels())}

    def _try(self, values: Sequence[float], runner: Runner, on_run: Callable[[], None]) -> None:
        samples, points = [], []
        tasks: list[Task] = []
        for value in values:
            grid = replace(self._grid, axes=self._grid.axes | {self.key: [value]})
            try:
                scenarios = [grid.load_unlabelled(point) for point in grid.points]
            except InputError as error:
                samples.append(Sample(value, [], str(error)))
                continue
            samples.append(Sample(value, []))
            for point, scenario in zip(grid.points, scenarios, strict=True):
                tasks.append(Task(len(tasks), scenario, 1e-3, None))
                points.append((samples[-1], point))
        results = {}
        for number, measures in runner.results(tasks):
            results[number] = measures
            on_run()
        for number, (sample, point) in enumerate(points):
            sample.runs.append(point | results[number] | point)  # see Sweep.rows
        self._samples |= {sample.value: sample for sample in samples}

    def _opening_grid(self) -> Grid:
        """At the first end that is allowed. If neither is, the key itself is likely wrong."""
        errors = []
        for end in (self._first, self._last, (self._first + self._last) / 2):
            axis = {self.key: [int(end) if end.is_integer() else end]}
            try:
                return Grid.over(self._source, self._settings, axis, self._seeds)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _takes_whole_numbers(self) -> bool:
        """`timing.poll=0:1` looks like `graph.n=3:50`, so ask the scenario."""
        value = self._grid.axes[self.key][0]
        try:
            self._grid.load({self.key: float(value)})
        except InputError:
            return True
        return False

    def _typed(self, value: float) -> float:
        return round(value) if self._whole else value

    def _rounded(self, value: float, step: float) -> float:
        """With no more digits than a step of this size calls for."""
        return self._typed(round(value, 1 - floor(log10(abs(step)))) + 0.0)

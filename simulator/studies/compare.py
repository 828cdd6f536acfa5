"""Several laws on one scenario: each as it is set, and each over its own tuning knob."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from etcon.agent.control.laws.base import TOLD_TAU
from etcon.agent.plugins import Loader, built_in_laws
from etcon.analysis.figures.studies import Panel, Row
from etcon.analysis.figures.studies.compare import spread_curves, tradeoff
from etcon.analysis.record.rundir import new_folder, write_json
from etcon.analysis.record.tables import write_records
from etcon.errors import InputError
from etcon.scenarios.keys.code_references import check_options, resolve_reference, shown
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.text.messages import quoted
from etcon.simulator.studies.grid import Grid
from etcon.simulator.studies.record import Cell, Record
from etcon.simulator.studies.workers import Runner, Task

SIGMA = "sigma"  # the one knob that is a key of the scenario, and not an option of the law
_KNOBS = {"threshold": "c1", "dynamic": "beta"}


class Trial(NamedTuple):
    label: str
    knob: str | None  # None for the law as it is set
    value: Any
    scenario: Scenario


class Comparison(Record):
    """The rate limiter is off, since it would hide how often a law breaks τ."""

    name = "compare"
    measures = (
        *("settle_broadcasts", "settle_time", "broadcasts", "cost"),
        *("min_gap", "gaps_below_tau"),
    )

    def __init__(
        self,
        grid: Grid,
        laws: Mapping[str, str],
        options: Mapping[str, Any],
        tuning: Mapping[str, list[Any]] | None,
        out: Path | None,
        tolerance: float,
    ) -> None:
        """`laws` are references by label. With None for `tuning`, no knob is turned."""
        self.keys, self._grid, self._tolerance = ["law"], grid, tolerance
        self._loader = Loader(trust_files=True)
        self._bases = [grid.load(point) for point in grid.points]
        own = self._bases[0].law
        if not laws:
            laws = {shown(law): law for law in (own, "miet", *built_in_laws())}
            if self._bases[0].radio:  # periodic agents in step collide, so they are no fair rival
                laws |= {"scattered": "periodic"}
                options = {"scattered.scatter": True, **options}
        self._laws = {label: resolve_reference("--law", law) for label, law in laws.items()}
        self._options = self._by_law("--option", options)
        self.omissions: list[str] = []  # from the curves
        self._as_set = [trial for label in self._laws for trial in self._trials(label)]
        self._tuned: list[Trial] = []
        if tuning is not None:
            given = self._by_law("--tune", tuning)
            self._tuned = [trial for law in self._laws for trial in self._tune(law, given[law])]
        firsts = [trial.scenario for trial in self._as_set[:: len(self._bases)]]
        self.warnings = list(dict.fromkeys(w for scenario in firsts for w in scenario.warnings))
        if self._bases[0].law_options and own not in self._laws.values():
            self.warnings.append(
                f"agents.law_options belongs to the law {shown(own)}, which is not compared. To "
                "set a law that is, use --option LAW.KEY=VALUE, or options in Python."
            )
        self.notes = list(dict.fromkeys(note for scenario in firsts for note in scenario.notes))
        self.code = [*self._laws.values(), *grid.code]
        self._measured: dict[int, Row] = {}
        self.folder = new_folder(out, self.name)
        plan = grid.plan(laws=self._laws, options=options, tune=tuning, tolerance=tolerance)
        write_json(self.folder / "compare.json", plan)

    @property
    def total(self) -> int:
        return len(self._as_set) + len(self._tuned)

    def run(self, runner: Runner, simulator: Runner, on_run: Callable[[], None]) -> None:
        """`simulator` turns the knobs, which takes too many runs for real processes."""
        trials = [*self._as_set, *self._tuned]
        alike: dict[tuple[bool, str], list[int]] = defaultdict(list)
        for number, trial in enumerate(trials):
            simulated = bool(trial.knob) or runner is simulator
            alike[simulated, self._identity(trial.scenario)].append(number)
        twins = {numbers[0]: numbers for numbers in alike.values()}
        for worker in dict.fromkeys([runner, simulator]):
            tasks = (
                Task(numbers[0], trials[numbers[0]].scenario, self._tolerance, None, compared=True)
                for (simulated, _), numbers in alike.items()
                if simulated == (worker is simulator)
            )
            for first, measures in worker.results(tasks):
                for number in twins[first]:
                    label, knob, value, scenario = trials[number]
                    setting = {"knob": knob, "value": value} if knob else {}
                    row = {"law": label, **setting, "seed": scenario.seed, **measures}
                    self._measured[number] = row
                    on_run()

    def rows(self) -> list[Row]:
        return [_without_curve(row) for row in self._results(tuned=False)]

    def tuned_rows(self) -> list[Row]:
        return [_without_curve(row) for row in self._results(tuned=True)]

    def short_names(self) -> dict[str, str]:
        """Each law without its file, unless that would make two alike."""
        names = [label.rpartition(":")[2] for label in self._laws]
        pairs = zip(self._laws, names, strict=True)
        return {label: name if names.count(name) == 1 else label for label, name in pairs}

    def summary(self) -> tuple[list[str], list[list[Cell]]]:
        headings, lines = super().summary()
        names = self.short_names()
        return headings, [[Cell(names[law.median]), *cells] for law, *cells in lines]

    def panels(self) -> dict[str, Panel]:
        names, runs, curves = self.short_names(), defaultdict(list), defaultdict(list)
        for row in self._results(tuned=False):
            runs[row["law"]].append(row)
        tuned = self.tuned_rows()
        for label, own in runs.items():
            points = [row for row in tuned if row["law"] == label]
            title = f"{names[label]} ({points[0]['knob']})" if points else names[label]
            curves[title] = points or [row | {"value": None} for row in own]
        named = {names[label]: own for label, own in runs.items()}
        return {
            "tradeoff": partial(tradeoff, curves, "cost"),
            "tradeoff_spread": partial(tradeoff, curves, "spread"),
            "time": partial(spread_curves, named, self._tolerance, "time"),
            "messages": partial(spread_curves, named, self._tolerance, "sent"),
        }

    def sheets(self) -> Mapping[str, Sequence[str]]:
        tuned = {"tradeoff": ("tradeoff", "tradeoff_spread")} if self.tuned_rows() else {}
        return {self.name: ("time", "messages"), **tuned}

    def save(self, formats: Iterable[str] = ()) -> None:
        if rows := self.tuned_rows():
            write_records(self.folder / "tradeoff.csv", list(rows[0]), rows)
        super().save(formats)

    def _results(self, *, tuned: bool) -> list[Row]:
        return [row for _, row in sorted(self._measured.items()) if ("knob" in row) == tuned]

    def _by_law(self, flag: str, settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        """A law may be called by its label, or by its class alone."""
        labels = {name: label for label, name in self.short_names().items()}
        labels |= {label: label for label in self._laws}
        chosen: dict[str, dict[str, Any]] = {label: {} for label in self._laws}
        for key, value in settings.items():
            law, _, option = key.rpartition(".")
            if law not in labels:
                known = ", ".join(self.short_names().values())
                raise InputError(f"{flag} {key}: write LAW.OPTION=…, where LAW is one of {known}.")
            check_options(f"{flag} {key}", value)
            chosen[labels[law]][option] = value
        return chosen

    def _trials(self, label: str, knob: str | None = None, value: Any = None) -> list[Trial]:
        """One for each seed."""
        law, trials = self._laws[label], []
        for base in self._bases:
            options = (base.law_options if law == base.law else {}) | self._options[label]
            keys = {"seed": base.seed, "agents.law": law, "agents.law_options": options}
            if knob == SIGMA and SIGMA not in self._setup(label):
                # With "auto", the weights would follow σ, and each point have another graph.
                keys |= {"agents.sigma": value, "graph.scale": base.scaled_by}
            elif knob:
                options[knob] = value
            loaded = self._grid.load_unlabelled(keys)
            told = loaded.law_options | {TOLD_TAU: loaded.tau}
            scenario = replace(loaded, law_options=told, tau=[0.0] * loaded.size)
            self._loader.all_plugins(scenario.rows)
            trials.append(Trial(label, knob, value, scenario))
        return trials

    def _tune(self, label: str, given: Mapping[str, list[Any]]) -> list[Trial]:
        if len(given) > 1:
            raise InputError(f"--tune: a law has one knob, but {label} has {', '.join(given)}.")
        for knob, values in given.items():
            return [trial for value in values for trial in self._trials(label, knob, value)]
        knob, values = self._usual_knob(label)
        trials = []
        for value in values:
            try:
                trials += self._trials(label, knob, value)
            except InputError:
                self.omissions.append(
                    f"{label} refuses {knob} = {quoted(value)}, which is left out."
                )
        return trials

    def _usual_knob(self, label: str) -> tuple[str, list[Any]]:
        """σ, or else the law's first option that is a number, from a quarter to four times it."""
        scenario = next(trial.scenario for trial in self._as_set if trial.label == label)
        law = scenario.law
        if law in ("miet", "static", "periodic") and "period" not in scenario.law_options:
            least = max(row.degree * row.delta for row in scenario.rows)
            return SIGMA, [round(least + (1 - least) * share / 10, 3) for share in (1, 3, 5, 7, 9)]
        options = self._setup(label) | scenario.law_options
        numbers = [name for name, value in options.items() if type(value) in (int, float) and value]
        if not numbers:
            name = self.short_names()[label]
            self.omissions.append(
                f"{name} has no option that is a number, so it has a point and no curve. If it "
                f"uses σ, tune {name}.sigma."
            )
            return "", []
        knob = _KNOBS[law] if _KNOBS.get(law) in numbers else numbers[0]
        # Its messages hardly grow until c1 is much smaller.
        factors = (1 / 16, 0.25, 1, 2, 4) if law == "threshold" else (0.25, 0.5, 1, 2, 4)
        return knob, [options[knob] * factor for factor in factors]

    def _setup(self, label: str) -> dict[str, Any]:
        """The law's options, with their defaults."""
        rows = next(trial.scenario.rows for trial in self._as_set if trial.label == label)
        law = self._loader.plugins(next(row for row in rows if not row.leader)).law
        parameters = list(inspect.signature(law.setup).parameters.values())[1:]
        return {parameter.name: parameter.default for parameter in parameters}

    def _identity(self, scenario: Scenario) -> str:
        """The same for a knob at its default as for the law as it is set, so one run serves."""
        label = next(label for label, law in self._laws.items() if law == scenario.law)
        defaults = self._setup(label)
        changed = {k: v for k, v in scenario.law_options.items() if defaults.get(k) != v}
        return replace(scenario, law_options=changed).digest


def _without_curve(row: Row) -> Row:
    return {key: value for key, value in row.items() if key != "curve"}

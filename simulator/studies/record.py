"""What every study leaves behind: its rows, a table of them for people, and its figures."""

import json
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from etcon.analysis.figures import render
from etcon.analysis.figures.studies import Panel, Row
from etcon.analysis.figures.studies.column import column_figure
from etcon.analysis.formatting import seconds
from etcon.analysis.record import typeset
from etcon.analysis.record.kept_code import keep_study_code
from etcon.analysis.record.tables import write_records
from etcon.scenarios.text.messages import counted

# measure → its heading, and how a value is written
_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "settle_broadcasts": ("sent to settle", "{:,.10g}".format),
    "settle_time": ("time to settle", seconds),
    "broadcasts": ("sent in all", "{:,.10g}".format),
    "cost": ("cost", "{:.4g}".format),
    "spread": ("final spread", "{:.2g}".format),
    "min_gap": ("smallest gap", seconds),
    "gaps_below_tau": ("gaps below τ", "{:,.10g}".format),
    "misses": ("missed deadlines", "{:,.10g}".format),
}


class Cell(NamedTuple):
    """The median over the seeds, and their range if they differ."""

    median: str
    least: str = ""
    most: str = ""

    def __str__(self) -> str:
        return f"{self.median} ({self.least} to {self.most})" if self.least else self.median


class Record(ABC):
    name: str  # of its files
    folder: Path
    keys: list[str]  # what was varied, besides the seed
    measures: Sequence[str] = ("broadcasts", "cost", "spread", "misses")  # in the table for people
    code: Iterable[str] = ()  # references to the user's files

    @abstractmethod
    def rows(self) -> list[Row]:
        """One for each run, as in the CSV file."""

    @abstractmethod
    def panels(self) -> dict[str, Panel]:
        """What can be drawn, by name. The first is the one to look at first."""

    @abstractmethod
    def sheets(self) -> Mapping[str, Sequence[str]]:
        """The panels of each figure that is saved, by the name of its file."""

    def tally(self) -> str:
        rows = self.rows()
        verdicts, outcomes = (
            ", ".join(f"{count:,} {name}" for name, count in Counter(names).most_common())
            for names in ([row["verdict"] for row in rows], map(_outcome, rows))
        )
        return f"{counted(len(rows), 'run')}: {verdicts}; {outcomes}."

    def failures(self, most: int = 3) -> list[str]:
        """Why runs did not pass: one of each setting, and first those that are incomplete."""
        reasons: dict[str, str] = {}
        for row in sorted(self.rows(), key=lambda row: row["verdict"] != "incomplete"):
            if row["verdict"] != "pass":
                setting = [f"{key} {as_text(row[key])}" for key in self.keys if key != "seed"]
                where = ", ".join([*setting, f"seed {row['seed']}"])
                reasons.setdefault(str(setting), f"With {where}: {row['headline']}")
        return list(reasons.values())[:most]

    def summary(self) -> tuple[list[str], list[list[Cell]]]:
        """Headings, and a line for each setting."""
        groups = defaultdict(list)
        for row in self.rows():
            groups[tuple(as_text(row[key]) for key in self.keys)].append(row)
        headings = [
            *self.keys,
            *(_COLUMNS[name][0] for name in self.measures),
            "verdict",
            "outcome",
        ]
        return headings, [
            [
                *(Cell(label) for label in labels),
                *(_figure(name, runs) for name in self.measures),
                Cell(_verdict(runs)),
                Cell(", ".join(dict.fromkeys(map(_outcome, runs)))),
            ]
            for labels, runs in groups.items()
        ]

    def table(self) -> tuple[list[str], list[list[str]], int]:
        """The summary with a text for each cell, and how many columns are labels."""
        headings, lines = self.summary()
        return headings, [[str(cell) for cell in line] for line in lines], len(self.keys)

    def latex(self) -> str:
        """Ranges go below their medians, and headings on two lines, so that it fits a page."""
        headings, lines = self.summary()
        rows = []
        for line in lines:
            ranges = [cell.least and f"({cell.least} to {cell.most})" for cell in line]
            rows.append([(cell.median, below) for cell, below in zip(line, ranges, strict=True)])
        folded = [name.rpartition(" ")[::2] for name in headings[len(self.keys) :]]
        return typeset.latex([*(("", key) for key in self.keys), *folded], rows, len(self.keys))

    def save(self, formats: Iterable[str] = ()) -> None:
        """The tables, and the figures as PNG and in `formats`."""
        if not (rows := self.rows()):
            return
        write_records(self.folder / f"{self.name}.csv", list(rows[0]), rows)
        (self.folder / f"{self.name}.tex").write_text(self.latex(), "utf-8")
        (self.folder / f"{self.name}.md").write_text(typeset.markdown(*self.table()), "utf-8")
        keep_study_code(self.code, self.folder)
        panels = self.panels()
        for name, chosen in self.sheets().items():
            figure = column_figure([panels[each] for each in chosen])
            for kind in dict.fromkeys(["png", *formats]):
                (self.folder / f"{name}.{kind}").write_bytes(render(figure, kind))


def as_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"  # spares the reader 0.30000000000000004
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _figure(measure: str, runs: Sequence[Row]) -> Cell:
    """A run that never settled counts as the slowest. An incomplete one would only look cheap."""
    if not (values := [run[measure] for run in runs if run["verdict"] != "incomplete"]):
        return Cell("–")
    ranked = [float("inf") if value is None else value for value in values]
    missing = "never" if measure.startswith("settle") else "–"
    low, middle, high = (
        missing if value == float("inf") else _COLUMNS[measure][1](value)
        for value in (min(ranked), median(ranked), max(ranked))
    )
    return Cell(middle) if low == high else Cell(middle, low, high)


def _verdict(runs: Sequence[Row]) -> str:
    verdicts = [run["verdict"] for run in runs]
    return verdicts[0] if len(set(verdicts)) == 1 else f"{verdicts.count('pass')}/{len(runs)} pass"


def _outcome(row: Row) -> str:
    return str(row["outcome"] or "unknown")

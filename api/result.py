"""A finished run, as a Python caller sees it."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from etcon.analysis import formatting
from etcon.analysis.audit.summary import Audit
from etcon.analysis.record.kept_code import with_kept_code
from etcon.errors import InputError
from etcon.scenarios.notebook import MOST_ROWS, card
from etcon.scenarios.scenario import Scenario
from etcon.simulator.ideal import ideal_run, report_with_ideal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result:
    """What `run`, `simulate` and `load` return. In arrays, agent i stands at index i − 1."""

    def __init__(self, audit: Audit) -> None:
        self._audit, self._run = audit, audit.run

    def __repr__(self) -> str:
        return f"<Result {self.verdict}, {self._outcome}: {self.summary['headline']}>"

    def _repr_html_(self) -> str:
        summary = self.summary
        rows = [
            [
                formatting.tag(agent["id"], agent["name"]),
                formatting.state(agent["x"], 4),
                f"{agent['broadcasts']:,}",
                formatting.seconds(agent["detection_delay"]["max"]),
                formatting.seconds(agent["delta"]),
                f"{agent['misses']:,}",
            ]
            for agent in summary["agents"][:MOST_ROWS]
        ]
        return card(
            f"{summary['name']}: {self.verdict.upper()}, {self._outcome}",
            [
                summary["headline"],
                *(f"{each['text']} {each['remedy'] or ''}" for each in summary["findings"]),
                f"The results are in {self.directory}",
            ],
            ["agent", "ended at", "broadcasts", "slowest answer", "deadline Δ", "missed deadlines"],
            rows,
            len(summary["agents"]),
        )

    @property
    def verdict(self) -> str:
        """One of "pass", "fail" and "incomplete"."""
        return str(self.summary["verdict"])

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        return self._audit.summary

    @property
    def directory(self) -> Path:
        return self._run.folder

    @cached_property
    def scenario(self) -> Scenario:
        return with_kept_code(self._run.scenario, self.directory)

    @property
    def final(self) -> NDArray[np.float64]:
        """Each agent's last known state: in a formation, its true position. NaN with no log."""
        final = self._run.final_positions.copy()
        final[[bool(own.device and not own.device.logged) for own in self._run.traces]] = np.nan
        return final if self.scenario.dimension else final[:, 0]

    @property
    def broadcasts(self) -> NDArray[Any]:
        """broadcasts.csv as a structured array. A heartbeat's due time and delay are NaN."""
        sends = self._run.sends
        columns = {name: sends[name] for name in ("agent", "seq", "t", "t_sent")}
        columns["cause"] = self._run.causes(sends)
        columns["t_due"] = sends["t_due"]
        columns["detection_delay"] = sends["t_sent"] - sends["t_due"]
        return self._table(columns, self._run.announced_positions(sends["value"], sends["agent"]))

    @property
    def receipts(self) -> NDArray[Any]:
        """receipts.csv as a structured array."""
        receipts = self._run.receipts
        columns = {name: receipts[name] for name in ("receiver", "sender", "seq", "t")}
        values = self._run.announced_positions(receipts["value"], receipts["sender"])
        return self._table(columns, values)

    def states(self, times: ArrayLike) -> NDArray[np.float64]:
        """x at any times, without interpolation: shape (times, agents), then any coordinates.

        An agent whose log ends early, as after a crash, has NaN from there on.
        """
        asked = np.asarray(times, dtype=float)
        if not ((asked >= 0) & (asked <= self.scenario.duration)).all():
            raise InputError(f"times must lie between 0 and {self.scenario.duration:g} s.")
        states = self._run.as_known(asked.ravel(), self._run.positions(asked.ravel()))
        return states.reshape(asked.shape + states.shape[1:])

    def plot(self, figure: str = "delays", ax: "Axes | None" = None) -> "Axes":
        """Draw one of the report's figures onto `ax`, or onto a new pyplot figure."""
        from etcon.analysis.figures import FIGURES, states

        if figure not in (names := [*FIGURES, "overlay"]):
            raise InputError(f"There is no figure {figure!r}. They are: {', '.join(names)}.")
        if figure in ("channel", "airtime") and not self._run.channel:
            raise InputError(f"This run has no figure {figure!r}, since it used no radio.")
        ideal = ideal_run(self._run) if figure == "overlay" else None
        if figure == "overlay" and not ideal:
            raise InputError("This run has no overlay: it is ideal, huge, or needs your own code.")
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        if ideal:
            states.overlay(self._run, ideal, ax)
        else:
            FIGURES[figure][1](self._run, ax)
        return ax

    def report(self) -> Path:
        """Write report.html, and return its path."""
        return report_with_ideal(self._audit)

    @property
    def _outcome(self) -> str:
        return str(self.summary["outcome"] or "outcome unknown")

    def _table(self, columns: dict[str, NDArray[Any]], values: NDArray[Any]) -> NDArray[Any]:
        columns["value"] = values if self.scenario.dimension else values[:, 0]
        layout = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
        table = np.empty(len(values), layout)
        for name, column in columns.items():
            table[name] = column
        return table[np.argsort(table["t"], kind="stable")]

"""Detection delays against Δ_i."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter
from numpy.typing import NDArray

from etcon.analysis.figures import style
from etcon.analysis.formatting import seconds
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats
from etcon.scenarios.text.messages import counted


class _Scaled(NamedTuple):
    """Delays in seconds where one line can show Δ, and otherwise as multiples of their Δ_i."""

    values: Floats
    missed: NDArray[np.bool_]
    limit: float
    relative: bool

    @classmethod
    def of(cls, run: Run) -> "_Scaled":
        delta, index = np.array(run.scenario.delta), run.delays["agent"] - 1
        judged = delta[[trace.row.id - 1 for trace in run.logged if not trace.row.leader]]
        delays = run.delays["delay"]
        missed = delays > (delta + run.tolerance)[index]
        if judged.min() > 0 and np.ptp(judged) > 1e-9 * judged.max():
            return cls(delays / delta[index], missed, 1.0, True)
        return cls(delays, missed, float(judged.min()), False)

    @property
    def logarithmic(self) -> bool:
        return bool(self.values.min() > 1e-7 * (self.limit or 1))

    @property
    def span(self) -> tuple[float, float]:
        """For a linear axis."""
        top = max(float(self.values.max()), self.limit) or 1e-3
        return -0.04 * top, 1.08 * top

    def label(self, axis: Axis) -> str:
        show = "{:g}".format if self.relative else seconds
        axis.set_major_formatter(FuncFormatter(lambda value, _: show(value)))
        return "detection delay / the agent's Δ" if self.relative else "detection delay"

    @property
    def line(self) -> dict[str, Any]:
        label = "deadline Δ" if self.relative else f"deadline Δ = {seconds(self.limit)}"
        return {"color": style.INK, "linestyle": "--", "linewidth": 1.2, "label": label}


def delays(run: Run, ax: Axes) -> None:
    """How long each trigger waited for its broadcast. A point above the deadline Δ is a miss."""
    if not len(run.delays):
        style.say_instead(ax, "No trigger fired.")
        return
    scaled, times = _Scaled.of(run), run.delays["t_due"]
    values, missed = scaled.values, scaled.missed
    style.dots(ax, times[~missed], values[~missed], label=f"{int((~missed).sum()):,} in time")
    if count := int(missed.sum()):
        mark = {"marker": "x", "color": style.ALARM, "markersize": 7 if count < 200 else 3}
        style.dots(ax, times[missed], values[missed], label=counted(count, "miss"), **mark)
    ax.axhline(scaled.limit, **scaled.line)
    if scaled.logarithmic:
        style.log_axis(ax, np.append(values, scaled.limit or values[0]))
    else:
        ax.set_ylim(scaled.span)
    ax.set_ylabel(scaled.label(ax.yaxis))
    style.time_axis(ax, run)
    style.legend(ax)


def delay_distribution(run: Run, ax: Axes) -> None:
    """The share of triggers that took at least this long. The curve should end left of the
    deadline Δ."""
    if not len(run.delays):
        style.say_instead(ax, "No trigger fired.")
        return
    scaled = _Scaled.of(run)
    values = np.sort(scaled.values)[::-1]
    # Every point of the tail, and fewer towards the bulk.
    ranks = np.unique(np.geomspace(1, len(values), 600).round().astype(int))
    ax.step(values[ranks - 1], ranks / len(values), where="post", color=style.BLUE)
    ax.plot(values[0], 1 / len(values), "o", color=style.BLUE, label="slowest")
    ax.axvline(scaled.limit, **scaled.line)
    if scaled.logarithmic:
        style.log_axis(ax, np.append(values, scaled.limit or values[0]), "x")
    else:
        ax.set_xlim(scaled.span)
    style.log_axis(ax, (1 / len(values), 1))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    ax.set(xlabel=scaled.label(ax.xaxis), ylabel="share at least this slow")
    style.legend(ax)

"""One agent's χ and h."""

import numpy as np
from matplotlib.axes import Axes

from etcon.analysis.figures import style
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Floats, Trace

_WINDOW = 16  # in units of σ/d
_NO_CLOCK = "Only the paper's law, self-triggered, has this."


def chi(run: Run, ax: Axes, agent: int | None = None) -> None:
    """An agent earns the credit χ while it disagrees with its neighbours, and spends it by moving
    away from its last broadcast. χ must stay above 0. This is the agent that came nearest a
    deadline, around that time."""
    if not run.exact_clock:
        style.say_instead(ax, _NO_CLOCK)
        return
    trace, times = _close_up(run, agent)
    label = style.literal(run.scenario.label(trace.row.id), 40)
    ax.plot(times, trace.clock(times)[0], color=style.BLUE, label=label)
    ax.axhline(0, color=style.INK, linestyle="--", linewidth=1)
    ax.set(xlabel="time (s)", ylabel="credit χ")
    ax.yaxis.set_major_formatter("{x:.2g}")
    style.round_ticks(ax)
    style.legend(ax)


def h(run: Run, ax: Axes, agent: int | None = None) -> None:
    """h is the time for which the same agent's credit is sure to last. The agent falls due when h
    sinks to Δ, and its broadcast resets h."""
    if not run.exact_clock:
        style.say_instead(ax, _NO_CLOCK)
        return
    trace, times = _close_up(run, agent)
    period = trace.row.period
    values = trace.clock(times)[1]
    ax.plot(
        times, values, color=style.BLUE, label=style.literal(run.scenario.label(trace.row.id), 40)
    )
    ax.axhline(trace.row.delta, color=style.INK, linestyle="--", linewidth=1, label="Δ")
    ax.set(xlabel="time (s)", ylabel="h (s)")
    ax.set_ylim(max(min(values.min(), 0.0), -2 * period) - 0.05 * period, 1.05 * period)
    style.round_ticks(ax)
    style.legend(ax)


def _close_up(run: Run, agent: int | None) -> tuple[Trace, Floats]:
    """An agent that is asked for is shown from start to end."""
    start, end = 0.0, run.horizon
    if agent is None:
        agent, moment = min(run.logged, key=lambda trace: trace.row.leader).row.id, 0.0
        if len(run.delays):
            slack = np.array(run.scenario.delta)[run.delays["agent"] - 1] - run.delays["delay"]
            agent, moment, _ = run.delays[slack.argmin()].tolist()
        trace = run.traces[agent - 1]
        end, width = trace.horizon, _WINDOW * trace.row.period
        start = max(min(moment - width / 2, end - width), trace.started)
        end = min(start + width, end)
    trace = run.traces[agent - 1]
    kinks = trace.segments["t"][(trace.segments["t"] > start) & (trace.segments["t"] <= end)]
    both_sides = np.concatenate([kinks, np.nextafter(kinks, 0)])
    return trace, np.union1d(np.linspace(start, end, 1000), both_sides)

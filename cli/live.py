"""What the terminal shows while a run goes."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from etcon.agent.control.vector import as_value
from etcon.analysis import formatting
from etcon.analysis.formatting import seconds
from etcon.cli import terminal
from etcon.launcher.roster import Roster
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.text.messages import counted

# Real seconds. Drawing competes with the agents for the CPU, and their news comes no faster.
REDRAW_PERIOD = 0.5
LINE_PERIOD = 5.0
MOST_AGENTS = 8

_Show = Callable[[Callable[[], str], float, Callable[[], RenderableType]], None]


@contextmanager
def _display() -> Iterator[_Show]:
    """Gives `show(line, fraction, body)`: it redraws in place, or prints lines off a terminal."""
    console = terminal.messages
    period = REDRAW_PERIOD if console.is_terminal else LINE_PERIOD
    next_time = time.monotonic() + min(period, 2.0)
    live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)

    def show(line: Callable[[], str], fraction: float, body: Callable[[], RenderableType]) -> None:
        nonlocal next_time
        if time.monotonic() < next_time:
            return
        next_time = time.monotonic() + period
        if console.is_terminal:
            live.start()
            live.update(
                Group(line(), ProgressBar(1.0, fraction, width=60), "", body()), refresh=True
            )
        else:
            terminal.say(line())

    try:
        yield show
    finally:
        live.stop()


@contextmanager
def simulation_progress(scenario: Scenario) -> Iterator[Callable[[float], None]]:
    with _display() as show:
        yield lambda now: show(lambda: _time(now, scenario), now / scenario.duration, str)


@contextmanager
def run_progress(scenario: Scenario) -> Iterator[Callable[[Roster], None]]:
    with _display() as show:
        yield lambda roster: show(
            lambda: _status(roster),
            roster.model_time() / scenario.duration,
            lambda: _agents(roster),
        )


@contextmanager
def counted_progress(total: int, done: int = 0) -> Iterator[Callable[[], None]]:
    """Gives a function to call after each run."""
    with _display() as show:

        def advance() -> None:
            nonlocal done
            done += 1
            show(lambda: f"{done:,} of {total:,} runs", done / total, str)

        yield advance


def _time(now: float, scenario: Scenario) -> str:
    return f"t = {now:.1f} of {scenario.duration:g} s"


def _status(roster: Roster) -> str:
    scenario = roster.scenario
    if roster.start_ns is None:
        return f"Starting: {roster.describe_start()}"
    news = [member.progress for member in roster.members.values()]
    running = [member.progress.x for member in roster.members.values() if not member.is_down]
    states = [(x,) if isinstance(x, float) else x for x in running]
    spread = max((max(axis) - min(axis) for axis in zip(*states, strict=True)), default=0.0)
    return (
        f"{_time(roster.model_time(), scenario)}, spread {spread:.2g}, "
        f"{counted(sum(each.broadcasts for each in news), 'broadcast')}, "
        f"worst delay {seconds(max(each.worst_delay for each in news))}, "
        f"{counted(sum(each.misses for each in news), 'miss')}"
    )


def _agents(roster: Roster) -> Table | str:
    if roster.start_ns is None:
        return ""
    scenario, shown, caption = roster.scenario, sorted(roster.members), None
    if len(shown) > MOST_AGENTS:
        caption = f"The {MOST_AGENTS} of {len(shown):,} nearest their deadlines"
        shown.sort(key=lambda i: scenario.delta[i - 1] - roster.members[i].progress.worst_delay)
    rows = []
    for agent in shown[:MOST_AGENTS]:
        member, row = roster.members[agent], scenario.rows[agent - 1]
        news = member.progress
        x = as_value(news.x)
        cells = [
            formatting.tag(agent, scenario.names[agent - 1])
            + (" (down)" if member.is_down else ""),
            formatting.state(x if row.offset is None else x + row.offset),
            str(news.broadcasts),
        ]
        timing = [seconds(news.worst_delay), seconds(row.delta), str(news.misses)]
        cells += ["leader", "", ""] if row.leader else timing
        rows.append((cells, news.misses > 0))
    return terminal.table(("agent", "x̂", "sent", "worst delay", "Δ", "misses"), rows, caption)

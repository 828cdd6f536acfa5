"""The graph, and what its links did."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter

from etcon.analysis.figures import style
from etcon.analysis.formatting import seconds
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.traffic import INSTANT

_MOST_NAMED = 20
_MOST_NODES = 150
_MOST_LINES = 50_000
_FATES = {
    "applied": "heard",
    "emulated_loss": "dropped as planned",
    "collided": "collided on the radio",
    "given_up": "never got the channel",
    "overtaken": "came after a newer one",
    "in_flight": "under way at the end",
    "to_crashed": "to a crashed agent",
    "unlogged": "outside the logs",
    "lost": "did not arrive",
}


def graph(run: Run, ax: Axes) -> None:
    """Who listens to whom. An arrow points from a listener to its speaker, so messages travel
    against it. A plain line goes both ways."""
    if run.scenario.size > _MOST_NODES or len(run.scenario.edges) > 10 * _MOST_NODES:
        if run.scenario.positions and len(run.scenario.edges) <= _MOST_LINES:
            _map(run, ax)
            return
        listeners, speakers, _ = np.array(run.scenario.edges).T
        style.dots(ax, speakers, listeners, markersize=1.5)
        ax.set(xlabel="listens to agent", ylabel="agent")
        ax.invert_yaxis()
    else:
        _node_link_diagram(run, ax)


def _map(run: Run, ax: Axes) -> None:
    """Too many agents for arrows, each at its position."""
    points = np.array(run.scenario.positions)[:, :2]
    pairs = np.array(sorted({(min(i, j), max(i, j)) for i, j, _ in run.scenario.edges})) - 1
    lines = LineCollection(list(points[pairs]), color=style.GREY, linewidth=0.3, rasterized=True)
    ax.add_collection(lines)
    _agents(run, ax, points, markersize=3)


def _agents(run: Run, ax: Axes, points: Any, markersize: float) -> None:
    missed = np.array([bool(trace.misses) for trace in run.traces])
    leads = np.array([row.leader for row in run.scenario.rows])
    logged = np.isin(np.arange(1, len(leads) + 1), [trace.row.id for trace in run.logged])
    for chosen, marker, colour, label in (
        (~missed & ~leads & logged, "o", style.SKY, None),
        (~logged, "o", style.PALE, "no log"),
        (leads, "D", style.PURPLE, "leader"),
        (missed, "s", style.ORANGE, "missed a deadline"),
    ):
        if chosen.any():
            look = {"marker": marker, "color": colour, "markersize": markersize}
            style.dots(ax, *points[chosen].T, label=label, **look)
    ax.margins(0.12)
    if run.scenario.positions:
        ax.set(xlabel="x", ylabel="y")
        ax.set_aspect("equal", adjustable="datalim")
    else:
        ax.set_axis_off()
    style.legend(ax)


def _node_link_diagram(run: Run, ax: Axes) -> None:
    size, edges = run.scenario.size, {(i, j) for i, j, _ in run.scenario.edges}
    agents = range(1, size + 1)
    found: dict[int, Any]
    if run.scenario.positions:
        found = dict(enumerate(run.scenario.positions, 1))
    elif size <= 8:
        angles = np.linspace(0, 2 * np.pi, size, endpoint=False)
        found = dict(enumerate(zip(np.cos(angles), np.sin(angles), strict=True), 1))
    else:
        import networkx as nx

        found = nx.kamada_kawai_layout(nx.Graph(sorted(edges)))
    places = {agent: (float(x), float(y)) for agent, (x, y, *_) in found.items()}
    named = size <= _MOST_NAMED
    points = np.array([places[agent] for agent in agents])
    for i, j in sorted(edges):
        mutual = (j, i) in edges
        if not mutual or i < j:
            shrink = 9 if named else 3
            arrow = {"arrowstyle": "-" if mutual else "-|>", "shrinkA": shrink, "shrinkB": shrink}
            look = {"color": style.GREY, "linewidth": 1 if named else 0.4}
            look["mutation_scale"] = 12 if named else 5
            ax.annotate("", places[j], places[i], arrowprops=arrow | look, zorder=1)
    _agents(run, ax, points, markersize=15 if named else 5)
    for agent in agents if named else ():
        x, y = places[agent]
        ax.text(x, y, str(agent), ha="center", va="center_baseline", fontsize=9)
        if own := style.name(run, agent).partition(" ")[2]:
            offset = {"xytext": (0, 12), "textcoords": "offset points"}
            ax.annotate(own, places[agent], ha="center", fontsize=8, **offset)  # type: ignore[arg-type]


def latency(run: Run, ax: Axes) -> None:
    """How long each message took, from the sampling of its value until a listener used it."""
    latencies = run.traffic.latencies
    if not (latencies["latency"] > INSTANT).any():
        style.say_instead(ax, "Instant links." if len(latencies) else "No latency is known.")
        return
    style.dots(ax, latencies["t"], latencies["latency"])
    if bound := float(latencies["error_bound"].max()):
        label = f"the clocks may differ by {seconds(bound)}"
        ax.axhline(bound, color=style.INK, linestyle=":", linewidth=1, label=label)
    if 0 < 10 * latencies["latency"].min() < latencies["latency"].max():
        style.log_axis(ax, latencies["latency"])
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: seconds(value)))
    ax.set_ylabel("link latency")
    style.time_axis(ax, run)
    style.legend(ax)


def loss(run: Run, ax: Axes) -> None:
    """What became of every message. A broadcast counts once for each listener. Those that did
    not arrive fail the run, unless the scenario expects the link to lose some."""
    totals = run.traffic.totals()
    shown = [key for key in _FATES if totals[key] or key in ("applied", "lost")]
    colours = [style.ALARM if key == "lost" else style.BLUE for key in shown]
    bars = ax.barh([_FATES[key] for key in shown], [totals[key] for key in shown], color=colours)
    ax.bar_label(bars, [f"{totals[key]:,}" for key in shown], padding=3)
    ax.set(xlabel="messages", xlim=(0, 1.25 * max(totals["sent"], 1)))
    ax.locator_params(axis="x", nbins=4, integer=True)
    ax.invert_yaxis()

"""The figures of a run. Each draws onto given axes, and its docstring is its caption."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from etcon.analysis.figures import clocks, deadlines, events, network, radio, states, style
from etcon.analysis.replay.run import Run

# name → (title, how to draw it), in the order of the report
FIGURES: dict[str, tuple[str, Callable[[Run, Axes], None]]] = {
    "delays": ("Detection delay over time", deadlines.delays),
    "trajectories": ("Trajectories", states.trajectories),
    "delay_distribution": ("Distribution of detection delay", deadlines.delay_distribution),
    "graph": ("Graph", network.graph),
    "plane": ("Paths", states.plane),
    "lyapunov": ("Lyapunov function V", states.lyapunov),
    "chi": ("Credit χ", clocks.chi),
    "h": ("Time left, h", clocks.h),
    "raster": ("Broadcasts", events.raster),
    "gaps": ("Gaps and their bounds", events.gaps),
    "latency": ("Link latency", network.latency),
    "loss": ("Delivery", network.loss),
    "channel": ("Radio channel", radio.channel),
    "airtime": ("Airtime", radio.airtime),
}


class Drawn(NamedTuple):
    name: str
    title: str
    caption: str
    figure: Figure


def draw_all(run: Run, ideal: Run | None) -> Iterator[Drawn]:
    """Those that apply to this run."""
    skipped = _pointless(run)
    wanted = {name: entry for name, entry in FIGURES.items() if name not in skipped}
    captions = {name: draw.__doc__ for name, (_, draw) in wanted.items()}
    if ideal and not run.partial:
        wanted["overlay"] = "Against the ideal run", lambda run, ax: states.overlay(run, ideal, ax)
        captions["overlay"] = states.overlay.__doc__
    for name, (title, draw) in wanted.items():
        figure, ax = style.new_figure()
        draw(run, ax)
        with _any_glyph():
            style.fit(figure, ax)
        yield Drawn(name, title, " ".join((captions[name] or "").split()), figure)


def _pointless(run: Run) -> set[str]:
    skipped = set()
    if not run.exact_clock or all(trace.row.leader for trace in run.logged):
        skipped |= {"chi", "h"}
    if (run.scenario.dimension or 1) < 2:
        skipped.add("plane")
    if not run.channel:
        skipped |= {"channel", "airtime"}
    if run.partial:
        skipped.add("lyapunov")
        logged = {trace.row.id for trace in run.logged}
        if not any(i in logged and j in logged for i, j, _ in run.scenario.edges):
            skipped |= {"latency", "loss"}
    return skipped


@contextmanager
def _any_glyph() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables have such names whole
        yield


def render(figure: Figure, kind: str, *, outlines: bool = True) -> bytes:
    """As "pdf", "svg" or "png". Without `outlines`, an SVG uses the viewer's fonts."""
    stream = BytesIO()
    # Journals refuse Type 3 fonts. Without the other two, each rendering would differ.
    settings = {"pdf.fonttype": 42, "svg.hashsalt": "etcon"}
    settings["svg.fonttype"] = "path" if outlines else "none"
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with rc_context(settings), _any_glyph():  # type: ignore[arg-type]
        figure.savefig(stream, format=kind, metadata=undated)
    return stream.getvalue()

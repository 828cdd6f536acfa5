"""The figures of a run. Each draws onto given axes, and its docstring is its caption."""

import warnings
from collections.abc import Callable, Iterator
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
    "delay_distribution": ("Distribution of detection delay", deadlines.delay_distribution),
    "graph": ("Graph", network.graph),
    "trajectories": ("Trajectories", states.trajectories),
    "plane": ("Paths", states.plane),
    "lyapunov": ("Lyapunov function", states.lyapunov),
    "chi": ("Clock χ", clocks.chi),
    "h": ("Trigger function h", clocks.h),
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
    skipped = set() if run.exact_clock else {"chi", "h"}
    if (run.scenario.dimension or 1) < 2:
        skipped.add("plane")
    if not run.channel:
        skipped |= {"channel", "airtime"}
    for name, (title, draw) in FIGURES.items():
        if name not in skipped:
            figure, ax = style.new_figure()
            draw(run, ax)
            yield Drawn(name, title, draw.__doc__ or "", figure)
    if ideal:
        figure, ax = style.new_figure()
        states.overlay(run, ideal, ax)
        yield Drawn("overlay", "Against the ideal run", states.overlay.__doc__ or "", figure)


def render(figure: Figure, kind: str) -> bytes:
    """As "pdf", "svg" or "png"."""
    stream = BytesIO()
    # Journals refuse Type 3 fonts. Without the other two, each rendering would differ.
    settings = {"pdf.fonttype": 42, "svg.hashsalt": "etcon"}
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables have such names whole
        figure.savefig(stream, format=kind, metadata=undated)
    return stream.getvalue()

"""How far an agent's input was from what instant, perfect links would have given, and why.

While it listens to j, the error is w (x̂_j as it holds it − x̂_j). So each step in x̂_j counts from
when it was sent until the listener held it or a newer one. While it does not listen, because it is
down or has dropped j, the error is the whole term w (x̂_i − x̂_j).
"""

from math import inf
from typing import TYPE_CHECKING

import numpy as np

from etcon.analysis.replay.inbox import Inbox
from etcon.analysis.replay.spans import merged, overlap
from etcon.analysis.replay.trace import APPLIED, IN_FLIGHT, OVERTAKEN, Floats, Trace

if TYPE_CHECKING:
    from etcon.analysis.replay.run import Run

CAUSES = ("link_latency", "link_loss", "late_listeners", "stopped_agents", "dropped_neighbours")
_LATENCY, _LOSS, _LATE, _STOPPED, _DROPPED = range(len(CAUSES))


def input_error(run: "Run", inbox: Inbox) -> Floats:
    """Its integral over the run, shape (causes, width)."""
    listener, end = inbox.listener, run.horizon
    error = np.zeros((len(CAUSES), run.initial.shape[1]))
    weights = np.array([weight for _, weight in listener.row.weights])
    steps = inbox.sends["jump"] * weights[inbox.link, None]
    until = np.minimum(inbox.reached, end)
    stale = until - inbox.t
    own_outages = _outages(listener, end)
    for n, j in enumerate(inbox.senders.tolist()):
        drops = [(t, back or inf) for dropped, t, back in listener.drops if dropped == j]
        if listener.device:  # it has a start of its own, and may have lacked the initial value
            drops.append((0.0, listener.device.counts_from.get(j, inf)))
        gone = _outages(run.traces[j - 1], end)
        if not (own_outages or drops or gone):
            continue
        own = slice(*inbox.bounds[n : n + 2])
        heard = inbox.reached[own]
        # After a reboot, a neighbour counts from its first message.
        down = [(start, heard[heard >= up].min(initial=inf)) for start, up in own_outages]
        deaf, away = merged(down + drops, end), merged(down + drops + gone, end)
        excused = overlap(away, inbox.t[own], until[own])
        stale[own] -= excused
        # What is held of a stopped agent is that agent's doing, whichever message it was.
        error[_STOPPED] -= (excused - overlap(deaf, inbox.t[own], until[own])) @ steps[own]
        term_away, term_stopped, term_deaf = (
            weights[n] * _gap_integral(run, listener.row.id, j, spans)
            for spans in (away, merged(down + gone, end), deaf)
        )
        error[_DROPPED] += term_away - term_stopped
        error[_STOPPED] += term_deaf - (term_away - term_stopped)
    came = (inbox.fate == APPLIED) | (inbox.fate == OVERTAKEN) | (inbox.fate == IN_FLIGHT)
    waited = np.minimum(inbox.waited(slice(None), until), np.maximum(stale, 0.0)) * came
    error[_LATE] = -waited @ steps
    error[_LATENCY] = -((stale - waited) * came) @ steps
    error[_LOSS] = -(stale * ~came) @ steps
    return error


def _outages(trace: Trace, end: float) -> list[tuple[float, float]]:
    return [*trace.outages, (trace.horizon, inf)] if trace.horizon < end else trace.outages


def _gap_integral(run: "Run", i: int, j: int, spans: Floats) -> Floats:
    """∫ (x̂_i − x̂_j) dt over the spans."""
    total: Floats = (run.initial[i - 1] - run.initial[j - 1]) * (spans[:, 1] - spans[:, 0]).sum()
    for sign, sends in ((1, run.sends_of(i)), (-1, run.sends_of(j))):
        total += sign * overlap(spans, sends["t"], run.horizon) @ sends["jump"]
    return total

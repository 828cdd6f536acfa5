"""Puts several agents' clocks on one time axis, knowing only that no message outruns its send.

Each message bounds the difference of two clocks from one side. Chains of such bounds, there and
back, confine each clock against a reference. The estimate is the middle, and the error at most half
the width. The clocks may run at different rates, so this is done at several times.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from etcon.analysis.replay.trace import Floats, Table

Messages = tuple[Floats, Floats]  # times of sends and of their receipts, each on its own clock

_KNOTS = 5
_BLOCKS = 32
_CRYSTAL = 2e-4  # by which the rates of two clocks may differ unnoticed


class Placement(NamedTuple):
    """At `knots` on the common axis, its clock read `knots − offset`, give or take `bound`."""

    group: int  # the agent against whose clock `bound` holds
    knots: Floats
    offset: Floats
    bound: Floats
    strain: float = 0.0  # by how much a message had to outrun its send, for any placement to fit


def align(
    agents: Sequence[int], links: Mapping[tuple[int, int], Messages], resolution: float
) -> dict[int, Placement]:
    """`links` is by (receiver, sender). Agents share a group if messages went round both ways."""
    rough = _rough(agents, links)
    placed = {i: Placement(i, np.zeros(1), np.array([rough[i]]), np.zeros(1)) for i in agents}
    for group in _groups(agents, list(links)):
        index = {agent: place for place, agent in enumerate(group)}
        own = [(i, j) for i, j in links if i in index and j in index]
        when = [links[i, j][0] + rough[j] for i, j in own]
        lags = [links[i, j][1] + rough[i] - sent for (i, j), sent in zip(own, when, strict=True)]
        knots = np.linspace(min(map(np.min, when)), max(map(np.max, when)), _KNOTS)
        least = np.array([_least_lag(*link, knots) for link in zip(when, lags, strict=True)])
        receivers, senders = np.array([(index[i], index[j]) for i, j in own]).T
        strain = 0.0
        while (high := _shortest(receivers, senders, least + resolution + strain)) is None or (
            low := _shortest(senders, receivers, least + resolution + strain)
        ) is None:
            strain = max(2 * strain, 1e-6)
        for agent, place in index.items():
            offset = rough[agent] + (high[place] - low[place]) / 2
            bound = (high[place] + low[place]) / 2 + strain
            placed[agent] = Placement(group[0], knots, offset, bound, strain)
    return placed


def _rough(agents: Sequence[int], links: Mapping[tuple[int, int], Messages]) -> dict[int, float]:
    """Offsets by which the quickest early message on each link of a tree took no time."""
    steps: dict[int, list[tuple[int, float]]] = {agent: [] for agent in agents}
    for (i, j), (sent, heard) in links.items():
        lag = float((heard - sent)[:_BLOCKS].min())
        steps[j].append((i, -lag))
        steps[i].append((j, lag))
    offsets: dict[int, float] = {}
    for root in agents:
        if root not in offsets:
            offsets[root], reached = 0.0, [root]
            for agent in reached:
                for other, step in steps[agent]:
                    if other not in offsets:
                        offsets[other] = offsets[agent] + step
                        reached.append(other)
    return offsets


def _groups(agents: Sequence[int], links: list[tuple[int, int]]) -> list[list[int]]:
    if len(links) < 2:
        return []
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(links)), np.transpose(links)), (max(agents) + 1,) * 2)
    labels = connected_components(graph, connection="strong")[1]
    shared = np.flatnonzero(np.bincount(labels) > 1)
    return [np.flatnonzero(labels == label).tolist() for label in shared]


def _least_lag(when: Floats, lags: Floats, knots: Floats) -> Floats:
    """At each knot, a lag that two steady clocks cannot exceed: the lower hull of those seen."""
    blocks = np.array_split(np.argsort(when), min(_BLOCKS, len(when)))
    picks = [block[lags[block].argmin()] for block in blocks]
    t, lag = when[picks], lags[picks]
    inside = np.clip(knots, t[0], t[-1])[:, None, None]
    width = t[None, :] - t[:, None]
    share = (inside - t[:, None]) / np.where(width > 0, width, 1.0)
    chords = lag[:, None] + share * (lag[None, :] - lag[:, None])
    hull = np.where((t[:, None] <= inside) & (inside <= t[None, :]), chords, np.inf).min(
        axis=(1, 2)
    )
    rate = abs(lag[-1] - lag[0]) / (t[-1] - t[0]) if t[-1] > t[0] else 0.0
    least: Floats = hull + (rate + _CRYSTAL) * np.abs(knots - inside.ravel())
    return least


def _shortest(tails: Table, heads: Table, lengths: Floats) -> Floats | None:
    """Bellman and Ford's distances from node 0 at each knot, or None if a cycle is negative."""
    distances = np.full((tails.max() + 1, lengths.shape[1]), np.inf)
    distances[0] = 0.0
    for _ in range(len(distances) + 1):
        before = distances.copy()
        np.minimum.at(distances, heads, before[tails] + lengths)
        if (distances == before).all():
            return distances
    return None

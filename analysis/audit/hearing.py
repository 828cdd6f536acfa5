"""Who still heard whom at the end of a run."""

import numpy as np

from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Table
from etcon.analysis.replay.traffic import SEVERAL
from etcon.scenarios.graphs.graph import Edge, Graph


def silent_links(run: Run) -> Table:
    """The rows of `traffic.links` that were or fell silent through no planned fault."""
    links = run.traffic.links
    broken = (links["applied"] == 0) | (links["lost"] >= SEVERAL)
    silent: Table = links[broken & (links["unheard"] >= SEVERAL)]
    return silent


def live_edges(run: Run, end: float) -> list[Edge]:
    """Those between running agents over which messages still came at `end`."""
    dead = set(silent_links(run)[["receiver", "sender"]].tolist())
    for row in run.scenario.rows:
        dead.update(
            (row.id, j)
            for j, link in row.links
            if any(start < end <= until for start, until in link.cuts)
        )
    running = run.running
    if not dead and running.all():
        return run.scenario.edges
    edges = run.scenario.edges
    return [e for e in edges if running[e[0] - 1] and running[e[1] - 1] and e[:2] not in dead]


def count_groups(run: Run, edges: list[Edge]) -> int:
    """Into how many groups that go their own ways these edges divide the running agents."""
    scenario, running = run.scenario, run.running
    if len(edges) == len(scenario.edges):
        return 1
    if not edges:
        return int(running.sum())
    from scipy.sparse.csgraph import connected_components

    from etcon.scenarios.graphs.linear import adjacency, root_groups

    weights = adjacency(Graph(scenario.names, edges))
    apart = len(np.unique(connected_components(weights, directed=False)[1][running]))
    # Leaders never hear each other, and are one source all the same.
    roots = [group[0] for group in root_groups(weights) if running[group[0]]]
    sources = {-1 if scenario.rows[root].leader else root for root in roots}
    return max(apart, len(sources))


def longest_path(run: Run, edges: list[Edge]) -> int:
    """At least the graph's diameter, with each edge taken both ways, and at most twice that."""
    from scipy.sparse.csgraph import shortest_path

    from etcon.scenarios.graphs.linear import adjacency

    weights = adjacency(Graph(run.scenario.names, edges))
    hops = shortest_path(weights, directed=False, unweighted=True, indices=edges[0][0] - 1)
    return min(2 * int(hops[np.isfinite(hops)].max()), run.scenario.size - 1)

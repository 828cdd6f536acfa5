"""The two conditions on a graph, strong connectivity and balance, and their repair."""

from dataclasses import dataclass, field

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.graphs.matrix import printed_decimals, rounding_error
from etcon.scenarios.graphs.section import GraphSection
from etcon.scenarios.text.messages import Remarks, counted, flags, quoted, some

BALANCE_TOLERANCE = 1e-10  # of an agent's degree


@dataclass
class Repair:
    """A graph with every repair that it needs. Those not asked for make it a refusal."""

    graph: Graph
    kept: list[int]  # each remaining agent's id before the repair
    problems: list[str] = field(default_factory=list)
    settings: list[str] = field(default_factory=list)  # those that would fix the problems


def repair(graph: Graph, keys: GraphSection, remarks: Remarks) -> Repair:
    result = Repair(graph, list(range(1, graph.size + 1)))
    if cut := _cut(graph):
        _keep_largest(result, cut, keys, remarks)
    if imbalance := _imbalance(result.graph):
        from etcon.scenarios.graphs.balance import balanced

        before, result.graph = result.graph, balanced(result.graph)
        if keys.balance:
            _check_balanced(before, result.graph, remarks)
        else:
            subject = "That component" if result.problems else "The graph"
            result.problems.append(f"{subject} is not weight-balanced: {imbalance}")
            result.settings.append("graph.balance=true")
    return result


def scaled(graph: Graph, factor: float, remarks: Remarks) -> Graph:
    if factor != 1:
        graph = graph.reweighted(weight * factor for _, _, weight in graph.edges)
        remarks.notes.append(f"Multiplied every weight by {factor:.6g} (graph.scale).")
    low, high = limits.WEIGHTS
    degrees = graph.degrees()
    if min(degrees) < low or max(degrees) > high or not all(w for _, _, w in graph.edges):
        raise InputError(
            f"The degrees run from {min(degrees):g} to {max(degrees):g}, but must lie between "
            f"{low:g} and {high:g}, with no weight lost to underflow. Change graph.scale."
        )
    return graph


def _cut(graph: Graph) -> str | None:
    if (agent := graph.unreached()) is not None:
        return f"nothing that {graph.label(agent)} says ever reaches {graph.label(1)}"
    if (agent := graph.unreached(backwards=True)) is not None:
        return f"nothing that {graph.label(1)} says ever reaches {graph.label(agent)}"
    return None


def _keep_largest(result: Repair, cut: str, keys: GraphSection, remarks: Remarks) -> None:
    import numpy
    from scipy.sparse.csgraph import connected_components

    from etcon.scenarios.graphs.linear import adjacency

    graph = result.graph
    matrix = adjacency(graph)
    count, labels = connected_components(matrix, connection="strong")
    sizes = numpy.bincount(labels)
    largest = labels[numpy.argmax(sizes[labels])]  # of equals, that with the lowest id
    kept = (numpy.flatnonzero(labels == largest) + 1).tolist()
    problem = f"The graph is not strongly connected: {cut}."
    one_way = connected_components(matrix, connection="weak")[0] < count
    if len(kept) < 2:
        raise InputError(
            f"{problem} No two agents reach each other. Add edges or, if they are meant to work "
            f"both ways, add: {flags('graph.directed=false', 'graph.component=largest')}"
        )
    new_id = {old: new for new, old in enumerate(kept, 1)}
    edges = [(new_id[i], new_id[j], w) for i, j, w in graph.edges if i in new_id and j in new_id]
    result.graph, result.kept = Graph([graph.names[old - 1] for old in kept], edges), kept
    if keys.component is None:
        both_ways = " (If edges work both ways, set graph.directed = false.)" if one_way else ""
        result.problems.append(
            f"{problem} The largest of its {count:,} components has {len(kept):,} of the "
            f"{graph.size:,} agents.{both_ways}"
        )
        result.settings.append("graph.component=largest")
        return
    dropped = [quoted(name) for old, name in enumerate(graph.names, 1) if old not in new_id]
    remarks.notes.append(
        f"Kept the largest of {count:,} strongly connected components: {len(kept):,} of "
        f"{graph.size:,} agents, numbered afresh, and {counted(len(edges), 'directed edge')}. "
        f"Dropped {some(dropped)}."
    )


def _imbalance(graph: Graph) -> str | None:
    heard, terms = [0.0] * graph.size, [0] * graph.size
    for listener, speaker, weight in graph.edges:
        heard[speaker - 1] += weight
        terms[speaker - 1] += 1
        terms[listener - 1] += 1
    degrees = graph.degrees()
    gaps = [abs(d - h) for d, h in zip(degrees, heard, strict=True)]
    off = [k for k, gap in enumerate(gaps) if gap > BALANCE_TOLERANCE * degrees[k]]
    if not off:
        return None
    worst = max(off, key=gaps.__getitem__)
    text = (
        f"{graph.label(worst + 1)} listens with a total weight (out-degree) of "
        f"{degrees[worst]:.12g} but is listened to with (in-degree) {heard[worst]:.12g}"
    )
    text += f", and {len(off) - 1:,} more differ." if len(off) > 1 else "."
    decimals = printed_decimals([weight for _, _, weight in graph.edges])
    if all(gaps[k] <= rounding_error(degrees[k], terms[k], decimals) for k in off):
        how = "" if decimals is None else f" to {decimals} decimals"
        text += f" Rounding the weights{how} explains that, and balancing will barely change them."
    return text


def _check_balanced(before: Graph, after: Graph, remarks: Remarks) -> None:
    if imbalance := _imbalance(after):
        raise InputError(
            f"The weights span too wide a range to be balanced: afterwards {imbalance} "
            "Narrow them, or set graph.weight = false."
        )
    ratios = sorted(new[2] / old[2] for old, new in zip(before.edges, after.edges, strict=True))
    digits = 3 if ratios[-1] - ratios[0] > 0.1 else 7
    low, median, high = (f"{ratios[k]:.{digits}g}" for k in (0, len(ratios) // 2, -1))
    remarks.notes.append(
        f"Balanced the graph, keeping every edge: weights were multiplied by {low} to {high} "
        f"(median {median})."
    )

"""What each kind of task asks of its graph, and the repair of a graph that falls short.

The exact average needs strong connectivity and balance. Agreement needs an agent that reaches all
the others. Following needs every agent to be reached by some leader.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.graphs.graph import Graph, assemble
from etcon.scenarios.graphs.matrix import printed_decimals, rounding_error
from etcon.scenarios.graphs.section import GraphSection
from etcon.scenarios.text.messages import Remarks, counted, flags, quoted, some

BALANCE_TOLERANCE = 1e-10  # of an agent's degree
_ROOTS_TRIED = 20


@dataclass
class Repair:
    """A graph with every repair that it needs. Those not asked for make it a refusal."""

    graph: Graph
    kept: list[int]  # each remaining agent's id before the repair
    problems: list[str] = field(default_factory=list)
    settings: list[str] = field(default_factory=list)  # those that would fix the problems
    rooted: Graph | None = None  # the graph before the repairs not asked for, if "agree" takes it


def repair(
    graph: Graph,
    keys: GraphSection,
    remarks: Remarks,
    task: str = "average",
    leaders: Sequence[int] = (),
) -> Repair:
    result = Repair(graph, list(range(1, graph.size + 1)))
    if task == "follow":
        _keep_followers(result, leaders, keys, remarks)
    elif cut := _cut(graph):
        reach = _widest_reach(graph)
        if task == "agree":
            _keep_rooted(result, reach, keys, remarks)
        else:
            rooted = len(reach) == graph.size
            _keep_largest(result, cut, keys, remarks, rooted)
            result.rooted = graph if rooted and result.problems else None
    if task != "average" and keys.balance and _cut(result.graph):
        if leaders:  # a graph that runs both ways may be meant to run with and without them
            remarks.notes.append("graph.balance was not applied: following needs no balance.")
        else:
            remarks.notes.append("graph.balance was not applied: some agents only listen.")
    elif (task == "average" or keys.balance) and (imbalance := _imbalance(result.graph)):
        from etcon.scenarios.graphs.balance import balanced

        before, result.graph = result.graph, balanced(result.graph)
        if keys.balance:
            _check_balanced(before, result.graph, remarks)
        else:
            subject = "That component" if result.problems else "The graph"
            if not result.problems:
                result.rooted = before
            result.problems.append(f"{subject} is not weight-balanced: {imbalance}")
            result.settings.append("graph.balance=true")
    return result


def scaled(graph: Graph, factor: float, remarks: Remarks) -> Graph:
    if factor != 1:
        graph = graph.reweighted(weight * factor for _, _, weight in graph.edges)
        remarks.notes.append(f"Multiplied every weight by {factor:.6g} (graph.scale).")
    low, high = limits.WEIGHTS
    degrees = [d for d in graph.degrees() if d] or [0.0]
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


def _reached(graph: Graph, sources: Collection[int]) -> set[int]:
    """The sources, and all who hear from them, at first hand or not."""
    listeners: list[list[int]] = [[] for _ in range(graph.size + 1)]
    for listener, speaker, _ in graph.edges:
        listeners[speaker].append(listener)
    reached, queue = set(sources), list(sources)
    for speaker in queue:
        news = [listener for listener in listeners[speaker] if listener not in reached]
        reached.update(news)
        queue += news
    return reached


def _widest_reach(graph: Graph) -> set[int]:
    """Those reached from the largest group that listens to nobody outside it."""
    from etcon.scenarios.graphs.linear import adjacency, root_groups

    groups = sorted(root_groups(adjacency(graph)), key=len, reverse=True)[:_ROOTS_TRIED]
    return max((_reached(graph, [int(group[0]) + 1]) for group in groups), key=len)


def _keep_rooted(result: Repair, reach: set[int], keys: GraphSection, remarks: Remarks) -> None:
    graph = result.graph
    if len(reach) == graph.size:
        return
    from etcon.scenarios.graphs.linear import adjacency, root_groups

    roots = [int(group[0]) + 1 for group in root_groups(adjacency(graph))]
    problem = (
        f"No agent reaches all the others, so they cannot agree: nobody is heard by both "
        f"{graph.label(roots[0])} and {graph.label(roots[1])}, even at second hand. If edges "
        "work both ways, set graph.directed = false. If the agents that listen to nobody are "
        "meant to lead, name them in task.leaders instead of setting task.kind."
    )
    _keep_reached(result, reach, problem, keys, remarks)


def _keep_followers(
    result: Repair, leaders: Sequence[int], keys: GraphSection, remarks: Remarks
) -> None:
    given, leading = result.graph, set(leaders)
    graph = result.graph = replace(given, edges=[e for e in given.edges if e[0] not in leading])
    heard = {speaker for _, speaker, _ in graph.edges}
    unheard = [graph.label(leader) for leader in leaders if leader not in heard]
    if len(unheard) == len(leaders):
        raise InputError(
            f"task.leaders: no follower listens to {some(unheard)}. Name another leader, or add "
            "edges. The edge [i, j] means that i listens to j, unless graph.reverse = true."
        )
    if unheard:
        remarks.warnings.append(f"No follower listens to {some(unheard)}, so it leads nobody.")
    reach = _reached(graph, leaders)
    if lost := [graph.label(agent) for agent in range(1, graph.size + 1) if agent not in reach]:
        problem = f"Nothing that a leader says ever reaches {some(lost)}. Add edges or leaders."
        _keep_reached(result, reach, problem, keys, remarks)


def _keep_reached(
    result: Repair, reach: set[int], problem: str, keys: GraphSection, remarks: Remarks
) -> None:
    if len(reach) < 2:
        raise InputError(problem)
    size = result.graph.size
    dropped = _keep(result, sorted(reach))
    if keys.component is None:
        result.problems.append(f"{problem} A repair would keep {len(reach):,} of {size:,} agents.")
        result.settings.append("graph.component=largest")
    else:
        remarks.notes.append(
            f"Kept the {len(reach):,} of {size:,} agents that can come to agree, numbered afresh. "
            f"Dropped {some(dropped)}."
        )


def _keep(result: Repair, kept: list[int]) -> list[str]:
    """Cut the graph down to `kept`, and return the others' names."""
    graph = result.graph
    new_id = {old: new for new, old in enumerate(kept, 1)}
    edges = [(new_id[i], new_id[j], w) for i, j, w in graph.edges if i in new_id and j in new_id]
    result.graph, result.kept = Graph([graph.names[old - 1] for old in kept], edges), kept
    return [quoted(name) for old, name in enumerate(graph.names, 1) if old not in new_id]


def _keep_largest(
    result: Repair, cut: str, keys: GraphSection, remarks: Remarks, rooted: bool
) -> None:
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
        problem += " No two agents reach each other."
        if not rooted:
            raise InputError(
                f"{problem} Add edges or, if they are meant to work both ways, add: "
                + flags("graph.directed=false", "graph.component=largest")
            )
        result.graph = assemble("graph", graph.names, graph.edges, Remarks(), directed=False)
        result.problems.append(f"{problem} The repair makes every edge work both ways.")
        result.settings.append("graph.directed=false")
        return
    dropped = _keep(result, kept)
    if keys.component is None:
        both_ways = " (If edges work both ways, set graph.directed = false.)" if one_way else ""
        result.problems.append(
            f"{problem} The largest of its {count:,} components has {len(kept):,} of the "
            f"{graph.size:,} agents.{both_ways}"
        )
        result.settings.append("graph.component=largest")
        return
    remarks.notes.append(
        f"Kept the largest of {count:,} strongly connected components: {len(kept):,} of "
        f"{graph.size:,} agents, numbered afresh, and "
        f"{counted(len(result.graph.edges), 'directed edge')}. Dropped {some(dropped)}."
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

"""A weighted digraph with named agents, and its assembly from a list of links."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.text.messages import Remarks, counted, quoted

Edge = tuple[int, int, float]
Point = tuple[float, ...]


@dataclass(frozen=True)
class Graph:
    names: list[str]
    edges: list[Edge]  # (i, j, w): i listens to j. Ids start at 1; sorted, without repeats.
    ids: list[str] | None = None  # what a file calls its nodes, where that differs from `names`
    positions: list[Point] | None = None
    states: list[float] | list[list[float]] | None = None  # an x0 that stands in the graph's file
    losses: dict[tuple[int, int], float] = field(default_factory=dict)  # measured, by edge

    @property
    def size(self) -> int:
        return len(self.names)

    def degrees(self) -> list[float]:
        """Each agent's d, summed as the agent itself sums it, to the last bit."""
        weights: list[list[float]] = [[] for _ in self.names]
        for listener, _, weight in self.edges:
            weights[listener - 1].append(weight)
        return [sum(own) for own in weights]

    def unreached(self, *, backwards: bool = False) -> int | None:
        """An agent to which no path leads from agent 1, if there is one."""
        tree = self.search_tree(1, backwards=backwards)
        return next((agent for agent in range(2, self.size + 1) if agent not in tree), None)

    def search_tree(self, root: int, *, backwards: bool = False) -> dict[int, tuple[int, int]]:
        """Breadth first: for each agent reached, in order, its parent and the edge's index."""
        onward: list[list[int]] = [[] for _ in range(self.size + 1)]
        near, far = (1, 0) if backwards else (0, 1)
        for index, edge in enumerate(self.edges):
            onward[int(edge[near])].append(index)
        tree: dict[int, tuple[int, int]] = {}
        queue = [root]
        for parent in queue:
            for index in onward[parent]:
                child = int(self.edges[index][far])
                if child != root and child not in tree:
                    tree[child] = (parent, index)
                    queue.append(child)
        return tree

    def reversed(self) -> "Graph":
        losses = {(j, i): loss for (i, j), loss in self.losses.items()}
        return replace(self, edges=sorted((j, i, w) for i, j, w in self.edges), losses=losses)

    def reweighted(self, weights: Iterable[float]) -> "Graph":
        edges = [(i, j, w) for (i, j, _), w in zip(self.edges, weights, strict=True)]
        return replace(self, edges=edges)

    def label(self, agent: int) -> str:
        name = self.names[agent - 1]
        return f"agent {agent}" if name == str(agent) else f"agent {agent} ({quoted(name)})"


def numbered(size: int) -> list[str]:
    return [str(agent) for agent in range(1, size + 1)]


def is_symmetric(arcs: dict[tuple[int, int], float]) -> bool:
    return all(arcs.get((j, i)) == weight for (i, j), weight in arcs.items())


def assemble(
    where: str,
    names: list[str],
    links: Sequence[Edge],
    remarks: Remarks,
    *,
    directed: bool,
    weighted: bool = True,
    form: str | None = None,
    ids: list[str] | None = None,
    sense: str | None = None,
) -> Graph:
    """Drop self-loops and merge repeats. With a `form`, always note what was understood."""
    limits.check_size(where, len(names), len(links))
    arcs: dict[tuple[int, int], float] = {}
    loops = zeros = 0
    for i, j, weight in links:
        if i == j:
            loops += 1
        elif weight == 0:
            zeros += 1
        elif 0 < weight <= limits.WEIGHTS[1]:
            arcs[i, j] = arcs.get((i, j), 0.0) + weight if weighted else 1.0
        else:
            raise InputError(
                f"{where}: the edge from {quoted(names[i - 1])} to {quoted(names[j - 1])} has "
                f"weight {weight:g}. Weights must be positive and at most {limits.WEIGHTS[1]:g}; "
                "correct it, or set graph.weight = false to give every edge the weight 1."
            )
    repeats = len(links) - loops - zeros - len(arcs)
    if not directed and not is_symmetric(arcs):  # else each edge is listed once from either end
        both: dict[tuple[int, int], float] = {}
        for (i, j), weight in arcs.items():
            both[i, j] = both[j, i] = weight + arcs.get((j, i), 0.0) if weighted else 1.0
        repeats += len(arcs) - len(both) // 2
        arcs = both
    limits.check_size(where, edges=len(arcs))

    changes = []
    if repeats:
        how = "weights added" if weighted else "each edge counts once"
        changes.append(f"{counted(repeats, 'repeat')} merged ({how})")
    if loops:
        changes.append(f"{counted(loops, 'self-loop')} dropped")
    if zeros:
        changes.append(f"{counted(zeros, 'edge')} of weight 0 dropped")
    if form is not None:
        facts = [form, counted(len(names), "node"), *_describe(arcs, directed, sense), *changes]
        remarks.notes.append(f"{where}: {'; '.join(facts)}.")
    elif changes:
        remarks.notes.append(f"{where}: {'; '.join(changes)}.")
    return Graph(names, sorted((i, j, weight) for (i, j), weight in arcs.items()), ids)


def _describe(arcs: dict[tuple[int, int], float], directed: bool, sense: str | None) -> list[str]:
    low, high = min(arcs.values(), default=1.0), max(arcs.values(), default=1.0)
    weights = f"all weights {low:g}" if low == high else f"weights {low:g} to {high:g}"
    if not directed:
        return [counted(len(arcs) // 2, "undirected edge"), weights]
    sense = sense or "i → j means that i listens to j (graph.reverse = true turns them round)"
    return [f"{counted(len(arcs), 'directed edge')}, where {sense}", weights]

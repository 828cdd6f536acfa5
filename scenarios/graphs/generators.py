"""Generated graphs.

Chance comes only from `Random.random`, the one method whose sequence Python promises to keep, so
a seed gives the same graph whatever the versions of Python, NumPy and NetworkX.
"""

import itertools
import math
import re
from collections.abc import Callable
from random import Random
from typing import NamedTuple

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.graphs.graph import Graph, assemble, numbered
from etcon.scenarios.graphs.section import GraphSection
from etcon.scenarios.text.messages import Remarks, did_you_mean, quoted

Pairs = list[tuple[int, int]]  # from 0


def _random(n: int, keys: GraphSection, rng: Random) -> Pairs:
    orders = [sorted(range(n), key=lambda _: rng.random()) for _ in range(2)]
    return [(order[k - 1], order[k]) for order in orders for k in range(n)]


def _ring(n: int, keys: GraphSection, rng: Random) -> Pairs:
    return [(k, (k + 1) % n) for k in range(n)]


def _line(n: int, keys: GraphSection, rng: Random) -> Pairs:
    return [(k, k + 1) for k in range(n - 1)]


def _star(n: int, keys: GraphSection, rng: Random) -> Pairs:
    return [(0, k) for k in range(1, n)]


def _complete(n: int, keys: GraphSection, rng: Random) -> Pairs:
    limits.check_size("graph.n", edges=n * (n - 1))
    return list(itertools.combinations(range(n), 2))


def _grid(n: int, keys: GraphSection, rng: Random) -> Pairs:
    if keys.rows is not None and n % keys.rows:
        raise InputError(f"graph.rows = {keys.rows} must divide graph.n = {n}.")
    columns = math.ceil(n / (keys.rows or math.isqrt(n)))
    across = [(k, k + 1) for k in range(n - 1) if (k + 1) % columns]
    return across + [(k, k + columns) for k in range(n - columns)]


def _geometric(n: int, keys: GraphSection, rng: Random) -> Pairs:
    from scipy.spatial import KDTree

    tree = KDTree([(rng.random(), rng.random()) for _ in range(n)])
    radius = keys.radius or math.sqrt((math.log(n) + 3) / (math.pi * n))
    while True:
        # At least this share of all pairs is that close, so a hopeless case is not even counted.
        limits.check_size("graph.radius", edges=int(n * (n - 1) * min(radius, 0.9) ** 2))
        pairs = sorted(tree.query_pairs(radius))
        if keys.radius or _connected(n, pairs):
            return pairs
        radius *= 1.1


def _small_world(n: int, keys: GraphSection, rng: Random) -> Pairs:
    """Watts and Strogatz: a ring lattice whose edges each move one end with some probability."""
    if keys.neighbours is not None and (keys.neighbours % 2 or keys.neighbours >= n):
        raise InputError(f"graph.neighbours = {keys.neighbours} must be even and below n = {n}.")
    reach = (keys.neighbours or 4) // 2
    limits.check_size("graph.neighbours", edges=2 * reach * n)
    lattice = sorted({_ordered(k, (k + s) % n) for s in range(1, reach + 1) for k in range(n)})
    lattice = [(i, j) for i, j in lattice if i != j]
    rewire = 0.1 if keys.rewire is None else keys.rewire
    for _ in range(20):
        pairs = set(lattice)
        for pair in lattice:
            if rng.random() < rewire:
                moved = _ordered(pair[0], int(rng.random() * n))
                if moved[0] != moved[1] and moved not in pairs:
                    pairs.remove(pair)
                    pairs.add(moved)
        if _connected(n, list(pairs)):
            break
    return sorted(pairs)


class _Kind(NamedTuple):
    pairs: Callable[[int, GraphSection, Random], Pairs]
    directed: bool = False
    options: tuple[str, ...] = ()


KINDS = {
    "random": _Kind(_random, directed=True),
    "ring": _Kind(_ring),
    "directed-ring": _Kind(_ring, directed=True),
    "line": _Kind(_line),
    "star": _Kind(_star),
    "complete": _Kind(_complete),
    "grid": _Kind(_grid, options=("rows",)),
    "geometric": _Kind(_geometric, options=("radius",)),
    "small-world": _Kind(_small_world, options=("neighbours", "rewire")),
}


def generate(keys: GraphSection, seed: int) -> Graph:
    name = re.sub(r"[\s_]+", "-", str(keys.kind).strip().lower())
    name = "geometric" if name == "random-geometric" else name
    if name not in KINDS:
        raise InputError(
            f"graph.kind = {quoted(keys.kind)} is unknown.{did_you_mean(name, KINDS)} "
            f"The kinds are {', '.join(KINDS)}."
        )
    kind = KINDS[name]
    if keys.n is None or keys.n < 2:
        raise InputError(f"graph.kind = {quoted(name)} needs graph.n, at least 2 agents.")
    limits.check_size("graph.n", agents=keys.n)
    for other, (_, _, options) in KINDS.items():
        for option in options:
            if other != name and getattr(keys, option) is not None:
                raise InputError(f"graph.{option} is only for kind = {quoted(other)}. Remove it.")
    if keys.directed and name == "ring":
        kind = KINDS["directed-ring"]
    pairs = kind.pairs(keys.n, keys, Random(f"graph/{seed}"))
    return _as_graph(keys.n, pairs, directed=kind.directed and keys.directed is not False)


def _as_graph(n: int, pairs: Pairs, *, directed: bool) -> Graph:
    links = [(i + 1, j + 1, 1.0) for i, j in pairs]
    # Where two directed cycles share an edge, its weights add up and keep the balance.
    return assemble("graph", numbered(n), links, Remarks(), directed=directed, weighted=directed)


def _connected(n: int, pairs: Pairs) -> bool:
    import numpy
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = numpy.array(pairs, dtype=numpy.int32).reshape(-1, 2)
    matrix = coo_array((numpy.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(n, n))
    return bool(connected_components(matrix, directed=False)[0] == 1)


def _ordered(i: int, j: int) -> tuple[int, int]:
    return (i, j) if i < j else (j, i)

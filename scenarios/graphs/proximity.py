"""The graph of agents that hear each other within a radius."""

import dataclasses
from decimal import ROUND_CEILING, Context, Decimal

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.graphs.graph import Graph, Point, assemble
from etcon.scenarios.text.messages import Remarks, counted, flags

_SLACK = 1 + 1e-9  # so that a radius of 0.1 joins 0.3 to 0.4


def check_points(where: str, points: list[Point]) -> None:
    limits.check_size(where, agents=len(points))
    for agent, point in enumerate(points, 1):
        if len(point) != len(points[0]) or not all(abs(x) <= limits.STATE for x in point):
            raise InputError(
                f"{where}: position {agent} is {list(point)}. Give every position the same number "
                f"of coordinates, each a number of size at most {limits.STATE:g}."
            )


def join_within(
    where: str, names: list[str], points: list[Point], radius: float | None, remarks: Remarks
) -> Graph:
    from scipy.spatial import KDTree

    check_points(where, points)
    if len(points) < 2:
        raise InputError(f"{where}: {counted(len(points), 'position')} cannot make a network.")
    if radius is None:
        raise InputError(
            f"{where} holds {len(points):,} positions, and no edges. Set graph.radius to join "
            f"those that lie within it. {_advice(points)}"
        )
    tree = KDTree(points)
    reach = min(radius * _SLACK, 10 * limits.STATE)
    limits.check_size("graph.radius", edges=int(tree.count_neighbors(tree, reach)) - len(points))
    links = [(i + 1, j + 1, 1.0) for i, j in tree.query_pairs(reach)]
    if not links:
        raise InputError(f"{where}: no two positions lie within {radius:g}. {_advice(points)}")
    form = f"positions, joined within {radius:g}"
    graph = assemble(where, names, links, remarks, directed=False, weighted=False, form=form)
    if graph.unreached() is not None:
        remarks.notes.append(f"{where}: that radius leaves some apart. {_advice(points)}")
    return dataclasses.replace(graph, positions=points)


def least_radius(points: list[Point]) -> float:
    """The longest edge of the shortest spanning tree, which lies in the Delaunay triangulation."""
    import numpy
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import Delaunay

    places = numpy.unique(numpy.array(points), axis=0)
    count, dimension = places.shape
    if count <= dimension + 2:
        pairs = numpy.transpose(numpy.triu_indices(count, 1))
    else:
        centred = places - places.mean(axis=0)
        # Joggling (QJ) lets points in a line or on a circle be triangulated too.
        corners = Delaunay(centred / abs(centred).max(), qhull_options="QJ").simplices
        sides = numpy.transpose(numpy.triu_indices(dimension + 1, 1))
        pairs = numpy.unique(numpy.sort(corners[:, sides].reshape(-1, 2)), axis=0)
    lengths = numpy.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)
    starts, ends = pairs.T.astype(numpy.int32)  # older SciPy takes no wider indices
    joined = coo_array((lengths, (starts, ends)), shape=(count, count))
    return float(minimum_spanning_tree(joined).max())


def _advice(points: list[Point]) -> str:
    least = Decimal(least_radius(points) * (1 - 1e-10) or 1)
    rounded_up = float(Context(4, ROUND_CEILING).plus(least))
    return (
        f"The least radius that connects them all is {rounded_up:g}: "
        f"{flags(f'graph.radius={rounded_up:g}')}"
    )

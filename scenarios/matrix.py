"""Adjacency and Laplacian matrices: telling them apart, and turning them into graphs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from etcon.broker.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.graph import Edge, Graph, assemble, is_symmetric, numbered
from etcon.scenarios.remarks import Remarks

Meaning = Literal["adjacency", "laplacian"]
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Matrix:
    size: int
    entries: list[Edge]  # (row, column, value) from 1, without zeros or repeats
    names: list[str] | None = None


def from_rows(where: str, rows: Sequence[Sequence[float]]) -> Matrix:
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows):
            raise InputError(
                f"{where}: the matrix has {len(rows)} rows, but row {number} has {len(row)} "
                "entries. It must be square, with one row and one column for each agent."
            )
    entries = [(i, j, w) for i, row in enumerate(rows, 1) for j, w in enumerate(row, 1) if w]
    return Matrix(len(rows), entries)


def meaning_of(matrix: Matrix) -> Meaning:
    """Only a Laplacian has negative entries, and then none that is positive off the diagonal."""
    beside = [value for i, j, value in matrix.entries if i != j]
    negative = sum(value < 0 for value in beside)
    has_diagonal = len(beside) < len(matrix.entries)
    return "laplacian" if negative and (has_diagonal or negative == len(beside)) else "adjacency"


def to_graph(
    where: str,
    matrix: Matrix,
    remarks: Remarks,
    *,
    meaning: Meaning | None = None,
    directed: bool | None = None,
    weighted: bool = True,
    form: str | None = None,
) -> Graph:
    """Row i holds the weights with which agent i listens."""
    limits.check_size(where, agents=matrix.size)
    for i, j, value in matrix.entries:
        if not math.isfinite(value):
            raise InputError(f"{where}: row {i}, column {j} is {value}. Write 0 for no edge.")
    meaning = meaning or meaning_of(matrix)
    if not weighted:
        links = [(i, j, 1.0) for i, j, _ in matrix.entries if i != j or meaning == "adjacency"]
    elif meaning == "laplacian":
        links = _laplacian_links(where, matrix, remarks)
    else:
        links = _adjacency_links(where, matrix)
    symmetric = is_symmetric({(i, j): w for i, j, w in links})
    if directed is False and not symmetric:
        links = _one_triangle(where, links)
    if form is not None:
        form += ", read as " + ("a Laplacian" if meaning == "laplacian" else "an adjacency matrix")
    return assemble(
        where,
        matrix.names or numbered(matrix.size),
        links,
        remarks,
        directed=not symmetric if directed is None else directed,
        weighted=weighted,
        form=form,
    )


def printed_decimals(values: Sequence[float]) -> int | None:
    """How many decimals the values seem to have been rounded to, if they seem rounded at all."""
    for decimals in range(10):
        if all(round(value, decimals) == value for value in values):
            return decimals if decimals >= 2 else None
    return None


def _adjacency_links(where: str, matrix: Matrix) -> list[Edge]:
    for i, j, value in matrix.entries:
        if value < 0 and i != j:
            raise InputError(
                f"{where}: row {i}, column {j} is {value:g}, but an adjacency matrix has no "
                "negative entries. Give a Laplacian as graph.laplacian, or set "
                "graph.weight = false to give every edge the weight 1."
            )
    return matrix.entries


def _laplacian_links(where: str, matrix: Matrix, remarks: Remarks) -> list[Edge]:
    diagonal, rows, columns, terms = ([0.0] * (matrix.size + 1) for _ in range(4))
    links = []
    for i, j, value in matrix.entries:
        terms[i] += 1
        if i == j:
            diagonal[i] = value
        elif value > 0:
            raise InputError(
                f"{where}: row {i}, column {j} is {value:g}, but off its diagonal a Laplacian has "
                "no positive entries. Correct the sign, give weights as graph.adjacency, or set "
                "graph.weight = false to give every edge the weight 1."
            )
        else:
            links.append((i, j, -value))
            rows[i] -= value
            columns[j] -= value

    def mismatches(sums: list[float]) -> list[int]:
        return [i for i, d in enumerate(diagonal) if abs(d - sums[i]) > TOLERANCE * abs(d)]

    wrong = mismatches(rows)
    if not wrong:
        return links
    decimals = printed_decimals([value for _, _, value in matrix.entries])
    unit = 0.0 if decimals is None else 0.51 * 10.0**-decimals
    # Single precision and six significant digits round in proportion.
    unexplained = [
        i for i in wrong if abs(diagonal[i] - rows[i]) > max(unit * terms[i], 1e-5 * rows[i])
    ]
    if not unexplained:
        rounded = "rounded" if decimals is None else f"rounded to {decimals} decimals"
        worst = max(abs(diagonal[i] - rows[i]) for i in wrong)
        remarks.notes.append(
            f"{where}: the Laplacian's rows sum to as much as {worst:.2g}, not 0, as its entries "
            f"were {rounded}. Each degree was taken from the rest of its row."
        )
        return links
    row = unexplained[0]
    remedy = "Each diagonal entry must be the sum of the weights in its row."
    if not mismatches(columns):
        remedy = (
            "Its columns do sum to 0, so it seems transposed: here row i holds the weights with "
            "which agent i listens. Transpose it, or set graph.reverse = true."
        )
    raise InputError(
        f"{where}: row {row} of the Laplacian sums to {diagonal[row] - rows[row]:.6g}, not 0. "
        + remedy
    )


def _one_triangle(where: str, links: list[Edge]) -> list[Edge]:
    """An undirected matrix may leave out mirror entries, but must not contradict itself."""
    pairs: dict[tuple[int, int], float] = {}
    for i, j, weight in links:
        if pairs.setdefault((min(i, j), max(i, j)), weight) != weight:
            raise InputError(
                f"{where}: graph.directed is false, but entries ({i}, {j}) and ({j}, {i}) differ. "
                "Make them equal, or remove graph.directed."
            )
    return [(i, j, weight) for (i, j), weight in pairs.items()]

"""Adjacency and Laplacian matrices: telling them apart, and turning them into graphs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.graphs.graph import Edge, Graph, assemble, is_symmetric, numbered
from etcon.scenarios.text.messages import Remarks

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
    by_columns: bool = False,
    form: str | None = None,
) -> Graph:
    """Row i holds the weights with which agent i listens.

    `by_columns` also admits a Laplacian whose columns sum to 0, for a caller that will reverse it.
    """
    limits.check_size(where, agents=matrix.size)
    for i, j, value in matrix.entries:
        if not math.isfinite(value):
            raise InputError(f"{where}: row {i}, column {j} is {value}. Write 0 for no edge.")
    meaning = meaning or meaning_of(matrix)
    if not weighted:
        links = [(i, j, 1.0) for i, j, _ in matrix.entries if i != j or meaning == "adjacency"]
    elif meaning == "laplacian":
        links = _laplacian_links(where, matrix, by_columns, remarks)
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


def rounding_error(total: float, terms: int, decimals: int | None) -> float:
    """How far printing can move a sum: to fixed decimals, or to five significant digits."""
    fixed = 0.0 if decimals is None else 0.51 * 10.0**-decimals * terms
    return max(fixed, 1e-4 * total)


def _adjacency_links(where: str, matrix: Matrix) -> list[Edge]:
    for i, j, value in matrix.entries:
        if value < 0 and i != j:
            raise InputError(
                f"{where}: row {i}, column {j} is {value:g}, but an adjacency matrix has no "
                "negative entries. Give a Laplacian as graph.laplacian, or set "
                "graph.weight = false to give every edge the weight 1."
            )
    return matrix.entries


def _laplacian_links(where: str, matrix: Matrix, by_columns: bool, remarks: Remarks) -> list[Edge]:
    for i, j, value in matrix.entries:
        if value > 0 and i != j:
            raise InputError(
                f"{where}: row {i}, column {j} is {value:g}, but off its diagonal a Laplacian has "
                "no positive entries. Correct the sign, give weights as graph.adjacency, or set "
                "graph.weight = false to give every edge the weight 1."
            )
    decimals = printed_decimals([value for _, _, value in matrix.entries])
    rounding, wrong = _row_sums(matrix.entries, decimals)
    if wrong:
        transposed = [(j, i, value) for i, j, value in matrix.entries]
        rounding, wrong_column = _row_sums(transposed, decimals)
        if wrong_column or not by_columns:
            remedy = (
                "Each diagonal entry must be the sum of the weights in its row."
                if wrong_column
                else "Its columns do sum to 0, so it seems transposed: row i must hold the weights "
                "with which agent i listens. Transpose it, or set graph.reverse = true."
            )
            row, total = wrong
            raise InputError(
                f"{where}: row {row} of the Laplacian sums to {total:.6g}, not 0. {remedy}"
            )
    if rounding:
        how = "" if decimals is None else f" to {decimals} decimals"
        remarks.notes.append(
            f"{where}: the Laplacian's sums miss 0 by up to {rounding:.2g}, which rounding{how} "
            "explains. Each degree was taken from the weights, not from the diagonal."
        )
    return [(i, j, -value) for i, j, value in matrix.entries if i != j]


def _row_sums(entries: list[Edge], decimals: int | None) -> tuple[float, tuple[int, float] | None]:
    """The largest row sum that printing explains, and the first row and sum that it does not."""
    rows: dict[int, list[float]] = {}
    for i, _, value in entries:
        rows.setdefault(i, []).append(value)
    rounding = 0.0
    for i, row in sorted(rows.items()):
        total, largest = sum(row), max(map(abs, row))
        if abs(total) > rounding_error(largest, len(row), decimals):
            return rounding, (i, total)
        if abs(total) > TOLERANCE * largest:
            rounding = max(rounding, abs(total))
    return rounding, None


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

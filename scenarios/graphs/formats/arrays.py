"""NumPy and SciPy arrays: a square one is a matrix, a narrow one may be an edge list."""

from typing import Any

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.formats.tables import delimited
from etcon.scenarios.graphs.graph import Graph, numbered
from etcon.scenarios.graphs.matrix import Matrix


def read_array(source: Source, form: str, array: Any) -> Graph:
    narrow = array.ndim == 2 and array.shape[1] in (2, 3) and array.dtype.kind in "iuf"
    if narrow and array.shape[0] and not hasattr(array, "tocoo"):
        limits.check_size(source.where, edges=len(array))
        if source.keys.radius is not None:
            points = [tuple(row) for row in array.astype(float).tolist()]
            return source.from_positions(numbered(len(points)), points)
        return delimited.read_cells(source, array.tolist(), form)
    return source.from_matrix(form, as_matrix(source, array))


def as_matrix(source: Source, array: Any) -> Matrix:
    import numpy

    if array.dtype.kind not in "biuf":
        raise source.error(f"its entries are {array.dtype}, but weights must be real numbers.")
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        shape = " × ".join(map(str, array.shape)) or "a single number"
        raise source.error(
            f"the array is {shape}. A matrix must be square, with a row and a column per agent."
        )
    limits.check_size(source.where, agents=array.shape[0])
    if hasattr(array, "tocoo"):
        limits.check_size(source.where, edges=array.nnz - array.shape[0])
        sparse = array.astype(float).tocoo(copy=True)
        sparse.sum_duplicates()
        sparse.eliminate_zeros()
        rows, columns, values = sparse.row, sparse.col, sparse.data
    else:
        dense = numpy.asarray(array)
        limits.check_size(source.where, edges=int(numpy.count_nonzero(dense)) - len(dense))
        rows, columns = numpy.nonzero(dense)
        values = dense[rows, columns].astype(float)
    entries = zip((rows + 1).tolist(), (columns + 1).tolist(), values.tolist(), strict=True)
    return Matrix(array.shape[0], list(entries))

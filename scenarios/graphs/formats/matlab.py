"""MATLAB's .mat files, up to version 7, read by SciPy."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.graphs.formats import choice
from etcon.scenarios.graphs.formats.arrays import read_array
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.text.files import check_bytes
from etcon.scenarios.text.messages import did_you_mean, quoted

_MATRIX, _COMPRESSED = 14, 15
_ELEMENT_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, _MATRIX, _COMPRESSED, 16, 17, 18}
_SPARSE_CLASS, _OPAQUE_CLASS = 5, 17
_HDF5 = b"\x89HDF"


def recognises(source: Source) -> bool:
    data = source.data
    # Version 4 has no signature, but its fourth 32-bit word is 0 or 1, which no text has.
    version_4 = source.where.lower().endswith(".mat") and data[12:16].count(0) >= 3
    return _is_version_5(data) or data.startswith(_HDF5) or version_4


def read(source: Source) -> Graph:
    from scipy.io import loadmat

    data = source.data
    if data.startswith((b"MATLAB 7.3", _HDF5)):
        raise source.error(
            "MATLAB's version 7.3 (HDF5) is not read. Save it with save('net.mat', 'A', '-v7')."
        )
    try:
        if _is_version_5(data):
            order = "<" if data[126:128] == b"IM" else ">"
            _check_elements(source, memoryview(data)[128:], order, depth=0)
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(data))  # type: ignore[arg-type]
        arrays = {
            path: array
            for name, value in variables.items()
            if not name.startswith("__")
            for path, array in _arrays(name, value)
        }
    except InputError:
        raise
    except Exception as error:  # SciPy raises many kinds on malformed files
        raise source.error(f"not a valid .mat file ({str(error)[:200]}). Save it again.") from None
    every = {
        name: choice.Candidate(
            name,
            f"{array.shape[0]} × {array.shape[1]}",
            partial(read_array, form=f"MATLAB variable {quoted(name)}", array=array),
        )
        for name, array in arrays.items()
    }
    names = _could_be_the_graph(source, arrays, choice.listing(list(every.values())))
    graph = choice.read_the_one(source, [every[name] for name in names], "matrices")
    return choice.with_states(graph, arrays)


def _is_version_5(data: bytes) -> bool:
    return data[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def _could_be_the_graph(source: Source, arrays: dict[str, Any], listing: str) -> list[str]:
    wanted = source.variable()
    if wanted in arrays:
        return [str(wanted)]
    if wanted is not None:
        raise source.error(
            f"graph.variable is {quoted(wanted)}, but its matrices are: {listing or 'none'}."
            + did_you_mean(wanted, arrays)
        )
    if source.keys.radius is None:
        arrays = {name: a for name, a in arrays.items() if not choice.is_initial_state(name)}
    square = [name for name, array in arrays.items() if array.shape[0] == array.shape[1]]
    if "Problem.A" in square:  # the SuiteSparse collection's layout
        return ["Problem.A"]
    narrow = [name for name, array in arrays.items() if array.shape[1] in (2, 3)]
    # A small square array beside a long narrow one may well be a gain beside an edge list.
    large = any(arrays[name].shape[0] > 3 for name in square)
    candidates = (
        narrow if source.keys.radius else square if large else list(dict.fromkeys(square + narrow))
    )
    # A matrix of degrees or gains, with nothing beside its diagonal, has no edges.
    if candidates:
        return [name for name in candidates if not _is_diagonal(arrays[name])] or candidates
    raise source.error(
        f"it holds no square matrix{f', only {listing}' if listing else ''}. For a MATLAB graph "
        "object G, save A = adjacency(G, 'weighted')."
    )


def _is_diagonal(array: Any) -> bool:
    square = array.shape[0] == array.shape[1] <= limits.AGENTS
    return bool(square and (array != 0).sum() == (array.diagonal() != 0).sum())


def _arrays(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Each two-dimensional array of numbers, under the name by which MATLAB would reach it."""
    if hasattr(value, "tocoo"):
        if hasattr(value, "check_format"):
            value.check_format(full_check=True)
        yield path, value
    elif not hasattr(value, "dtype") or type(value).__name__ == "MatlabOpaque":
        return
    elif value.dtype.names:
        for index, record in enumerate(value.ravel(order="F"), 1):
            prefix = path if value.size == 1 else f"{path}({index})"
            for field in value.dtype.names:
                yield from _arrays(f"{prefix}.{field}", record[field])
    elif value.dtype.hasobject:
        for index, cell in enumerate(value.ravel(order="F"), 1):
            yield from _arrays(f"{path}{{{index}}}", cell)
    elif value.ndim == 2 and value.size > 1 and value.dtype.kind in "biufc":
        yield path, value


def _check_elements(source: Source, data: memoryview, order: str, depth: int) -> int:
    """Bound size and nesting before SciPy's C code trusts them. Returns the bytes unpacked."""
    if depth > limits.NESTING:
        raise source.error(f"its variables are nested more than {limits.NESTING} deep.")
    position = unpacked = 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        if kind >> 16:  # a small element, whose data shares these eight bytes
            kind, size = kind & 0xFFFF, 0
        if kind not in _ELEMENT_TYPES:
            raise ValueError(f"unknown element type {kind}")
        body = data[position + 8 : position + 8 + size]
        position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(body, limits.FILE_BYTES + 1 - unpacked)
            unpacked += len(inflated)
            check_bytes(source.where, unpacked)
            unpacked += _check_elements(source, memoryview(inflated), order, depth + 1)
            check_bytes(source.where, unpacked)
        elif kind == _MATRIX and size:
            array_flags, _, _, shape_bytes = struct.unpack_from(order + "4I", body, 8)
            if array_flags & 0xFF not in (_SPARSE_CLASS, _OPAQUE_CLASS):
                shape = struct.unpack_from(f"{order}{min(shape_bytes // 4, 32)}I", body, 24)
                if math.prod(shape) > len(body):
                    raise ValueError(f"it declares the shape {shape} but is cut short")
            unpacked += _check_elements(source, body, order, depth + 1)
    return unpacked

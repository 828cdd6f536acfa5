"""NumPy's .npy files."""

import io
import math

from etcon.scenarios.graphs.formats.arrays import read_array
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.graph import Graph


def recognises(source: Source) -> bool:
    return source.data.startswith(b"\x93NUMPY")


def read(source: Source) -> Graph:
    from numpy.lib import format as npy

    stream = io.BytesIO(source.data)
    try:
        first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        # NumPy would allocate what the header declares before it reads anything.
        if not dtype.hasobject and math.prod(shape) * dtype.itemsize > len(source.data):
            raise ValueError(f"it declares the shape {shape} but is cut short")
        stream.seek(0)
        array = None if dtype.hasobject else npy.read_array(stream, allow_pickle=False)
    except Exception as error:  # NumPy raises many kinds on malformed headers
        raise source.error(f"not a valid .npy file ({str(error)[:200]}). Save it again.") from None
    if array is None:
        raise source.error(
            "it holds pickled Python objects, which are never loaded. Save an array of numbers; "
            "for a sparse matrix, use scipy.io.mmwrite."
        )
    return read_array(source, "NumPy array", array)

"""Every agent's table of one kind, end to end. A long run's go to a temporary file."""

import os
import weakref
from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

BYTES_IN_MEMORY = 2**20


class Stack:
    """Reading gives a copy, so an audit holds only the tables that it is working on."""

    def __init__(self, layout: np.dtype[Any]) -> None:
        self.layout = layout
        self.bounds = [0]  # table n is rows bounds[n] up to bounds[n + 1]
        self._file: IO[bytes] | None = None
        self._filed = 0  # bytes
        self._rest = bytearray()  # those that follow
        self._may_file = hasattr(os, "preadv")

    def __len__(self) -> int:
        return self.bounds[-1]

    def __getitem__(self, index: int) -> NDArray[Any]:
        return self.tables([index])

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return map(self.__getitem__, range(len(self.bounds) - 1))

    def append(self, table: NDArray[Any]) -> None:
        self._rest += table.astype(self.layout, copy=False).tobytes()
        self.bounds.append(len(self) + len(table))
        if self._may_file and (self._file or len(self._rest) > BYTES_IN_MEMORY):
            self._move_to_file()

    def whole(self) -> NDArray[Any]:
        return self.rows([(0, len(self))])

    def tables(self, indices: Iterable[int]) -> NDArray[Any]:
        return self.rows([(self.bounds[n], self.bounds[n + 1]) for n in indices])

    def column(self, name: str) -> NDArray[Any]:
        column = np.empty(len(self), self.layout[name])
        for first, table in zip(self.bounds, self, strict=False):
            column[first : first + len(table)] = table[name]
        return column

    def rows(self, spans: list[tuple[int, int]]) -> NDArray[Any]:
        """Those from each span's first up to its end, joined."""
        size = self.layout.itemsize
        data = np.empty(sum(end - first for first, end in spans) * size, np.uint8)
        free = data.data
        for first, end in spans:
            at, stop = first * size, end * size
            while self._file and at < min(stop, self._filed):
                count = os.preadv(self._file.fileno(), [free[: min(stop, self._filed) - at]], at)
                if not count:
                    raise OSError("the audit's temporary file was cut short")
                free, at = free[count:], at + count
            if at < stop:
                free[: stop - at] = self._rest[at - self._filed : stop - self._filed]
                free = free[stop - at :]
        return data.view(self.layout)

    def _move_to_file(self) -> None:
        try:
            if not self._file:
                self._file = TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            while self._rest:
                count = self._file.write(self._rest)
                self._filed += count
                del self._rest[:count]
        except OSError:  # a full disk must not cost the verdict
            self._may_file = False

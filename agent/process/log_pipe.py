"""A named pipe that carries the logs of a local run to its launcher.

A chunk sent by the control socket wakes three threads on its way. One written here wakes nobody,
since the launcher empties the pipe at its own pace.
"""

import os
import select
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import msgpack

_NAME = "logs"
_CAPACITY = 2**20  # the most that Linux grants without privilege
_READ_SIZE = 2**16


class LogPipeWriter:
    def __init__(self, folder: str) -> None:
        self._descriptor = os.open(f"{folder}/{_NAME}", os.O_WRONLY | os.O_NONBLOCK)
        self._pack = msgpack.Packer().pack

    def write(self, fields: tuple[Any, ...]) -> bool:
        """Whether it went in. Up to PIPE_BUF, a write goes in whole or not at all."""
        frame = self._pack(fields)
        try:
            return len(frame) <= select.PIPE_BUF and os.write(self._descriptor, frame) > 0
        except OSError:
            return False

    def close(self) -> None:
        os.close(self._descriptor)


class LogPipeReader:
    def __init__(self, folder: str) -> None:
        path = f"{folder}/{_NAME}"
        os.mkfifo(path, 0o600)
        self._descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        self._waiting = select.poll()
        self._waiting.register(self._descriptor, select.POLLIN)
        self._unpacker = msgpack.Unpacker(use_list=False)
        if sys.platform == "linux":
            import fcntl

            with suppress(OSError):
                fcntl.fcntl(self._descriptor, fcntl.F_SETPIPE_SZ, _CAPACITY)

    def read(self) -> Iterator[Any]:
        """All that has been written so far."""
        while self._waiting.poll(0) and (data := os.read(self._descriptor, _READ_SIZE)):
            self._unpacker.feed(data)
        return iter(self._unpacker)

    def close(self) -> None:
        os.close(self._descriptor)

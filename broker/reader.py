"""Reads a plain ZeroMQ socket from an asyncio loop. `zmq.asyncio` would starve timers when busy."""

import asyncio
from collections.abc import Callable

import zmq

from etcon.broker.sockets import Socket

_BATCH = 8
_READABLE = int(zmq.POLLIN)


class Reader:
    def __init__(self, socket: Socket, on_frame: Callable[[bytes], None]) -> None:
        self._socket = socket
        self._on_frame = on_frame
        self._loop = asyncio.get_running_loop()
        self._descriptor = socket.fileno()
        self._loop.add_reader(self._descriptor, self.drain)
        self._loop.call_soon(self.drain)

    def drain(self) -> None:
        """The descriptor is edge-triggered, so call this after each send on the same socket too."""
        socket = self._socket
        for _ in range(_BATCH):
            if socket.closed or not socket.get(zmq.EVENTS) & _READABLE:  # type: ignore[operator]
                return
            self._on_frame(socket.recv())
        self._loop.call_soon(self.drain)

    def close(self, linger_ms: int = 0) -> None:
        self._loop.remove_reader(self._descriptor)
        self._socket.close(linger_ms)

"""Reads a plain ZeroMQ socket from an asyncio loop. `zmq.asyncio` would starve timers when busy."""

import asyncio
from collections.abc import Callable

import zmq
from zmq import zmq_poll

from etcon.broker.sockets import Socket

_BATCH = 8
_READABLE = int(zmq.POLLIN)


class Reader:
    def __init__(self, socket: Socket, on_frame: Callable[[bytes], None]) -> None:
        self._socket = socket
        self._on_frame = on_frame
        self._receive = socket.recv
        # Asking for zmq.EVENTS would do as well, but goes through a dozen calls in `enum`.
        self._polled = [(socket, _READABLE)]
        self._loop = asyncio.get_running_loop()
        self._descriptor = socket.fileno()
        self._loop.add_reader(self._descriptor, self.drain)
        self._loop.call_soon(self.drain)

    def drain(self) -> None:
        """The descriptor is edge-triggered, so call this after each send on the same socket too."""
        left = _BATCH
        try:
            while zmq_poll(self._polled, 0):
                self._on_frame(self._receive())
                if not (left := left - 1):
                    self._loop.call_soon(self.drain)
                    return
        except zmq.ZMQError:
            if not self._socket.closed:
                raise

    def detach(self) -> None:
        """Stop reading, and leave the socket open."""
        self._polled = []
        self._loop.remove_reader(self._descriptor)

    def close(self, linger_ms: int = 0) -> None:
        self.detach()
        self._socket.close(linger_ms)

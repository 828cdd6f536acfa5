"""The launcher's control socket, and the pipe for local agents' logs."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import zmq

from etcon.agent.process.log_pipe import LogPipeReader
from etcon.broker import messages
from etcon.broker.addresses import Address
from etcon.broker.sockets import Sockets, bind

_LONGEST_BATCH = 0.2  # seconds; a flood must not keep the launcher from its other duties


class Control:
    def __init__(self, sockets: Sockets, endpoint: str | Address, folder: str | None) -> None:
        """`folder` is the private one of a local run."""
        self._socket = sockets.server(zmq.ROUTER)
        self._socket.router_handover = 1
        self.endpoint = bind(self._socket, endpoint)
        self._pipe = LogPipeReader(folder) if folder else None
        self.on_refusal: Callable[[str], None] = lambda reason: None
        self.rejected = 0

    def send(self, peer: bytes, kind: str, *fields: Any) -> None:
        self._socket.send_multipart([peer, messages.encode_control(kind, *fields)])

    def refuse(self, peer: bytes, reason: str) -> None:
        self.send(peer, "refused", reason)
        self.on_refusal(reason)

    def receive(self, timeout: float) -> Iterator[tuple[bytes, str, tuple[Any, ...]]]:
        """All that is waiting, or that comes first within `timeout`. Pings are answered here."""
        self._socket.poll(round(timeout * 1000))
        until = time.monotonic() + _LONGEST_BATCH
        while time.monotonic() < until:
            try:
                peer, *frames = self._socket.recv_multipart(zmq.NOBLOCK)
            except zmq.Again:
                return
            try:
                kind, fields = messages.decode_control(frames[0] if len(frames) == 1 else b"")
            except messages.VersionError as error:
                self.refuse(peer, messages.version_clash("an agent", error))
            except messages.MalformedError:
                self.rejected += 1
            else:
                if kind == "ping":
                    self.send(peer, "pong", fields[0], time.monotonic_ns())
                yield peer, kind, fields

    def piped_logs(self) -> Iterable[tuple[Any, ...]]:
        """For each chunk, the agent's id and then the fields of a "log" message."""
        return self._pipe.read() if self._pipe else ()

    def close(self) -> None:
        if self._pipe:
            self._pipe.close()
        self._socket.close(linger=500)  # the last orders may still be queued

"""The broker: an XSUB/XPUB relay for agents that cannot reach each other, or share a radio."""

import os
import sys
from collections.abc import Callable
from math import ceil
from time import monotonic_ns

import zmq

from etcon.broker.addresses import Address
from etcon.broker.lifeline import when_parent_leaves
from etcon.broker.messages import (
    MAX_DATA_BYTES,
    RUN_ID_BYTES,
    TOPIC_BYTES,
    MalformedError,
    decode_control,
    encode_control,
)
from etcon.broker.radio.live import ORDERS, LiveRadio, Setup
from etcon.broker.sockets import Sockets, bind

SUBSCRIBE, _UNSUBSCRIBE, ORDER_MARK = b"\x01", b"\x00", b"\x02"

_BATCH = 4096
_IDLE = 0.25  # seconds


def relay_addresses(first: Address) -> tuple[Address, Address]:
    """Agents publish to the port that names a broker, and subscribe at the next."""
    return first, Address(first.host, first.port + 1)


class Relay:
    def __init__(self, sockets: Sockets, inlet: str | Address, outlet: str | Address) -> None:
        self._inlet, self._outlet = sockets.server(zmq.XSUB), sockets.server(zmq.XPUB)
        self.endpoints = bind(self._inlet, inlet), bind(self._outlet, outlet)
        self.relayed = self.rejected = 0
        self._radios: dict[bytes, LiveRadio] = {}  # by name
        self._stations: dict[bytes, LiveRadio] = {}  # by the run id of each of their agents
        # The outlet filters by topic. Passing each subscription on to each publisher would cost N².
        self._inlet.send(SUBSCRIBE)

    def run(self, keep_going: Callable[[], bool] = lambda: True) -> None:
        poller = zmq.Poller()
        poller.register(self._inlet, zmq.POLLIN)
        poller.register(self._outlet, zmq.POLLIN)
        wait = 0.0
        while keep_going():
            # A radio decides only once the waiting frames are in, unless they never stop coming.
            for _ in range(_BATCH):
                if not (ready := poller.poll(ceil(1000 * max(wait, 0.0)))):
                    break
                wait = 0.0
                for socket, _ in ready:
                    try:
                        (self._relay if socket is self._inlet else self._obey)(socket.recv())
                    except MalformedError:
                        self.rejected += 1
            wait = min([_IDLE, *(radio.work(monotonic_ns()) for radio in self._radios.values())])

    def _relay(self, frame: bytes) -> None:
        if not TOPIC_BYTES < len(frame) <= MAX_DATA_BYTES:
            raise MalformedError
        if radio := self._stations.get(frame[:RUN_ID_BYTES]):
            radio.hear(frame)
        else:
            self._outlet.send(frame)
        self.relayed += 1

    def _obey(self, frame: bytes) -> None:
        """What comes up through the outlet: subscriptions, and launchers' orders for radios."""
        mark, name, order = frame[:1], frame[1 : 1 + RUN_ID_BYTES], frame[1 + RUN_ID_BYTES :]
        if mark == _UNSUBSCRIBE and (gone := self._radios.pop(frame[1:], None)):
            for run_id in gone.run_ids:
                self._stations.pop(run_id, None)
        if mark != ORDER_MARK:
            return
        kind, fields = decode_control(order, ORDERS)
        if radio := self._radios.get(name):
            radio.obey(monotonic_ns(), kind, fields)
        elif kind == "open":
            radio = self._radios[name] = LiveRadio(
                name, Setup.from_wire(*fields), self._outlet.send
            )
            self._stations.update(dict.fromkeys(radio.run_ids, radio))
        else:
            self._outlet.send(name + encode_control("unknown"))


def _serve_local_run(inlet: str, outlet: str) -> None:
    when_parent_leaves(lambda: os._exit(0))
    relay = Relay(Sockets(None), inlet, outlet)
    print(*relay.endpoints, sep="\n", flush=True)
    relay.run()


if __name__ == "__main__":
    _serve_local_run(*sys.argv[1:])

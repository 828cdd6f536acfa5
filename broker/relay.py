"""The broker: an XSUB/XPUB relay, for networks in which agents cannot reach each other."""

import os
import sys
from collections.abc import Callable

import zmq

from etcon.broker.addresses import Address
from etcon.broker.lifeline import when_parent_leaves
from etcon.broker.messages import MAX_DATA_BYTES, TOPIC_BYTES
from etcon.broker.sockets import Sockets, bind

_SUBSCRIBE_TO_ALL = b"\x01"


def relay_addresses(first: Address) -> tuple[Address, Address]:
    """Agents publish to the port that names a broker, and subscribe at the next."""
    return first, Address(first.host, first.port + 1)


class Relay:
    def __init__(self, sockets: Sockets, inlet: str | Address, outlet: str | Address) -> None:
        self._inlet, self._outlet = sockets.server(zmq.XSUB), sockets.server(zmq.XPUB)
        self.endpoints = bind(self._inlet, inlet), bind(self._outlet, outlet)
        self.relayed = self.rejected = 0
        # The outlet filters by topic. Passing each subscription on to each publisher would cost N².
        self._inlet.send(_SUBSCRIBE_TO_ALL)

    def run(self, keep_going: Callable[[], bool] = lambda: True) -> None:
        poller = zmq.Poller()
        poller.register(self._inlet, zmq.POLLIN)
        poller.register(self._outlet, zmq.POLLIN)
        while keep_going():
            for socket, _ in poller.poll(250):
                frame = socket.recv()
                if socket is self._outlet:
                    continue
                if TOPIC_BYTES < len(frame) <= MAX_DATA_BYTES:
                    self._outlet.send(frame)
                    self.relayed += 1
                else:
                    self.rejected += 1


def _serve_local_run(inlet: str, outlet: str) -> None:
    when_parent_leaves(lambda: os._exit(0))
    relay = Relay(Sockets(None), inlet, outlet)
    print(*relay.endpoints, sep="\n", flush=True)
    relay.run()


if __name__ == "__main__":
    _serve_local_run(*sys.argv[1:])

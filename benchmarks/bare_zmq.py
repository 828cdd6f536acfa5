"""Processes that only send at a given rate, and receive from two peers. They run until killed.

Arguments: how many, the seconds between one's sends, and a folder for the sockets.
"""

import gc
import os
import random
import sys
import time
from math import ceil

import zmq

_FRAME = bytes(35)  # as long as a broadcast


def _take_part(own: int, peers: list[int], period: float, folder: str) -> None:
    context = zmq.Context()
    publisher, subscriber = context.socket(zmq.PUB), context.socket(zmq.SUB)
    publisher.bind(f"ipc://{folder}/{own}")
    subscriber.subscribe(b"")
    for peer in peers:
        subscriber.connect(f"ipc://{folder}/{peer}")
    poller = zmq.Poller()
    poller.register(subscriber, zmq.POLLIN)
    os.write(1, b".")
    due = time.monotonic() + random.random() * period
    while True:
        if (wait := due - time.monotonic()) <= 0:
            publisher.send(_FRAME)
            due += period
        elif poller.poll(ceil(wait * 1e3)):
            subscriber.recv()


def _main(count: int, period: float, folder: str) -> None:
    rings = [random.sample(range(count), count) for _ in range(2)]
    gc.freeze()
    for own in range(count):
        if not os.fork():
            _take_part(own, [ring[ring.index(own) - 1] for ring in rings], period, folder)
    os.wait()


if __name__ == "__main__":
    _main(int(sys.argv[1]), float(sys.argv[2]), sys.argv[3])

"""An agent's data sockets: its PUB, and one SUB for all its out-neighbours."""

import asyncio
from collections.abc import Callable
from functools import partial

import zmq

from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value, Vector
from etcon.agent.process.invitation import Invitation
from etcon.broker import messages
from etcon.broker.messages import FAREWELL, PROBE, Broadcast
from etcon.broker.reader import Reader
from etcon.broker.sockets import Socket, Sockets, bind

_LONGEST_PROBE_PERIOD = 1.0


class Peers:
    """Notifies "linked" once every out-neighbour is heard, and "drained" once all have left.

    A probe that comes in mid-run proves a link to or from an agent that has rebooted. It is passed
    to `on_probe`, with its sender and round.
    """

    def __init__(
        self, sockets: Sockets, row: Row, run_id: bytes, notify: Callable[[str], None]
    ) -> None:
        self._sockets, self._row, self._notify = sockets, row, notify
        self._dimension = len(row.x0) if isinstance(row.x0, Vector) else None
        self.codec = messages.BroadcastCodec(run_id, self._dimension, row.keep_average)
        self._neighbours = {j for j, _ in row.weights}
        self._subscriber = sockets.client(zmq.SUB)
        for neighbour in self._neighbours:
            self._subscriber.subscribe(messages.topic(run_id, neighbour))
        self._still_talking: set[int] = set()  # those whose probe has come, and no farewell
        self._left = False
        self._reader = Reader(self._subscriber, self._receive)
        self._subscriptions: Reader | None = None
        self._probe: asyncio.Handle | None = None
        self.initial: dict[int, Value] = {}
        self.early: list[Broadcast] = []  # from neighbours that got the start signal sooner
        self.on_broadcast: Callable[[Broadcast], None] = self.early.append
        self.on_probe: Callable[[int, float], None] = lambda sender, number: None
        self.rejected = 0

    @property
    def drained(self) -> bool:
        return not self._still_talking

    def publish_directly(self, invitation: Invitation) -> str:
        """Returns the endpoint for listeners."""
        self._use(self._sockets.server(zmq.XPUB))
        self.publisher.xpub_verbose = 1
        if invitation.folder:
            return bind(self.publisher, f"ipc://{invitation.folder}/{self._row.id}")
        port = bind(self.publisher, f"tcp://{invitation.interface}:*").rpartition(":")[2]
        return f"tcp://{invitation.advertise or invitation.interface}:{port}"

    def publish_through(self, broker: str) -> None:
        self._use(self._sockets.client(zmq.PUB))
        self.publisher.connect(broker)

    def connect(self, *endpoints: str) -> None:
        """ZeroMQ ignores an endpoint that it has already, and reconnects to that by itself."""
        for endpoint in filter(None, endpoints):
            self._subscriber.connect(endpoint)
        asyncio.get_running_loop().call_soon(self._reader.drain)

    def nowhere(self) -> Callable[[bytes], object]:
        """Like `publish`, for a socket that nobody can hear."""
        return partial(zmq.backend.Socket.send, self._sockets.client(zmq.PUB))

    def answer_subscriptions(self) -> None:
        """What is published before a subscription arrives goes nowhere, so probe after each."""
        self._subscriptions = Reader(self.publisher, lambda notice: self.probe())

    def keep_probing(self, period: float) -> None:
        """A broker passes no subscriptions on, so there the probe has to be repeated."""
        self.probe()
        longer = max(period, min(1.25 * period, _LONGEST_PROBE_PERIOD))
        self._probe = asyncio.get_running_loop().call_later(period, self.keep_probing, longer)

    def probe(self, number: float = 0.0) -> None:
        self._announce(PROBE, number)
        if self._left:
            self._announce(FAREWELL)

    def stop_probing(self) -> None:
        if self._probe:
            self._probe.cancel()
        if self._subscriptions:
            self._subscriptions.detach()

    def say_farewell(self) -> None:
        """Links keep order, so after this a listener knows that nothing is still on its way."""
        self._left = True
        self._announce(FAREWELL)

    def _use(self, publisher: Socket) -> None:
        self.publisher = publisher
        self.publish = partial(zmq.backend.Socket.send, publisher)  # spares pyzmq's Python layer

    def _announce(self, seq: int, number: float = 0.0) -> None:
        self.publish(self.codec.encode(Broadcast(self._row.id, seq, number, self._row.x0)))

    def _receive(self, frame: bytes) -> None:
        try:
            message = self.codec.decode(frame)
        except messages.MalformedError:
            self.rejected += 1
            return
        if self._dimension:
            sender, seq, t, value, integral, stretch = message
            message = Broadcast(
                sender, seq, t, Vector(value), integral and Vector(integral), stretch
            )
        if message.sender not in self._neighbours:
            self.rejected += 1
        elif message.seq > 0:
            self.on_broadcast(message)
        else:
            self._take_notice(*message[:4])

    def _take_notice(self, sender: int, seq: int, t: float, value: Value) -> None:
        if seq == FAREWELL:
            self._still_talking.discard(sender)
            if self.drained:
                self._notify("drained")
        elif t:
            self._still_talking.add(sender)
            self.on_probe(sender, t)
        elif sender not in self.initial:
            self._still_talking.add(sender)
            self.initial[sender] = value
            if len(self.initial) == len(self._neighbours):
                self._notify("linked")

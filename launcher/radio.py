"""The launcher's side of a radio: it sets one up in the broker, and keeps its record."""

import os
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import zmq

from etcon.analysis.record.rundir import write_failure
from etcon.broker import messages
from etcon.broker.addresses import Address
from etcon.broker.radio import record
from etcon.broker.radio.live import REPORTS, Setup
from etcon.broker.relay import ORDER_MARK, SUBSCRIBE
from etcon.broker.sockets import Socket, Sockets
from etcon.scenarios.scenario import Scenario

_TICK_MS = 10
_ALIVE_EVERY = 25  # ticks


class RadioLink:
    """It has its own thread, since the broker sets its clock by how soon a ping is answered."""

    def __init__(
        self, scenario: Scenario, sockets: Sockets, broker: Sequence[str], folder: Path, wait: float
    ) -> None:
        """`wait` is how long the broker may take to come up."""
        assert scenario.radio_model
        self._scenario, self._folder = scenario, folder
        self._name = os.urandom(messages.RUN_ID_BYTES)
        # Each agent has a run id of its own, by which the broker addresses a frame to it alone.
        self.run_ids = {row.id: os.urandom(messages.RUN_ID_BYTES) for row in scenario.rows}
        listeners: dict[int, list[int]] = {agent: [] for agent in self.run_ids}
        for listener, speaker, _ in scenario.edges:
            listeners[speaker].append(listener)
        stations = tuple((self.run_ids[i], tuple(heard_by)) for i, heard_by in listeners.items())
        self._setup = Setup(
            scenario.radio_model,
            scenario.seed,
            scenario.rows[0].speed,
            scenario.duration,
            scenario.rows[0].digest,
            stations,
        )
        self.trouble: str | None = None  # why the run cannot be completed
        self._orders: list[tuple[Any, ...]] = []
        self._recorded_bytes = 0
        self._answered = self._closing = self._closed = False
        self._socket: Socket = sockets.client(zmq.XSUB)
        self._thread = threading.Thread(target=self._serve, args=(broker[1], wait), daemon=True)
        self._thread.start()

    def start(self, start_ns: int) -> None:
        self._orders.append(("start", start_ns))

    def close(self) -> str | None:
        """Fetch the rest of the record. Returns any trouble."""
        if not self._closing:
            self._orders.append(("close",))
            self._closing = True
        self._thread.join()
        return self.trouble

    def _serve(self, outlet: str, wait: float) -> None:
        with self._socket:
            try:
                if self._connect(outlet, wait):
                    self._converse()
            except OSError as error:
                self.trouble = write_failure(self._folder, error)

    def _connect(self, outlet: str, wait: float) -> bool:
        if outlet.startswith("tcp://"):
            address, deadline = Address.parse(outlet, "--broker"), time.monotonic() + wait
            while not (found := address.wait_until_open(0.2)):
                if self._closing or time.monotonic() > deadline:
                    self.trouble = f"no broker answers at {outlet}. Start `etcon broker` there"
                    return False
            outlet = str(found)
        self._socket.connect(outlet)
        self._socket.send(SUBSCRIBE + self._name)
        self._send("open", self._setup)
        return True

    def _converse(self) -> None:
        # Counted in ticks, so that a freeze of this host is not blamed on the broker.
        patience, silent_ticks = self._scenario.timing.patience, 0
        while not (self._closed or self.trouble):
            while self._orders:
                self._send(*self._orders.pop(0))
            if self._socket.poll(_TICK_MS):
                silent_ticks = 0
                self._take(self._socket.recv()[len(self._name) :])
                continue
            silent_ticks += 1
            if silent_ticks % _ALIVE_EVERY == 0:
                self._send("alive")  # a broker that has restarted answers that it knows no such run
            if silent_ticks * _TICK_MS > 1000 * patience:
                self.trouble = (
                    f"the broker, which runs the radio, was silent for {patience:g} s"
                    if self._answered
                    else f"the broker did not set the radio up within {patience:g} s. It may be an "
                    "older etcon, or have another key. Give it the launcher's etcon and key"
                )

    def _take(self, frame: bytes) -> None:
        try:
            kind, fields = messages.decode_control(frame, REPORTS)
        except messages.MalformedError:
            return
        self._answered = True
        if kind == "ping":
            self._send("pong", *fields, time.monotonic_ns())
        elif kind == "record" and fields[0] == self._recorded_bytes:
            _, data, self._closed = fields
            self._recorded_bytes += len(data)
            with (self._folder / record.PATH).open("ab") as stream:
                stream.write(data)
        else:
            self.trouble = "the broker restarted or was cut off, and the radio was lost with it"

    def _send(self, kind: str, *fields: Any) -> None:
        self._socket.send(ORDER_MARK + self._name + messages.encode_control(kind, *fields))

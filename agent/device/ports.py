"""Bytes to and from a device. Threads carry them, so that no device can block the proxy's loop."""

import os
import queue
import signal
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from threading import Event, Thread
from typing import IO

from etcon.agent.device import addresses, keeper
from etcon.errors import InputError

# What a port reports: bytes of the protocol, bytes of standard error, or why no more will come.
LINES, ERRORS, ENDED = range(3)

_CHUNK = 16384
_BACKLOG = 16  # chunks; beyond that the device has to wait
_SERIAL_WAIT = 0.1


class Port(ABC):
    """`notify` is called, on another thread, when `take` has something."""

    may_lose_lines: bool
    if_silent: str  # advice

    def __init__(self, notify: Callable[[], object]) -> None:
        self._notify = notify
        self._news: queue.Queue[tuple[int, bytes]] = queue.Queue(_BACKLOG)
        self._outbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._closed = Event()
        self.write = self._outbox.put

    def take(self) -> Iterator[tuple[int, bytes]]:
        for _ in range(self._news.qsize()):
            yield self._news.get()

    def close(self) -> None:
        """Blocks for a moment, while the device takes what was written and ends."""
        if not self._closed.is_set():
            self.write(b"")
            self._end()
            self._closed.set()

    @abstractmethod
    def _end(self) -> None: ...

    def _report(self, kind: int, data: bytes) -> None:
        self._news.put((kind, data))
        with suppress(RuntimeError):  # the loop has closed
            self._notify()

    def _keep_writing(self, write: Callable[[bytes], object]) -> None:
        with suppress(OSError):  # the reader sees the same end, and says why
            while data := self._outbox.get():
                write(data)


def open_port(device: str, notify: Callable[[], object]) -> Port:
    address = addresses.parse(device)
    if isinstance(address, addresses.Serial):
        return _SerialPort(address, notify)
    return _ProgramPort(address, notify)


class _ProgramPort(Port):
    may_lose_lines = False
    if_silent = "A program must flush its output after each line"

    def __init__(self, program: addresses.Program, notify: Callable[[], object]) -> None:
        super().__init__(notify)
        self._keeper = subprocess.Popen(
            [sys.executable, "-P", keeper.__file__, str(os.getpid()), *program.arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        self._errors = _start(lambda: self._copy(self._keeper.stderr, ERRORS))
        self._reader = _start(self._read)
        _start(self._write)

    def _copy(self, stream: IO[bytes] | None, kind: int) -> None:
        assert stream
        with stream:
            while data := os.read(stream.fileno(), _CHUNK):
                self._report(kind, data)

    def _read(self) -> None:
        self._copy(self._keeper.stdout, LINES)
        try:
            code = self._keeper.wait(2.0)
        except subprocess.TimeoutExpired:
            self._report(ENDED, b"closed its standard output")
            return
        self._errors.join(keeper.GRACE)  # its last words come first
        names = {128 + number: f" ({number.name})" for number in signal.Signals}
        code = code if code >= 0 else 128 - code
        self._report(ENDED, f"ended with exit code {code}{names.get(code, '')}".encode())

    def _write(self) -> None:
        stream = self._keeper.stdin
        assert stream
        self._keep_writing(lambda data: (stream.write(data), stream.flush()))
        with suppress(OSError):
            stream.close()

    def _end(self) -> None:
        self._reader.join(keeper.GRACE)
        self._keeper.terminate()
        with suppress(subprocess.TimeoutExpired):  # it carries on without the proxy
            self._keeper.wait(3 * keeper.GRACE)


class _SerialPort(Port):
    may_lose_lines = True  # many boards reset when their port is opened

    def __init__(self, address: addresses.Serial, notify: Callable[[], object]) -> None:
        import serial

        super().__init__(notify)
        self.if_silent = f"Check that the board runs, and at {address.baud} baud"
        try:
            self._serial = serial.serial_for_url(
                address.port, address.baud, timeout=_SERIAL_WAIT, exclusive=True
            )
        except (OSError, ValueError, LookupError) as error:
            raise InputError(
                f"{address.port} cannot be opened ({error}). Check its name, that you may use it, "
                "and that no other program has it open"
            ) from error
        self._reader = _start(self._read)
        self._writer = _start(lambda: self._keep_writing(self._serial.write))

    def _read(self) -> None:
        port = self._serial
        data = b""
        try:
            while not self._closed.is_set():
                data += port.read(port.in_waiting or 1)
                if data and (len(data) >= _CHUNK or not port.in_waiting):
                    self._report(LINES, data)
                    data = b""
        except OSError as error:
            self._report(LINES, data)
            self._report(ENDED, f"was disconnected ({error})".encode())
        port.close()

    def _end(self) -> None:
        self._writer.join(keeper.GRACE)
        self._closed.set()
        self._reader.join(keeper.GRACE)


def _start(work: Callable[[], None]) -> Thread:
    thread = Thread(target=work, daemon=True)
    thread.start()
    return thread

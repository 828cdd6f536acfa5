"""Writes a controller's device log from a thread, so that no call waits for the disk."""

import os
import threading
import weakref
from collections import deque
from itertools import count
from pathlib import Path
from typing import TextIO

from etcon.agent.control.vector import Value, coordinates
from etcon.errors import InputError

LogTarget = str | os.PathLike[str] | TextIO
Entry = tuple[float, str, int | None, Value | None, float | None]  # t, event, peer, value, χ

_PERIOD = 0.1  # seconds; a crash of the program loses no more of the log than this


class LogWriter:
    def __init__(self, agent: int, target: LogTarget) -> None:
        entries: deque[Entry] = deque()
        self.add = entries.append
        self._thread = _Thread(agent, entries, target)
        self._thread.start()
        # Also when the program ends, or forgets this controller, without having stopped it.
        self._finish = weakref.finalize(self, self._thread.finish)

    def close(self) -> None:
        self._finish()
        if error := self._thread.error:
            raise OSError(f"The controller's log is cut short, since writing failed: {error}")


class _Thread(threading.Thread):
    def __init__(self, agent: int, entries: deque[Entry], target: LogTarget) -> None:
        super().__init__(name=f"etcon log of agent {agent}", daemon=True)
        self._agent, self._entries, self._done = agent, entries, threading.Event()
        self._stream = _open(Path(target)) if isinstance(target, str | os.PathLike) else target
        self._owned = self._stream is not target
        self.error: Exception | None = None

    def finish(self) -> None:
        self._done.set()
        if self is not threading.current_thread():
            self.join()

    def run(self) -> None:
        lines, last = ["agent,t,event,peer,value,chi\n"], False
        while not last:
            last = self._done.wait(_PERIOD)
            lines += [self._line(self._entries.popleft()) for _ in range(len(self._entries))]
            try:
                if lines and not self.error:  # a later row that fitted would leave a hole
                    self._stream.write("".join(lines))
                    self._stream.flush()
                if last and self._owned:
                    self._stream.close()
            except (OSError, ValueError, TypeError) as error:
                self.error = self.error or error
            lines = []

    def _line(self, entry: Entry) -> str:
        t, event, peer, value, chi = entry
        state = "" if value is None else " ".join(map(repr, coordinates(value)))
        return f"{self._agent},{t!r},{event},{peer or ''},{state},{'' if chi is None else chi}\n"


def _open(path: Path) -> TextIO:
    """An earlier log there moves aside, as agent-3.csv to agent-3.csv.1, so nothing is lost."""
    try:
        if path.is_file() and path.stat().st_size:
            names = (path.with_name(f"{path.name}.{number}") for number in count(1))
            path.rename(next(name for name in names if not name.exists()))
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("w", encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(
            f"Cannot write the log {path}: {error.strerror}. Name a file that you can write."
        ) from error

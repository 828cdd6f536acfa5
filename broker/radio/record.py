"""The arbiter's record of its decisions. docs/radio.md is its specification."""

from typing import Any
from zlib import crc32

import msgpack

from etcon.broker.radio.arbiter import Frame

FORMAT = 1
PATH = "logs/radio.msgpack"  # in the run directory


class Recorder:
    def __init__(self, digest: str, hold: float = 0.0) -> None:
        """`digest` ties it to the scenario. A frame is due out `hold` seconds after its end."""
        self._pack = msgpack.Packer().pack
        self._checksum = 0
        self.pending = bytearray()
        self._write("radio", FORMAT, digest, hold)

    def note(self, frame: Frame[Any], lateness: float = 0.0) -> None:
        """`lateness` is how long after it was due out the frame was passed on."""
        times = frame.stamp, frame.entered, frame.start, frame.end
        self._write("frame", frame.sender, frame.seq, *times, frame.missed_by, lateness)

    def close(self) -> None:
        self._write("close", self._checksum)

    def take(self) -> bytes:
        """What was written since the last call."""
        data = bytes(self.pending)
        self.pending.clear()
        return data

    def _write(self, *record: Any) -> None:
        data = self._pack(record)
        self._checksum = crc32(data, self._checksum)
        self.pending += data

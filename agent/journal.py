"""An agent's log: msgpack records, sealed in chunks. docs/results.md is its specification."""

import struct
from collections.abc import Mapping
from typing import Any, NamedTuple
from zlib import crc32

import msgpack

from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value

FORMAT = 2

# Why a log ends. Only the first two leave it complete.
FINISHED = "finished"
CRASHED = "crashed"  # by a planned fault
STOPPED = "stopped"  # by the launcher
ZENO = "zeno"
DIVERGED = "diverged"
ERROR = "error"


def start_record(row: Row, initial: Mapping[int, Value]) -> tuple[Any, ...]:
    """It ties the log to its scenario. The figures after the digest let an audit name an edit."""
    figures = map(float, (row.repay_gain, row.sigma, row.delta, row.tau))
    return ("start", FORMAT, row.id, row.x0, sorted(initial.items()), row.digest, *figures)


def with_time(checksum: int, t: float) -> int:
    """A seal's checksum covers its own time too, which no later seal may follow to cover."""
    return crc32(struct.pack(">d", t), checksum)


class Progress(NamedTuple):
    """Sent with each chunk, for the live view. The audit never reads it."""

    x: Value
    broadcasts: int = 0
    worst_delay: float = 0.0
    misses: int = 0


class Journal:
    """Writing a record only appends to a list; packing waits for a quiet moment."""

    def __init__(self) -> None:
        self.records: list[tuple[Any, ...]] = []
        self.write = self.records.append
        self._checksum = 0

    def seal(self, now: float) -> bytes:
        """The records so far, then a seal: nothing before `now` is missing, and their checksum."""
        # As one list, less its header: a call for each record would take twice as long.
        packer = msgpack.Packer()
        header = packer.pack_array_header(len(self.records))
        data = packer.pack(self.records)[len(header) :]
        self.records.clear()
        self._checksum = crc32(data, self._checksum)
        seal = packer.pack(("seal", now, with_time(self._checksum, now)))
        self._checksum = crc32(seal, self._checksum)
        return data + seal

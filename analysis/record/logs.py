"""Reads one agent's log, as far as it is sound."""

from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from types import NoneType
from typing import Any
from zlib import crc32

import msgpack

from etcon.agent.control.vector import Vector

Record = tuple[Any, ...]

_LARGEST = 1e140  # above the χ at which a diverging agent stops, and its square is finite

# A letter a field: integer, float, string, value (a state), list. Capitals may be nil.
_FIELDS = {
    "start": "iivl",
    "send": "iffFvFV",
    "apply": "fiifvV",
    "skip": "fiis",
    "late": "fffi",
    "clock": "fff",
    "halt": "fssVFFV",
    "close": "i",
    "seal": "fi",
}


def _signatures(value_type: type) -> set[tuple[Any, ...]]:
    types = {"i": int, "f": float, "s": str, "v": value_type, "l": tuple}
    return {
        (kind, str, *choice)
        for kind, letters in _FIELDS.items()
        for choice in product(*([types[c.lower()], NoneType][: 1 + c.isupper()] for c in letters))
    }


_SCALAR, _VECTOR = _signatures(float), _signatures(tuple)


@dataclass
class Log:
    records: list[Record] = field(default_factory=list)
    cut: str | None = None  # why it is not whole
    faults: list[str] = field(default_factory=list)  # signs that it was changed after writing


def read_log(path: Path, dimension: int | None) -> Log:
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        return Log(cut="it is missing")
    except OSError as error:
        return Log(cut=f"it cannot be read ({error.strerror})")
    return parse_log(data, dimension)


def parse_log(data: bytes, dimension: int | None) -> Log:
    log = Log()
    # No honest length exceeds the file's, and a garbled one must not be allocated.
    unpacker = msgpack.Unpacker(use_list=False, max_buffer_size=max(len(data), 64))
    unpacker.feed(data)
    position = checked = checksum = 0
    try:
        for raw in unpacker:
            record = _validated(raw, dimension)
            if record[0] == "seal":
                checksum, checked = crc32(data[checked:position], checksum), position
                if checksum != record[2] and not log.faults:
                    log.faults.append(f"its checksum fails at t = {record[1]:.3f}: it was altered")
            log.records.append(record)
            position = unpacker.tell()
    except (ValueError, TypeError, LookupError, OverflowError):
        log.cut = f"it is unreadable from byte {position}"
        return log
    if position < len(data):
        log.cut = "its last record is torn"
    elif [record[0] for record in log.records[-2:]] != ["close", "seal"]:
        log.cut = "it stops before its closing record"
    return log


def _validated(record: Any, dimension: int | None) -> Record:
    signature = (record[0], *map(type, record))
    if type(record) is not tuple or signature not in (_VECTOR if dimension else _SCALAR):
        raise ValueError
    for part in record:
        if type(part) is float and not -_LARGEST < part < _LARGEST:
            raise ValueError
    if record[0] == "start":
        *head, x0, initial = record
        pairs = {int(sender): _value(value, dimension) for sender, value in initial}
        return (*head, _value(x0, dimension), pairs)
    if dimension:
        return tuple(_value(part, dimension) if type(part) is tuple else part for part in record)
    return record


def _value(raw: Any, dimension: int | None) -> Any:
    parts = raw if dimension else (raw,)
    if len(parts) != (dimension or 1) or not all(
        type(part) is float and abs(part) < _LARGEST for part in parts
    ):
        raise ValueError
    return Vector(raw) if dimension else raw

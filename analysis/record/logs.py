"""Reads one agent's log, as far as it is sound."""

from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import chain, compress, product, zip_longest
from math import hypot, nan, prod
from operator import itemgetter
from pathlib import Path
from types import NoneType
from typing import Any
from zlib import crc32

import msgpack
import numpy as np
from numpy.typing import NDArray

from etcon.agent.control.vector import Vector
from etcon.agent.journal import with_time

Record = tuple[Any, ...]
Columns = dict[str, NDArray[np.float64]]

_LARGEST = 1e140  # above the χ at which a diverging agent stops, and its square is finite

# A letter a field: integer, float, string, value (a state), list. Capitals may be nil.
_FIELDS = {
    "start": ("iivl", "iivlsffff"),
    "send": ("iffFvFV",),
    "apply": ("fiifvV", "fiifvVi"),
    "skip": ("fiis",),
    "drop": ("fi",),
    "body": ("fvFl",),
    "row": ("fi",),
    "late": ("fffi",),
    "clock": ("fff",),
    "halt": ("fssVFFV",),
    "boot": ("fv",),
    "close": ("i",),
    "seal": ("fi",),
}
KINDS = {kind: code for code, kind in enumerate(_FIELDS)}

_UNREADABLE = (ValueError, TypeError, LookupError, OverflowError)
# The records that make up most of a log, and the names of their fields.
_BULK = {
    "send": ("seq", "t", "t_sent", "due", "value", "chi", "push"),
    "apply": ("t", "sender", "seq", "t_from", "value", "integral", "stretch"),
}
_NESTED = frozenset({"start", "body"})


@cache
def _signatures(value_type: type) -> dict[tuple[Any, ...], Callable[[Record], Any]]:
    """Each record's allowed types, and how to pick its floats out."""
    types = {"i": int, "f": float, "s": str, "v": value_type, "l": tuple}
    return {
        (kind, str, *choice): _floats_of(choice)
        for kind, forms in _FIELDS.items()
        for letters in forms
        for choice in product(*([types[c.lower()], NoneType][: 1 + c.isupper()] for c in letters))
    }


def _floats_of(types: tuple[type, ...]) -> Callable[[Record], Any]:
    places = [place for place, kind in enumerate(types, 1) if kind is float]
    return itemgetter(*places, *places[: len(places) == 1]) if places else lambda record: ()


@dataclass
class Log:
    dimension: int | None
    records: list[Record] = field(default_factory=list)
    cut: str | None = None  # why it is not whole
    faults: list[str] = field(default_factory=list)  # signs that it was changed after writing
    _columns: dict[str, Columns] = field(default_factory=dict)

    @cached_property
    def kinds(self) -> NDArray[np.uint8]:
        """Each record's place in KINDS."""
        names = map(itemgetter(0), self.records)
        return np.frombuffer(bytes(map(KINDS.__getitem__, names)), np.uint8)

    def columns(self, kind: str) -> Columns:
        """The sends or the applies, as floats by field. NaN is nil, and a state is a row."""
        if kind not in self._columns:
            own = self.kinds == KINDS[kind]
            own[:1] = False  # the first is the start, whatever it says
            records = list(compress(self.records, own.tobytes()))
            self._columns[kind] = _as_columns(records, kind, self.dimension)
        return self._columns[kind]


def read_log(path: Path, dimension: int | None) -> Log:
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        return Log(dimension, cut="it is missing")
    except OSError as error:
        return Log(dimension, cut=f"it cannot be read ({error.strerror})")
    return parse_log(data, dimension)


def parse_log(data: bytes, dimension: int | None) -> Log:
    if not dimension:
        # A whole log is checked by columns, which is quick. Only a damaged one needs to say where.
        with suppress(*_UNREADABLE):
            log = _parse(data, dimension, unchecked=_BULK)
            if not log.cut and log.records[0][0] not in _BULK:
                for kind in _BULK:
                    log.columns(kind)
                return log
    return _parse(data, dimension, unchecked=())


def _parse(data: bytes, dimension: int | None, unchecked: Container[str]) -> Log:
    log = Log(dimension)
    # No honest length exceeds the file's, and a garbled one must not be allocated.
    unpacker = msgpack.Unpacker(use_list=False, max_buffer_size=max(len(data), 64))
    unpacker.feed(data)
    position = checked = checksum = 0
    signatures, keep, tell = (
        _signatures(tuple if dimension else float),
        log.records.append,
        unpacker.tell,
    )
    try:
        for record in unpacker:
            kind = record[0]
            if kind not in unchecked:
                floats = signatures[(kind, *map(type, record))](record)
                if type(record) is not tuple or not hypot(*floats) < _LARGEST:
                    raise ValueError
                if kind == "seal":
                    checksum, checked = crc32(data[checked:position], checksum), position
                    # Format 1 left the time out.
                    if record[2] not in (with_time(checksum, record[1]), checksum):
                        text = f"its checksum fails at t = {record[1]:.3f}: it was altered"
                        log.faults = log.faults or [text]
                    if log.records and log.records[-1][0] == "close":  # a reboot starts afresh
                        checksum, checked = 0, tell()
                elif dimension or kind in _NESTED:
                    record = _with_states(record, dimension)
            keep(record)
            position = tell()
    except _UNREADABLE:
        log.cut = f"it is unreadable from byte {position}"
        return log
    if position < len(data):
        log.cut = "its last record is torn"
    elif [record[0] for record in log.records[-2:]] != ["close", "seal"]:
        log.cut = "it stops before its closing record"
    return log


def _as_columns(own: list[Record], kind: str, dimension: int | None) -> Columns:
    """Raises ValueError for what the record-by-record check would refuse."""
    forms, lengths = _FIELDS[kind], set(map(len, own))
    if not lengths <= {len(letters) + 1 for letters in forms}:
        raise ValueError
    length = max(lengths, default=1)
    if len(lengths) > 1:  # the one optional field is the stretch
        own = [record if len(record) == length else (*record, 1) for record in own]
    flat = list(chain.from_iterable(own))
    fields = [flat[place::length] for place in range(1, length)]
    types = {"i": int, "f": float, "v": Vector if dimension else float}
    columns = {}
    for name, letter, values in zip_longest(_BULK[kind], forms[-1], fields):
        shape = (len(own), dimension or 1) if letter in "vV" else (len(own),)
        if values is None:
            columns[name] = np.ones(shape)
            continue
        found = set(map(type, values))
        nil = NoneType in found
        if not found <= {types[letter.lower()], NoneType} or (nil and letter.islower()):
            raise ValueError
        if found == {NoneType}:
            columns[name] = np.full(shape, nan)
            continue
        nils = values.count(None) if nil else 0
        if nil and dimension and letter == "V":
            values = [value or (nan,) * dimension for value in values]
        if dimension and letter in "vV":
            values = chain.from_iterable(values)
        columns[name] = column = np.fromiter(values, float, prod(shape)).reshape(shape)
        if not dimension and (np.abs(column) < _LARGEST).sum() + nils < len(own):
            raise ValueError
    return columns


def _with_states(record: Record, dimension: int | None) -> Record:
    if record[0] == "start":
        pairs = {int(sender): _value(value, dimension) for sender, value in record[4]}
        return (*record[:3], _value(record[3], dimension), pairs, *record[5:])
    if record[0] == "body":
        kind, t, position, heading, state = record
        return (kind, t, _value(position, dimension), heading, tuple(_value(state, len(state))))
    return tuple(_value(part, dimension) if type(part) is tuple else part for part in record)


def _value(raw: Any, dimension: int | None) -> Any:
    parts = raw if dimension else (raw,)
    if len(parts) != (dimension or 1) or not all(
        type(part) is float and abs(part) < _LARGEST for part in parts
    ):
        raise ValueError
    return Vector(raw) if dimension else raw

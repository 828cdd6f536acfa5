"""The wire format. docs/protocol.md is its specification."""

from math import inf, isfinite
from typing import Any

import msgpack

from etcon.broker.broadcast import MAX_STRETCH
from etcon.broker.broadcast import Broadcast as Broadcast
from etcon.broker.control_table import CONTROL

PROTOCOL = 2
MAX_DATA_BYTES = 64 * 1024
MAX_CONTROL_BYTES = 8 * 1024 * 1024
RUN_ID_BYTES = 8
TOPIC_BYTES = RUN_ID_BYTES + 4

PROBE = 0  # the sequence number that carries an initial value
FAREWELL = -1  # the sequence number that says nothing more will follow

Table = dict[str, tuple[type | tuple[type, ...], ...]]  # each kind of message, and its fields


class MalformedError(Exception):
    """A frame that no etcon peer of this version would send."""


class VersionError(MalformedError):
    """A frame of another protocol version, which is `args[0]`."""


def version_clash(peer: str, error: VersionError) -> str:
    return (
        f"{peer} speaks protocol version {error.args[0]}, and this etcon speaks {PROTOCOL}. "
        "Install the same etcon on every host"
    )


def topic(run_id: bytes, sender: int) -> bytes:
    """Fixed width, because subscriptions match by prefix. The run id lets runs share a broker."""
    return run_id + sender.to_bytes(4, "big")


class BroadcastCodec:
    """Encodes and checks the data frames of one run."""

    def __init__(self, run_id: bytes, dimension: int | None, keep_average: bool) -> None:
        self._run_id = run_id
        self._dimension = dimension
        self._keep_average = keep_average
        self._pack = msgpack.Packer().pack

    # These two run at every broadcast on cold caches, where each further call costs microseconds.
    def encode(self, message: Broadcast) -> bytes:
        sender, seq, t, value, integral, stretch = message
        body: bytes = self._pack((PROTOCOL, seq, t, value, integral, stretch))
        return self._run_id + sender.to_bytes(4, "big") + body

    def decode(self, frame: bytes) -> Broadcast:
        message = _, seq, _, value, integral, stretch = read_frame(frame)
        if not (
            frame[:RUN_ID_BYTES] == self._run_id
            and self._is_state(value)
            and (self._is_state(integral) if self._keep_average and seq > 0 else integral is None)
            and type(stretch) is int
            and 1 <= stretch <= MAX_STRETCH
        ):
            raise MalformedError
        return message

    def _is_state(self, value: object) -> bool:
        if self._dimension is None:
            return type(value) is float and -inf < value < inf
        return (
            type(value) is tuple and len(value) == self._dimension and all(map(_is_finite, value))
        )


def read_frame(frame: bytes) -> Broadcast:
    """A data frame of any run. Only its run's codec can check the states in it."""
    if len(frame) > MAX_DATA_BYTES:
        raise MalformedError
    fields = seq, t, _, _, _ = _unpack(frame[TOPIC_BYTES:], 5)
    if not (type(seq) is int and FAREWELL <= seq < 2**31 and type(t) is float and -inf < t < inf):
        raise MalformedError
    sender = int.from_bytes(frame[RUN_ID_BYTES:TOPIC_BYTES], "big")
    return tuple.__new__(Broadcast, (sender, *fields))


def encode_control(kind: str, *fields: Any) -> bytes:
    frame: bytes = msgpack.packb((PROTOCOL, kind, fields))
    if len(frame) > MAX_CONTROL_BYTES:
        # The peer would drop it, or cut the connection for good.
        raise ValueError(f"a {kind} message of {len(frame)} bytes exceeds {MAX_CONTROL_BYTES}")
    return frame


def decode_control(frame: bytes, table: Table = CONTROL) -> tuple[str, tuple[Any, ...]]:
    if len(frame) > MAX_CONTROL_BYTES:
        raise MalformedError
    kind, fields = _unpack(frame, 2)
    types = table.get(kind) if type(kind) is str else None
    if types is None or type(fields) is not tuple or len(fields) != len(types):
        raise MalformedError
    for field, expected in zip(fields, types, strict=True):
        if not isinstance(field, expected) or (expected is float and not _is_finite(field)):
            raise MalformedError
    return kind, fields


def _unpack(data: bytes, length: int) -> tuple[Any, ...]:
    try:
        fields = msgpack.unpackb(data, use_list=False)
    except (ValueError, TypeError, OverflowError) as error:
        raise MalformedError from error
    if type(fields) is not tuple or not fields or type(fields[0]) is not int:
        raise MalformedError
    if fields[0] != PROTOCOL:
        raise VersionError(fields[0])
    if len(fields) != length + 1:
        raise MalformedError
    return fields[1:]


def _is_finite(number: object) -> bool:
    return type(number) is float and isfinite(number)

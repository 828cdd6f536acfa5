"""The radio's record, read back: when each frame was on the air, and who missed it."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any
from zlib import crc32

import msgpack
import numpy as np

from etcon.analysis.replay.trace import Floats, Table, Trace
from etcon.broker.radio import record
from etcon.broker.radio.model import RadioModel
from etcon.scenarios.scenario import Scenario

THROUGH, COLLIDED, GIVEN_UP, UNRECORDED = range(4)

NEVER = -1  # the start of a frame that was given up
# Times are nanoseconds of model time, but for `lateness`. `missed` counts listeners.
FRAME = np.dtype(
    [(name, "i8") for name in ("sender", "seq", "stamp", "entered", "start", "end", "missed")]
    + [("lateness", "f8")]
)

_ROUNDING = 1000  # nanoseconds


@dataclass
class Channel:
    model: RadioModel
    traces: list[Trace]
    sent: list[Floats]  # for each agent, the times of the messages that it logged
    frames: Table = field(default_factory=lambda: np.empty(0, FRAME))  # by sender, then in order
    missed: dict[tuple[int, int], list[int]] = field(default_factory=dict)  # listener, sender: seqs
    hold: float = 0.0  # how long after its end a frame was due out of the broker
    cut: str | None = None  # why the record is not whole
    faults: list[str] = field(default_factory=list)  # signs that it is not this run's, as written

    def frames_of(self, sender: int) -> Table:
        return self.frames[self._first_frame[sender - 1] : self._first_frame[sender]]

    def passage(self, receiver: int, sender: int) -> tuple[Table, Floats]:
        """For each message of `sender`: its fate on the way to `receiver`, and the time it took."""
        times = self.sent[sender - 1]
        count = len(times)
        fate, delay = np.full(count, UNRECORDED), np.zeros(count)
        frames = self.frames_of(sender)
        frames = frames[frames["seq"] <= count]
        index = frames["seq"] - 1
        fate[index] = np.where(frames["start"] == NEVER, GIVEN_UP, THROUGH)
        missed = np.array(self.missed.get((receiver, sender), ()), int)
        fate[missed[missed <= count] - 1] = COLLIDED
        # The sender goes by its own clock, and the broker by the launcher's.
        ahead, _ = self.traces[sender - 1].clock_error(times[index])
        delay[index] = frames["end"] / 1e9 - (times[index] - ahead)
        return fate, delay

    @cached_property
    def aired(self) -> Table:
        """The frames that got the channel, by their start."""
        aired: Table = self.frames[self.frames["start"] != NEVER]
        return aired[np.argsort(aired["start"], kind="stable")]

    @cached_property
    def horizon(self) -> float:
        return max(trace.horizon for trace in self.traces)

    @cached_property
    def airtime(self) -> list[float]:
        """Each agent's seconds on the air, with the frames still waiting at the end."""
        frames = np.bincount(self.aired["sender"], minlength=len(self.traces) + 1)[1:]
        return [count * self.model.frame_time for count in frames.tolist()]

    @cached_property
    def access_delays(self) -> Floats:
        """For each frame in `aired`, the wait from handing it over to its first bit."""
        delays: Floats = (self.aired["start"] - self.aired["stamp"]) / 1e9
        return delays

    @cached_property
    def displaced(self) -> Table:
        """The frames that reached the arbiter too late to contend at their own time."""
        late: Table = self.frames[self.frames["entered"] - self.frames["stamp"] > _ROUNDING]
        return late

    def busy_until(self, times: Floats) -> Floats:
        """For how long the channel had carried at least one frame, by each time."""
        start, end = self.aired["start"] / 1e9, self.aired["end"] / 1e9
        if not len(start):
            return np.zeros_like(times)
        end[:-1] = np.minimum(end[:-1], start[1:])  # frames are equally long, so this is the union
        total = np.cumsum(end - start)
        corners = np.column_stack([start, end]), np.column_stack([total - (end - start), total])
        return np.asarray(np.interp(times, corners[0].ravel(), corners[1].ravel()))

    def summary(self) -> dict[str, Any]:
        delays, horizon = self.access_delays, self.horizon
        quantiles = np.quantile(delays, (0.5, 0.99, 1)).tolist() if len(delays) else [None] * 3
        busy = float(self.busy_until(np.array([horizon]))[0])
        return {
            **self.model._asdict(),
            "frame_time": self.model.frame_time,
            "utilisation": busy / horizon if horizon else 0.0,
            "access_delay": dict(zip(("p50", "p99", "max"), quantiles, strict=True)),
            "late_frames": len(self.displaced),
            "max_lateness": float(self.frames["lateness"].max(initial=0.0)),
        }

    @cached_property
    def _first_frame(self) -> Table:
        return np.searchsorted(self.frames["sender"], np.arange(1, len(self.traces) + 2))


def load_channel(
    folder: Path, scenario: Scenario, traces: list[Trace], sends: Table
) -> Channel | None:
    """None for a scenario without a radio. A damaged record is read as far as it is sound."""
    if not scenario.radio_model:
        return None
    sent = np.split(sends["t"], np.searchsorted(sends["agent"], np.arange(2, scenario.size + 1)))
    channel = Channel(scenario.radio_model, traces, sent)
    try:
        _parse((folder / record.PATH).read_bytes(), scenario, channel)
    except FileNotFoundError:
        channel.cut = "it is missing"
    except OSError as error:
        channel.cut = f"it cannot be read ({error.strerror})"
    return channel


def _parse(data: bytes, scenario: Scenario, channel: Channel) -> None:
    # No honest length exceeds the file's, and a garbled one must not be allocated.
    unpacker = msgpack.Unpacker(use_list=False, max_buffer_size=max(len(data), 64))
    unpacker.feed(data)
    frames, missed, position = [], defaultdict(list), 0
    channel.cut = "it stops before its closing record"
    try:
        for entry in unpacker:
            match entry:
                case ("frame", *fields) if position:
                    frames.append(_frame(scenario.size, *fields))
                    for listener in fields[6]:
                        missed[listener, fields[0]].append(fields[1])
                case ("radio", record.FORMAT, str(digest), float(hold)) if (
                    not position and 0 <= hold < 1e12
                ):
                    channel.hold = hold
                    if digest != scenario.rows[0].digest:
                        channel.faults.append("is of another scenario")
                case ("close", int(checksum)) if position:
                    channel.cut = None
                    if checksum != crc32(data[:position]) or unpacker.tell() != len(data):
                        channel.faults.append("fails its checksum: it was altered")
                    break
                case _:
                    raise ValueError
            position = unpacker.tell()
    except (ValueError, TypeError, OverflowError):
        channel.cut = f"it is unreadable from byte {position}"
    table = np.array(frames, FRAME)
    channel.frames, channel.missed = table[np.argsort(table["sender"], kind="stable")], dict(missed)


def _frame(agents: int, *fields: Any) -> tuple[Any, ...]:
    sender, seq, stamp, entered, start, end, missed, lateness = fields
    whole = (sender, seq, stamp, entered, NEVER if start is None else start, end)
    if not (
        type(missed) is tuple
        and all(type(number) is int and abs(number) < 2**62 for number in (*whole, *missed))
        and 1 <= sender <= agents
        and seq >= 1
        and type(lateness) is float
        and 0 <= lateness < 1e12
    ):
        raise ValueError
    return (*whole, len(missed), lateness)

"""The radio in virtual time: the broker's arbiter and record, without its clock."""

from collections.abc import Callable, Mapping, Sequence

from etcon.broker.broadcast import Broadcast
from etcon.broker.radio.arbiter import Arbiter
from etcon.broker.radio.record import Recorder
from etcon.scenarios.scenario import Scenario

_CHUNK_BYTES = 64 * 1024


class VirtualRadio:
    """Passes the record, chunk by chunk, to `write`."""

    def __init__(
        self,
        scenario: Scenario,
        listeners: Mapping[int, Sequence[int]],
        write: Callable[[bytes], None],
    ) -> None:
        assert scenario.radio_model
        self._arbiter: Arbiter[Broadcast] = Arbiter(scenario.radio_model, scenario.seed, listeners)
        self._recorder = Recorder(scenario.digest)
        self._write = write

    @property
    def wake_at(self) -> float:
        return self._arbiter.wake_at

    def send(self, message: Broadcast) -> None:
        self._arbiter.submit(message.t, message.sender, message.seq, message)

    def arrivals(self, until: float) -> list[tuple[Broadcast, Sequence[int]]]:
        """Each message whose frame ends by then, and those who hear it."""
        if len(self._recorder.pending) > _CHUNK_BYTES:
            self._write(self._recorder.take())
        frames = list(self._arbiter.advance(until))
        for frame in frames:
            self._recorder.note(frame)
        return [(frame.cargo, frame.heard_by) for frame in frames]

    def close(self) -> None:
        self._recorder.close()
        self._write(self._recorder.take())

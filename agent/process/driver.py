"""What an agent process needs of whatever does the agent's work between the start and the halt."""

from typing import Protocol

from etcon.agent.control.row import Boot


class Driver(Protocol):
    """It posts "halted" to the uplink, with the reason and detail, when the agent stops."""

    @property
    def boot(self) -> Boot | None:
        """After a planned crash, where the agent's next process starts."""

    def start(self, start_ns: int) -> None:
        """`start_ns` is this host's clock at t = 0."""

    def stop(self, detail: str = "") -> None: ...

    def log_clock(self, ahead_ns: float, bound_ns: float) -> None: ...

    def flush(self) -> None:
        """Hand in the log so far, which is also a sign of life."""

    def close(self, rejected: int) -> None:
        """End the log, and hand in the rest. `rejected` counts malformed frames."""

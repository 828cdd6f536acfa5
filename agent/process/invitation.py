"""What an agent process knows before it has joined, and how it can end."""

from enum import IntEnum
from typing import NamedTuple, NoReturn, Protocol


class Invitation(NamedTuple):
    launcher: str  # the control socket's endpoint
    key: str | None = None
    # A launcher that started this process shares its clock and files, and outlives it.
    local: bool = True
    folder: str | None = None  # for an ipc socket; without one, the agent publishes over TCP
    interface: str = "127.0.0.1"
    advertise: str | None = None  # the host by which others reach it, if not `interface`
    id: int | None = None
    seat: str = ""  # by which the launcher knows an agent's next process, after a reboot
    crowded: bool = False  # so many agents share the cores that each wake-up counts
    device: str | None = None  # what takes the agent's place, from this host's command line


class Exit(IntEnum):
    DONE = 0
    REFUSED = 2
    INCOMPLETE = 3
    PLANNED_CRASH = 86
    PLANNED_REBOOT = 87


class Faults(Protocol):
    """How a process carries out the faults that the scenario plans for it."""

    def stall(self, until_ns: int) -> None: ...

    def crash(self, code: Exit) -> NoReturn: ...

"""What a scenario cannot ask of a device."""

from collections.abc import Iterator

from etcon.agent.control.row import Row
from etcon.errors import InputError


def require_fit(row: Row) -> None:
    if reasons := list(_misfits(row)):
        raise InputError(f"A device cannot be agent {row.id}. {' '.join(reasons)}")


def _misfits(row: Row) -> Iterator[str]:
    if row.leader:
        yield "It is a leader, which has no trigger to judge. Make a follower the device."
    elif row.law != "miet":
        yield "A device's log is judged by the paper's law alone. Leave law out."
    if row.keep_average:
        yield "A device's messages carry no running sums. Leave network.keep_average out."
    if row.tolerance is not None:
        yield (
            "A device's messages cannot announce a longer heartbeat, so it cannot rest. Leave "
            "agents.tolerance out."
        )
    if row.plant:
        yield "A device brings its own body, which etcon cannot move. Leave [plant] out."
    if row.disturbance:
        yield "etcon cannot push a device's state. Set this agent's disturbance to 0."
    if row.speed != 1:
        yield "A device runs on its own clock, in real time. Leave speed at 1."
    if row.lag[1] > 0 or row.poll is not None:
        yield "A device's delays are its own. Leave timing.lag and timing.poll out."
    if row.stalls or row.crashes:
        yield "etcon cannot stall, crash or reboot a device. Plan that fault for another agent."

"""The launcher's part in devices: refusing those that cannot fit, and keeping what they print."""

from collections.abc import Iterable
from pathlib import Path

from etcon.agent.device.limits import require_fit
from etcon.analysis.record import rundir
from etcon.errors import InputError
from etcon.scenarios.scenario import Scenario


def require_places(scenario: Scenario, agents: Iterable[int], *, local: bool) -> None:
    for agent in agents:
        if not local:
            raise InputError(
                "With --listen, this command starts nothing. Attach the device where it is, with "
                f"`etcon agent --join URL --device {agent}=…`."
            )
        if not 1 <= agent <= scenario.size:
            raise InputError(
                f"--device names agent {agent}, but this scenario has agents 1 to {scenario.size}."
            )
        require_fit(scenario.rows[agent - 1])


def keep(folder: Path, agent: int, rows: bytes, output: bytes) -> None:
    files = {rundir.device_log_path(folder, agent): rows, folder / "output.txt": output}
    for path, data in files.items():
        if data:
            with path.open("ab") as stream:
                stream.write(data)

"""From a user's device logs to a run directory that holds them, and back."""

import os
from collections.abc import Iterable
from pathlib import Path
from zlib import crc32

import numpy as np

from etcon.analysis.devices.reading import read_logs
from etcon.analysis.devices.rows import DeviceLog
from etcon.analysis.formatting import seconds
from etcon.analysis.record import rundir
from etcon.errors import InputError
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.text.messages import Remarks, some

# Even the shortest gap between sends is this many heartbeats only if t is not in seconds.
_ABSURD = 20

# What `take_in` last stored, by agent and checksum, to spare the audit from parsing it again.
_just_stored: dict[tuple[int, int], DeviceLog] = {}


def take_in(
    scenario: Scenario,
    paths: Iterable[str | os.PathLike[str]],
    out: str | os.PathLike[str] | None,
    remarks: Remarks,
) -> Path:
    """Returns the run directory, ready for the audit. Logs that are refused leave none."""
    _require_judgeable(scenario)
    logs = read_logs(_files(paths, remarks), scenario, remarks)
    for log in logs.values():
        _require_sound(log, scenario)
    contents = ["".join(log.lines()).encode() for log in logs.values()]
    writer = rundir.RunWriter(scenario, out, "audit")
    try:
        checksums = [crc32(data) for data in contents]
        notes = [*scenario.notes, *remarks.notes]
        writer.update(devices=list(logs), checksums=checksums, notes=notes)
        for agent, data in zip(logs, contents, strict=True):
            rundir.device_log_path(writer.folder, agent).write_bytes(data)
        writer.finish()
        _just_stored.clear()
        _just_stored.update(zip(zip(logs, checksums, strict=True), logs.values(), strict=True))
    except OSError as error:
        writer.give_up(rundir.write_failure(writer.folder, error))
    return writer.folder


def stored_log(
    folder: Path, agent: int, checksum: int, scenario: Scenario
) -> tuple[DeviceLog | None, str | None]:
    """The log if it can be read, and what is wrong with it."""
    path = rundir.device_log_path(folder, agent)
    if not path.exists():
        return None, None
    found = crc32(path.read_bytes())
    try:
        log = _just_stored.pop((agent, found), None)
        log = log or read_logs([path], scenario, Remarks()).get(agent)
    except InputError as error:
        return None, f"its log was altered: {error}"
    altered = None if found == checksum else "its checksum fails: it was altered"
    return log if log and len(log.sends) else None, altered


def _files(paths: Iterable[str | os.PathLike[str]], remarks: Remarks) -> list[Path]:
    """A folder stands for the CSV files in it."""
    files = []
    for path in map(Path, paths):
        if not path.is_dir():
            files.append(path)
        elif (path / "run.json").exists():
            raise InputError(f"{path} is a run directory. Audit it again with `etcon check`.")
        elif inside := sorted(path.glob("*.[cC][sS][vV]")):
            files += inside
            if earlier := sorted(file.name for file in path.glob("*.csv.[0-9]*")):
                remarks.notes.append(
                    f"{path} also holds {some(earlier)}, from before a restart. Only the latest "
                    "logs are judged; name an earlier one to audit it."
                )
        else:
            raise InputError(f"The folder {path} holds no CSV file. Name the logs themselves.")
    if not files:
        raise InputError("There is no log to audit. Name at least one file.")
    return list({file.resolve(): file for file in files}.values())


def _require_judgeable(scenario: Scenario) -> None:
    if scenario.law != "miet":
        raise InputError(
            f"A device log is judged by the paper's law alone, and this scenario's law is "
            f'{scenario.law}. Leave agents.law out, or set it to "miet".'
        )
    if scenario.network.keep_average:
        raise InputError(
            "A device log does not hold the running sums of network.keep_average, so they cannot "
            "be judged. Set network.keep_average = false."
        )


def _require_sound(log: DeviceLog, scenario: Scenario) -> None:
    row, who = scenario.rows[log.agent - 1], scenario.label(log.agent)
    if not len(log.sends):
        raise InputError(
            f"{log.file[-1]}, line {log.line[-1]}: the log of {who} ends without any send, so it "
            "has no start. Log the first broadcast too."
        )
    gaps = np.diff(log.t[log.sends])
    if len(gaps) > 1 and gaps.min() > _ABSURD * max(row.heartbeat or 0.0, 2 * row.time_scale):
        second = log.sends[1]
        raise InputError(
            f"{log.file[second]}, line {log.line[second]}: no two sends of {who} are less than "
            f"{seconds(gaps.min())} apart, so t is probably not in seconds. Give its unit in a "
            "first line, as in agent,t (ms),event,peer,value."
        )

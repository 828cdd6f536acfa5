"""What `--device` names: a program, or a serial port. Nothing but a command line may name one."""

import os
import re
import shlex
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from etcon.errors import InputError

_FORMS = "Write --device 3='./firmware --flag', or --device 3=serial:/dev/ttyUSB0@115200."


class Program(NamedTuple):
    arguments: list[str]


class Serial(NamedTuple):
    port: str  # or any URL that pyserial opens
    baud: int = 115200


def numbered(flags: Iterable[str]) -> dict[int, str]:
    """Each agent's device, from flags of the form AGENT=DEVICE."""
    devices: dict[int, str] = {}
    for flag in flags:
        if not _is_numbered(flag):
            raise InputError(f"--device {flag} does not begin with an agent's number. {_FORMS}")
        agent, _, device = flag.partition("=")
        if int(agent) in devices:
            raise InputError(f"--device names agent {int(agent)} twice. Give it one device.")
        address = parse(device)
        if isinstance(address, Serial) and address in map(parse, devices.values()):
            raise InputError(f"--device names {address.port} twice. Give each agent its own port.")
        devices[int(agent)] = device
    return devices


def joining(flags: Sequence[str], agent: int | None, count: int) -> dict[int | None, str]:
    """For `etcon agent`, where one device may also go by --id, or take any place that is free."""
    if flags and count > 1:
        raise InputError("--count cannot go with --device. Repeat --device AGENT=… instead.")
    if len(flags) == 1 and not _is_numbered(flags[0]):
        parse(flags[0])
        return {agent: flags[0]}
    devices = numbered(flags)
    if devices and agent and list(devices) != [agent]:
        raise InputError(f"--id {agent} and --device name different agents. Leave --id out.")
    return dict(devices.items())


def _is_numbered(flag: str) -> bool:
    return bool(re.match(r" *[0-9]{1,9} *=", flag))


def parse(device: str) -> Program | Serial:
    if not device.startswith("serial:"):
        return _program(device)
    port = device.removeprefix("serial:")
    head, at, baud = port.rpartition("@")
    if at and head and re.fullmatch("[1-9][0-9]{0,8}", baud):
        return Serial(head, int(baud))
    if not port or (at and "/" not in baud):
        raise InputError(f"--device {device} needs a port, and after @ a whole number. {_FORMS}")
    return Serial(port)


def _program(device: str) -> Program:
    if re.fullmatch(r"(/dev/(tty|cu\.|pts/|serial/)|COM\d|(socket|rfc2217)://)\S*", device):
        raise InputError(f"--device {device} looks like a port. Write serial:{device}.")
    if os.name != "posix":
        raise InputError("A program as a device needs Linux or macOS. Here, use serial:PORT.")
    try:
        arguments = shlex.split(device)
    except ValueError as error:
        raise InputError(f"--device {device}: {str(error).lower()}. {_FORMS}") from None
    if not arguments:
        raise InputError(f"--device names no program. {_FORMS}")
    name = arguments[0] = os.path.expanduser(arguments[0])  # noqa: PTH111 (Path would drop "./")
    if shutil.which(name):
        return Program(arguments)
    if not Path(name).is_file():
        remedy = "there is no such program. Give its path; no shell reads this command"
    elif os.access(name, os.X_OK):
        remedy = f"it is not on the PATH. Write ./{name}"
    else:
        remedy = f"it is not executable. Use chmod +x, or name its interpreter, as in python {name}"
    raise InputError(f"--device cannot start {name}: {remedy}.")

"""The run directory on disk: making one, appending to its logs, and its `run.json`."""

import json
import os
import platform
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from itertools import count
from pathlib import Path
from typing import Any, TextIO

from etcon.analysis.record.kept_code import keep_code
from etcon.errors import InputError
from etcon.scenarios.scenario import Scenario

FORMAT = 2
READABLE = (1, 2)

STARTING = "starting"
RUNNING = "running"
FINISHED = "finished"
INCOMPLETE = "incomplete"
INTERRUPTED = "interrupted"

_APPEND = os.O_WRONLY | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0)


def log_path(folder: Path, agent: int) -> Path:
    """Agent 0 stands for the radio."""
    return folder / "logs" / (f"agent-{agent}.msgpack" if agent else "radio.msgpack")


def device_log_path(folder: Path, agent: int) -> Path:
    return folder / "logs" / f"agent-{agent}.csv"


def new_folder(out: str | os.PathLike[str] | None, name: str, parent: Path = Path("runs")) -> Path:
    """Make `out`, which may exist if it is empty, or else a new dated folder under `parent`."""
    try:
        if out is not None:
            folder = Path(out)
            folder.mkdir(parents=True, exist_ok=True)
            if any(folder.iterdir()):
                raise InputError(
                    f"{folder} is not empty, and results are never overwritten. "
                    "Give --out a new folder, or leave it out."
                )
            return folder
        parent.mkdir(parents=True, exist_ok=True)
        stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:40] or "run"
        stem = f"{stem}-{datetime.now():%Y%m%d-%H%M%S}"
        for attempt in count(1):
            folder = parent / (stem if attempt == 1 else f"{stem}-{attempt}")
            try:
                folder.mkdir()
                break
            except FileExistsError:
                continue
    except OSError as error:
        raise _unwritable(out or parent, error) from error
    return folder


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """Write a file whole or not at all, so that a crash or a full disk leaves the old one."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("w", encoding="utf-8", newline="") as stream:
            yield stream
        draft.replace(path)
    finally:
        if draft.exists():
            draft.unlink()


def write_json(path: Path, document: dict[str, Any]) -> None:
    """One top-level key a line: readable, and quick even for 100,000 agents."""
    lines = (
        f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in document.items()
    )
    with replacing(path) as stream:
        stream.write("{\n" + ",\n".join(lines) + "\n}\n")


class RunWriter:
    """The writing side of a run directory, for either driver."""

    def __init__(
        self,
        scenario: Scenario,
        out: str | os.PathLike[str] | None,
        mode: str,
        parent: Path = Path("runs"),
    ) -> None:
        self.manifest: dict[str, Any] = {
            "format": FORMAT,
            "status": STARTING,
            "reason": None,
            "mode": mode,
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "startup_seconds": None,
            "versions": _versions(),
            "host": _host_facts(),
            "notes": scenario.notes,
            "warnings": scenario.warnings,
            "rejected_frames": 0,
            "agents": [],
            "scenario": scenario.to_document(),
        }
        self.folder = new_folder(out, scenario.name, parent)
        self._spare = self.folder / ".spare"
        try:
            # Making logs/ also settles which of two runs given the same folder gets it.
            (self.folder / "logs").mkdir()
            self.update()
            keep_code(scenario, self.folder)
            # Room, held back, in which to rewrite run.json when the disk is full.
            size = (self.folder / "run.json").stat().st_size + 100 * scenario.size + 4096
            self._spare.write_bytes(bytes(size))
        except OSError as error:
            raise _unwritable(self.folder, error) from error
        self._log_name = cache(lambda agent: str(log_path(self.folder, agent)))

    def update(self, **changes: Any) -> None:
        self.manifest.update(changes)
        write_json(self.folder / "run.json", self.manifest)

    def give_up(self, reason: str, status: str = INCOMPLETE) -> None:
        """Record why the run ended early, even on a full disk."""
        self.manifest.update(status=status, reason=reason)
        with suppress(OSError):
            self._spare.unlink(missing_ok=True)
            self.update()

    def finish(self) -> None:
        self._spare.unlink(missing_ok=True)
        self.update(status=FINISHED)

    def append(self, agent: int, data: bytes) -> None:
        # Opened each time, so that a thousand logs do not cost a thousand descriptors.
        descriptor = os.open(self._log_name(agent), _APPEND, 0o666)
        try:
            while data:
                data = data[os.write(descriptor, data) :]
        finally:
            os.close(descriptor)


def write_failure(folder: Path, error: OSError) -> str:
    return f"writing to {folder} failed ({error.strerror}); make room there, or use another --out"


def read_manifest(folder: Path) -> tuple[dict[str, Any], Scenario]:
    path = folder / "run.json"
    try:
        manifest = json.loads(path.read_bytes())
        written_as = manifest["format"]
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{folder} is not a run directory: it has no run.json. "
            "Give the folder that `etcon run` or `etcon simulate` printed."
        ) from None
    except (OSError, ValueError, LookupError, TypeError, RecursionError) as error:
        raise _damaged(path, error) from error
    if written_as not in READABLE:
        raise InputError(
            f"{path} has format {written_as!r}, and this etcon reads formats 1 to {FORMAT}. "
            "Upgrade etcon to open it."
        )
    try:
        scenario = Scenario.from_document(manifest["scenario"])
        _require_consistent(manifest, scenario)
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise _damaged(path, error) from error
    return manifest, scenario


def _require_consistent(manifest: dict[str, Any], scenario: Scenario) -> None:
    expected = {"status": str, "mode": str, "agents": list, "host": dict, "versions": dict}
    for key, kind in (expected | {"notes": list, "warnings": list, "rejected_frames": int}).items():
        if not isinstance(manifest[key], kind):
            raise TypeError(f"{key} is not a {kind.__name__}")
    size, devices = scenario.size, manifest.get("devices", [])
    if not all(type(agent) is int and 1 <= agent <= size for agent in devices):
        raise ValueError("a device is no agent")
    if manifest["mode"] == "audit" and len(manifest["checksums"]) != len(manifest["devices"]):
        raise ValueError("its lists of devices differ in length")
    per_agent = (scenario.x0, scenario.tau, scenario.delta, scenario.sigma, scenario.heartbeat)
    if any(len(values) != size for values in per_agent):
        raise ValueError("its lists of agents differ in length")
    if any(max(i, j) > size for i, j, _ in scenario.edges):
        raise ValueError("an edge names an agent that does not exist")
    if not all(row.leader or 0 <= row.delta * row.degree < row.sigma for row in scenario.rows):
        raise ValueError("an agent's σ, Δ or degree is impossible")


def _damaged(path: Path, error: Exception) -> InputError:
    cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).splitlines()[0]
    return InputError(f"{path} cannot be read: {cause}. Restore it from a copy, or run again.")


def _unwritable(folder: str | os.PathLike[str], error: OSError) -> InputError:
    return InputError(
        f"Cannot write to {folder}: {error.strerror}. Give --out a folder that you can write to."
    )


def _versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in ("etcon", "pyzmq", "msgpack", "uvloop", "numpy", "scipy"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found


def usable_cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _host_facts() -> dict[str, Any]:
    import psutil

    return {
        "name": platform.node(),
        "system": f"{platform.system()} {platform.release()}",
        "machine": platform.machine(),
        "cores": usable_cores(),
        "memory_bytes": psutil.virtual_memory().total,
        "load": round(psutil.getloadavg()[0], 2),
    }

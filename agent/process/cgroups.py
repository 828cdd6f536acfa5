"""The Linux control groups that limit this process."""

from collections.abc import Iterator
from pathlib import Path

_ROOT = Path("/sys/fs/cgroup")


def folders(controller: str) -> Iterator[Path]:
    """This process's group and those above it, under either version of the interface."""
    for line in read(Path("/proc/self/cgroup")).splitlines():
        _, names, place = line.split(":", 2)
        if not names or controller in names.split(","):
            top = _ROOT / controller if names else _ROOT
            own = top / place.lstrip("/")
            yield from (folder for folder in (own, *own.parents) if folder.is_relative_to(top))


def read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def number(folder: Path, *names: str) -> int | None:
    """The first figure in the first of these files that has one. "max" and −1 mean no limit."""
    for name in names:
        if (word := read(folder / name).partition(" ")[0].strip()).isdigit():
            return int(word)
    return None

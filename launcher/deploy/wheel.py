"""Packs the etcon that is running as a wheel, so that an image holds exactly this version."""

from importlib import import_module
from importlib.metadata import distribution
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

_LAYERS = ("agent", "analysis", "broker", "cli", "errors", "launcher", "scenarios", "simulator")
_WHEEL = "Wheel-Version: 1.0\nGenerator: etcon\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def pack_installed(folder: Path) -> None:
    installed = distribution("etcon")
    files: dict[str, bytes] = {}
    # Layer by layer, because in a checkout they are not below the package's own folder.
    for package in ("etcon", *(f"etcon.{layer}" for layer in _LAYERS)):
        root = Path(import_module(package).__path__[0])
        for path in sorted(root.rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                name = Path(*package.split("."), path.relative_to(root)).as_posix()
                files[name] = path.read_bytes()
    stem = f"etcon-{installed.version}"
    about = {
        "METADATA": installed.read_text("METADATA") or installed.read_text("PKG-INFO"),
        "entry_points.txt": installed.read_text("entry_points.txt"),
        "WHEEL": _WHEEL,
    }
    files |= {f"{stem}.dist-info/{name}": (text or "").encode() for name, text in about.items()}
    record = f"{stem}.dist-info/RECORD"
    files[record] = "".join(f"{name},,\n" for name in (*files, record)).encode()
    folder.mkdir()
    with ZipFile(folder / f"{stem}-py3-none-any.whl", "w", ZIP_DEFLATED) as wheel:
        for name, data in files.items():
            wheel.writestr(name, data)

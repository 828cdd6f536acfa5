"""A stand-in for the official Python image, made of this machine's Python, with no registry."""

import ctypes.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
from importlib.metadata import distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from support import ROOT, shell

_SKIPPED = re.compile(r"/(site-packages|dist-packages|test|idlelib|config-[^/]*)(/|$)|\.opt-")


def _system_library(name):
    cache = shell(shutil.which("ldconfig") or "/sbin/ldconfig", "-p")
    return re.search(rf"{re.escape(ctypes.util.find_library(name))} .* => (\S+)", cache)[1]


def _dependencies(requirements, found):
    """Adds the installed distributions that these need, by name."""
    for wanted in map(Requirement, requirements):
        name = canonicalize_name(wanted.name)
        if name not in found and (not wanted.marker or wanted.marker.evaluate({"extra": ""})):
            found[name] = distribution(name)
            _dependencies(found[name].requires or (), found)
    return found


def import_base(tag, without):
    """It also has the declared dependencies of etcon, except those named.

    Every image built on it inherits the label `tag`, by which they can all be removed.
    """
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    packaged = {
        file.locate(): f"deps/{file}"
        for name, installed in _dependencies(project["dependencies"], {}).items()
        for file in installed.files
        if name not in without and not {"..", "tests"} & set(file.parts) and file.locate().exists()
    }
    python, stdlib = Path(sys.executable).resolve(), Path(sysconfig.get_path("stdlib"))
    tools = {"/bin/sh": shutil.which("sh"), "/usr/bin/install": shutil.which("install")}
    # Wheels may count on these being there.
    libraries = [_system_library(name) for name in ("stdc++", "z", "pthread", "dl", "rt", "util")]
    binaries = [python, *tools.values(), *libraries, *stdlib.glob("lib-dynload/*.so")]
    linked = subprocess.run(["ldd", *binaries], capture_output=True, text=True).stdout
    libraries += re.findall(r"(/\S+) \(0x", linked)
    folders = [stdlib, *Path("/usr/share").glob("python-wheels")]

    variables = "--change=ENV PATH=/usr/local/bin:/usr/bin:/bin PYTHONPATH=/deps"
    command = ["docker", "import", variables, f"--change=LABEL {tag}=1", "-", tag]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as engine,
        tarfile.open(fileobj=engine.stdin, mode="w|", bufsize=2**16, dereference=True) as tar,
    ):
        for path in {python, *libraries, *folders}:
            tar.add(path, filter=lambda entry: None if _SKIPPED.search(entry.name) else entry)
        for path, name in packaged.items():
            tar.add(path, name)
        for name, path in tools.items():
            tar.add(path, name)
        link, scratch = tarfile.TarInfo("usr/local/bin/python3"), tarfile.TarInfo("tmp")
        link.type, link.linkname = tarfile.SYMTYPE, str(python)
        scratch.type, scratch.mode = tarfile.DIRTYPE, 0o1777
        tar.addfile(scratch)
        if python != Path(os.sep, link.name):
            tar.addfile(link)
    assert engine.returncode == 0

"""A stand-in for the official Python image, made of this machine's Python, with no registry."""

import ctypes.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
from pathlib import Path

from support import shell

_SKIPPED = re.compile(r"/(site-packages|dist-packages|test|idlelib|config-[^/]*)(/|$)|\.opt-")


def _system_library(name):
    cache = shell(shutil.which("ldconfig") or "/sbin/ldconfig", "-p")
    return re.search(rf"{re.escape(ctypes.util.find_library(name))} .* => (\S+)", cache)[1]


def import_base(tag, archive):
    """Every image built on it inherits the label `tag`, by which they can all be removed."""
    python, stdlib = Path(sys.executable).resolve(), Path(sysconfig.get_path("stdlib"))
    tools = {"/bin/sh": shutil.which("sh"), "/usr/bin/install": shutil.which("install")}
    # Wheels may count on these being there.
    libraries = [_system_library(name) for name in ("stdc++", "z", "pthread", "dl", "rt", "util")]
    binaries = [python, *tools.values(), *libraries, *stdlib.glob("lib-dynload/*.so")]
    linked = subprocess.run(["ldd", *binaries], capture_output=True, text=True).stdout
    libraries += re.findall(r"(/\S+) \(0x", linked)
    folders = [stdlib, *Path("/usr/share").glob("python-wheels")]

    with tarfile.open(archive, "w", dereference=True) as tar:
        for path in {python, *libraries, *folders}:
            tar.add(path, filter=lambda entry: None if _SKIPPED.search(entry.name) else entry)
        for name, path in tools.items():
            tar.add(path, name)
        link, scratch = tarfile.TarInfo("usr/local/bin/python3"), tarfile.TarInfo("tmp")
        link.type, link.linkname = tarfile.SYMTYPE, str(python)
        scratch.type, scratch.mode = tarfile.DIRTYPE, 0o1777
        tar.addfile(scratch)
        if python != Path(os.sep, link.name):
            tar.addfile(link)
    settings = ["--change=ENV PATH=/usr/local/bin:/usr/bin:/bin", f"--change=LABEL {tag}=1"]
    shell("docker", "import", *settings, archive, tag)

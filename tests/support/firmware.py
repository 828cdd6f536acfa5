"""Builds examples/firmware."""

import shutil

from support import ROOT, needs, shell

SOURCES = ROOT / "examples" / "firmware"


def build(target, folder):
    needs(shutil.which("make") and shutil.which("cc"), "make and a C compiler")
    shell("make", "-C", SOURCES, target, f"OUT={folder}", "CFLAGS=-O2 -Werror")
    return folder / {"host": "firmware", "cortex-m": "firmware.elf"}[target]

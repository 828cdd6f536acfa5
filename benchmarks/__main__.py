"""Runs the sections named on the command line, or all. Nothing else should run meanwhile."""

import argparse
import platform
from importlib import import_module

from etcon.analysis.record.rundir import usable_cores

SECTIONS = ("latency", "startup", "scale", "memory", "simulator", "links")


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}; they are {', '.join(SECTIONS)}")
    print(f"{usable_cores()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in chosen:
        print(f"\n## {name}\n", flush=True)
        import_module(f"benchmarks.{name}").measure()


main()

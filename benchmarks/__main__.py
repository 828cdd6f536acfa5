"""Runs the sections named on the command line, or all. Nothing else should run meanwhile."""

import argparse
import os
import platform
from importlib import import_module

from benchmarks.harness import Options, warm_up
from etcon.analysis.record.rundir import usable_cores

SECTIONS = (
    "latency",
    "plants",
    "cpu",
    "scale",
    "startup",
    "memory",
    "simulator",
    "analysis",
    "links",
    "radio",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--small", action="store_true", help="only show that the sections work")
    parser.add_argument(
        "--baseline", default=Options.baseline, metavar="REVISION", help="for the section analysis"
    )
    arguments = parser.parse_args()
    Options.small, Options.baseline = arguments.small, arguments.baseline
    chosen = arguments.sections or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}; they are {', '.join(SECTIONS)}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command would compile etcon afresh
    warm_up()
    print(f"{usable_cores()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in chosen:
        print(f"\n## {name}\n", flush=True)
        import_module(f"benchmarks.{name}").measure()


main()

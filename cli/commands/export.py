"""`etcon export`."""

from enum import StrEnum
from math import isfinite
from pathlib import Path
from typing import Annotated

from typer import Option

from etcon.cli import options
from etcon.errors import InputError


class Format(StrEnum):
    CSV = "csv"
    NPZ = "npz"
    MAT = "mat"
    TRACE = "trace"
    JUNIT = "junit"


def export(
    run_dir: options.RunDirectory,
    formats: Annotated[
        list[Format] | None, Option("--format", help="Repeatable. Default: all of them.")
    ] = None,
    step: Annotated[
        float | None, Option(metavar="SECONDS", help="Between samples. Default: 1/1000 of the run.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: RUN_DIR/export.")] = None,
) -> None:
    """Write trajectories, a Perfetto trace and JUnit XML."""
    from etcon.analysis.audit.summary import audit
    from etcon.analysis.export import export as export_to

    if step is not None and not (step > 0 and isfinite(step)):
        raise InputError(f"--step {step:g}: give a positive number of seconds, such as 0.01.")
    kinds = [str(kind) for kind in dict.fromkeys(formats or Format)]
    for path in export_to(audit(run_dir), kinds, out or run_dir / "export", step):
        print(path)

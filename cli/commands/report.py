"""`etcon report`."""

from enum import StrEnum
from typing import Annotated

from typer import Option

from etcon.cli import options


class FigureFormat(StrEnum):
    PDF = "pdf"
    SVG = "svg"
    PNG = "png"


def report(
    run_dir: options.RunDirectory,
    figures: Annotated[
        list[FigureFormat] | None,
        Option(help="Also save each figure under figures/, in this format. Repeatable."),
    ] = None,
) -> None:
    """Write a run's report.html, and its figures for a paper."""
    from etcon.analysis.audit.summary import audit
    from etcon.simulator.ideal import report_with_ideal

    print(report_with_ideal(audit(run_dir), [str(kind) for kind in figures or ()]))
    if figures:
        print(run_dir / "figures")

"""What `sweep`, `compare` and `limit` share."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from etcon.cli import options
from etcon.cli.commands.report import FigureFormat

if TYPE_CHECKING:
    from etcon.simulator.studies.workers import Runner

Seeds = Annotated[int, Option(metavar="N", min=1, help="How many seeds to run each setting with.")]
Jobs = Annotated[
    int | None, Option(metavar="N", min=1, help="Simulations at once. Default: one per core.")
]
Figures = Annotated[
    list[FigureFormat] | None,
    Option(help="Save the figures in this format too, besides PNG. Repeatable."),
]


def keys(settings: list[str] | None, **flags: Any) -> dict[str, Any]:
    from etcon.scenarios.load import parse_settings

    return parse_settings(settings or []) | {k: v for k, v in flags.items() if v is not None}


def runner(real: bool, jobs: int | None) -> "Runner":
    from etcon.simulator.studies.workers import Runner

    return Runner(jobs, options.driver(real) if real else None)


def exit_code(rows: Iterable[dict[str, Any]]) -> int:
    """For studies in which a failed check is a result, and no failure."""
    from etcon.analysis.audit.verdict import worst_exit_code

    return worst_exit_code(row["verdict"] for row in rows if row["verdict"] != "fail")

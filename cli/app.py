"""The list of commands. Each imports what it needs only when it runs."""

import io
import sys
from importlib import import_module

import typer

from etcon.agent.process.invitation import Exit
from etcon.cli import terminal
from etcon.errors import IncompleteError, InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

# Each is the function of that name in the module of that name, in the order of --help.
COMMANDS = (
    *("run", "simulate", "check", "audit", "design", "scenarios", "calibrate", "report", "export"),
    *("sweep", "compare", "limit", "reproduce", "deploy", "agent", "broker", "keygen"),
)
for name in COMMANDS:
    app.command()(getattr(import_module(f"{__package__}.commands.{name}"), name))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"etcon {version('etcon')}")
        raise typer.Exit


@app.callback()
def _main(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Event-triggered average consensus on real processes, with an audit of every deadline.

    Start with `etcon run paper`. Exit codes: 0 every check passed, 1 a check failed, 2 bad input,
    3 the run is incomplete, 130 interrupted.
    """


def run_app() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # for terminals whose encoding has no Δ
    try:
        app(prog_name="etcon")
    except InputError as error:
        terminal.fail(str(error))
        sys.exit(Exit.REFUSED)
    except IncompleteError as error:
        terminal.fail(str(error))
        sys.exit(Exit.INCOMPLETE)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        terminal.fail(
            f"{place}{error.strerror or error}. Check the path, its rights and free space."
        )
        sys.exit(Exit.INCOMPLETE)

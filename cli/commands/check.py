"""`etcon check`."""

from typer import Exit

from etcon.cli import options


def check(run_dir: options.RunDirectory, json: options.Json = False) -> None:
    """Audit a run again, from its raw logs alone."""
    from etcon.cli.conclude import recheck

    raise Exit(recheck(run_dir, json=json))

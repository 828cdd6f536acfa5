"""`etcon keygen`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from etcon.cli import terminal
from etcon.errors import InputError


def keygen(
    file: Annotated[
        Path | None, Argument(help="Default: $ETCON_KEY_FILE or ~/.config/etcon/key.")
    ] = None,
) -> None:
    """Make the key file that the hosts of a run share."""
    from etcon.broker.keys import key_path, make_key

    path = key_path(file)
    if not make_key(path):
        raise InputError(f"{path} exists, and a key is never overwritten. Remove it, or use it.")
    terminal.say(f"Made {path}. Copy it to every host, and keep it secret.")

"""A container's entry point: become the owner of runs/, so that the results are the user's."""

import os
import sys
import tempfile
from pathlib import Path

from etcon.broker.keys import key_path, read_key
from etcon.errors import InputError

_KEY_WAIT = 60.0  # the broker's container makes it


def _main() -> None:
    try:
        key = read_key(key_path(), _KEY_WAIT)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    owner = Path("runs").stat()
    os.setgroups([])
    os.setgid(owner.st_gid)
    os.setuid(owner.st_uid)
    home = Path(tempfile.mkdtemp())  # private, and gone with the container
    (home / "key").write_text(key)
    environment = os.environ | {"HOME": str(home), "ETCON_KEY_FILE": str(home / "key")}
    os.execve(sys.executable, [sys.executable, "-m", "etcon", *sys.argv[1:]], environment)


if __name__ == "__main__":
    _main()

"""The key file: one CURVE secret key, shared by a launcher, its agents and its broker."""

import os
import time
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

import zmq
from zmq.utils.z85 import Z85CHARS

from etcon.errors import InputError


def key_path(given: Path | None = None) -> Path:
    named = given or os.environ.get("ETCON_KEY_FILE")
    return Path(named or "~/.config/etcon/key").expanduser()


def make_key(path: Path) -> bool:
    """Write a new key unless the file exists. Returns whether it did."""
    try:
        if path.exists():
            return False
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        # Linked into place, so that nobody reads half a key and two makers agree on one.
        with NamedTemporaryFile(dir=path.parent) as draft, suppress(FileExistsError):
            draft.write(zmq.curve_keypair()[1] + b"\n")
            draft.flush()
            os.link(draft.name, path)
            return True
    except OSError as error:
        raise InputError(
            f"Cannot make the key file {path}: {error.strerror}. Name another place with --key."
        ) from error
    return False


def read_key(path: Path, wait: float = 0.0) -> str:
    """`wait` is for a launcher that starts later and makes the file in a shared folder."""
    deadline = time.monotonic() + wait
    try:
        while not path.exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        with path.open("rb") as stream:
            key = stream.read(100).removeprefix(b"\xef\xbb\xbf").strip()
    except OSError as error:
        raise InputError(
            f"Cannot read the key file {path}: {error.strerror}. Copy the launcher's key file "
            "there, or name it with --key."
        ) from error
    with suppress(zmq.ZMQError):
        if len(key) == 40 and set(key) <= set(Z85CHARS) and zmq.curve_public(key):
            return key.decode()
    raise InputError(f"{path} is not an etcon key. Copy it again, or make one with `etcon keygen`.")

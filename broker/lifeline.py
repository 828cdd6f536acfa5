"""A helper process's standard input: one line of orders, then open while its parent lives."""

import json
import os
import sys
import threading
from collections.abc import Callable
from typing import Any


def read_orders() -> dict[str, Any]:
    """They come this way because a command line would show the key to every user."""
    line = sys.stdin.buffer.readline()
    if not line:
        sys.exit(1)
    orders: dict[str, Any] = json.loads(line)
    # So that plug-ins import as they do in the parent.
    sys.path += [entry for entry in orders["path"] if entry not in sys.path]
    return orders


def when_parent_leaves(act: Callable[[], object]) -> None:
    """This works even if the parent is killed."""

    def watch() -> None:
        while os.read(0, 4096):
            pass
        act()

    threading.Thread(target=watch, daemon=True).start()

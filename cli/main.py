"""The `etcon` program. It imports little, so that Ctrl-C is handled from the first moment."""

import os
import signal
import sys

INTERRUPTED = 130


def main() -> None:
    # The arrays here are small, and a pool of BLAS threads would compete with the agents.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Also SIGINT, which a shell's background jobs would otherwise ignore.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        try:
            from etcon.cli.app import run_app

            run_app()
        finally:
            # The exit code is settled. A late signal must not replace it.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(INTERRUPTED)

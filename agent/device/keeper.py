"""Runs a device's program, and sees that neither it nor its children outlive the proxy.

The proxy cannot do that itself, since it may be killed. The arguments are its process id and the
command. The exit code is the program's, or as in a shell 128 plus the signal that ended it.
"""

import ctypes
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil

GRACE = 0.3  # seconds in which a program can end by itself
_LOOK = 0.05
_SET_PARENT_DEATH_SIGNAL = 1
_SET_CHILD_SUBREAPER = 36  # orphans become this process's children, even in a new session


def _ask_linux(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, value, 0, 0, 0)


def _keep(proxy: int, command: list[str]) -> int:
    told_to_end = []
    for ending in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(ending, lambda number, frame: told_to_end.append(number))
    _ask_linux(_SET_CHILD_SUBREAPER, 1)
    try:
        program = subprocess.Popen(
            command, preexec_fn=lambda: _ask_linux(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
        )
    except OSError as error:
        print(f"{command[0]} cannot be started: {error.strerror}", file=sys.stderr)
        return 127
    for stream in (0, 1):  # so that the proxy notices if the program closes them
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    while program.poll() is None and os.getppid() == proxy and not told_to_end:
        time.sleep(_LOOK)
    os.killpg(os.getpid(), signal.SIGTERM)  # the proxy gave this process a group of its own
    with suppress(subprocess.TimeoutExpired):
        program.wait(GRACE)
    program.kill()
    code = program.wait()
    _kill_descendants()
    return code if code >= 0 else 128 - code


def _kill_descendants() -> None:
    for _ in range(20):  # one may have started another meanwhile
        if not (descendants := psutil.Process().children(recursive=True)):
            return
        for process in descendants:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(descendants, _LOOK)


if __name__ == "__main__":
    sys.exit(_keep(int(sys.argv[1]), sys.argv[2:]))

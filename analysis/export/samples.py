"""Trajectories at even steps, as CSV, .npz and .mat."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from etcon.analysis.record.tables import write_csv
from etcon.analysis.replay.run import Run
from etcon.errors import InputError

Arrays = dict[str, Any]

_STEPS = 1000
_MOST_NUMBERS = 200_000_000


def sample(run: Run, step: float | None) -> Arrays:
    """x and x_hat have a row per time and a column per agent. After a log's end they are NaN."""
    step = step or (run.horizon or 1.0) / _STEPS
    if run.horizon / step * run.initial.size > _MOST_NUMBERS:
        raise InputError(
            f"--step {step:g} would give over {_MOST_NUMBERS:,} numbers. Use at least "
            f"{1.1 * run.horizon * run.initial.size / _MOST_NUMBERS:.2g}."
        )
    times = np.minimum(np.arange(int(run.horizon / step + 1e-9) + 1) * step, run.horizon)
    x_hat = np.stack([trace.broadcast_value(times) for trace in run.traces], axis=1)
    return {
        "t": times,
        "x": run.as_known(times, run.states(times)),
        "x_hat": run.as_known(times, x_hat),
        "names": np.array(run.scenario.names),
        "edges": np.array(run.scenario.edges),
    }


def _csv(arrays: Arrays, path: Path) -> None:
    x = arrays["x"]
    axes = [""] if x.ndim == 2 else [f"[{axis + 1}]" for axis in range(x.shape[2])]
    # Each header starts with x, so no name can start a formula.
    header = [
        f"x{agent}{axis}" + ("" if name == str(agent) else f" {name}")
        for agent, name in enumerate(arrays["names"].tolist(), 1)
        for axis in axes
    ]
    table = np.column_stack([arrays["t"], x.reshape(len(x), -1)])
    write_csv(path, ["t", *header], (row.tolist() for row in table))


def _npz(arrays: Arrays, path: Path) -> None:
    np.savez_compressed(path, **arrays)


def _mat(arrays: Arrays, path: Path) -> None:
    from scipy.io import savemat

    cells = arrays["names"].astype(object)  # a cell array; a char matrix would pad the names
    savemat(path, arrays | {"names": cells}, oned_as="column", do_compression=True)


WRITERS: dict[str, Callable[[Arrays, Path], None]] = {"csv": _csv, "npz": _npz, "mat": _mat}

"""Trajectories at even steps, as CSV, .npz and .mat."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from etcon.analysis.record.tables import write_csv
from etcon.analysis.replay.run import Run
from etcon.analysis.whereabouts import downtimes
from etcon.errors import InputError

Arrays = dict[str, Any]

_STEPS = 1000
_MOST_NUMBERS = 200_000_000


def sample(run: Run, step: float | None) -> Arrays:
    """x and x_hat are true positions, with a row per time and a column per agent.

    After a log's end they are NaN.
    """
    step = step or (run.horizon or 1.0) / _STEPS
    if run.horizon / step * run.initial.size > _MOST_NUMBERS:
        raise InputError(
            f"--step {step:g} would give over {_MOST_NUMBERS:,} numbers. Use at least "
            f"{1.1 * run.horizon * run.initial.size / _MOST_NUMBERS:.2g}."
        )
    times = np.minimum(np.arange(int(run.horizon / step + 1e-9) + 1) * step, run.horizon)
    x_hat = np.stack([trace.broadcast_value(times) for trace in run.traces], axis=1)
    outages = [(trace.row.id, *span) for trace in run.traces for span in downtimes(trace)]
    drops = [
        (trace.row.id, neighbour, start, np.inf if end is None else end)
        for trace in run.traces
        for neighbour, start, end in trace.drops
    ]
    arrays = {
        "t": times,
        "x": run.as_known(times, run.positions(times)),
        "x_hat": run.as_known(times, x_hat + run.offsets),
        "names": np.array(run.scenario.names),
        "edges": np.array(run.scenario.edges),
        "leaders": np.array(run.scenario.leaders, dtype=int),
        "outages": np.array(outages, dtype=float).reshape(-1, 3),
        "drops": np.array(drops, dtype=float).reshape(-1, 4),
    }
    if not run.partial and (targets := run.target_positions) is not None:
        arrays["target"] = targets if run.scenario.dimension else targets[:, 0]
    headings = [trace.headings(times) for trace in run.traces]
    if any(own is not None for own in headings):
        table = np.column_stack([np.nan * times if own is None else own for own in headings])
        arrays["heading"] = run.as_known(times, table[:, :, None]).reshape(table.shape)
    return arrays


def _csv(arrays: Arrays, path: Path) -> None:
    x = arrays["x"]
    axes = [""] if x.ndim == 2 else [f"[{axis + 1}]" for axis in range(x.shape[2])]
    columns, parts = [arrays["t"], x.reshape(len(x), -1)], [("x", axes)]
    if "heading" in arrays:
        columns.append(arrays["heading"])
        parts.append(("heading", [""]))
    # Each header starts with our own word, so no name can start a formula.
    header = [
        f"{word}{agent}{suffix}" + ("" if name == str(agent) else f" {name}")
        for word, suffixes in parts
        for agent, name in enumerate(arrays["names"].tolist(), 1)
        for suffix in suffixes
    ]
    table = np.column_stack(columns)
    write_csv(path, ["t", *header], (row.tolist() for row in table))


def _npz(arrays: Arrays, path: Path) -> None:
    np.savez_compressed(path, **arrays)


def _mat(arrays: Arrays, path: Path) -> None:
    from scipy.io import savemat

    cells = arrays["names"].astype(object)  # a cell array; a char matrix would pad the names
    savemat(path, arrays | {"names": cells}, oned_as="column", do_compression=True)


WRITERS: dict[str, Callable[[Arrays, Path], None]] = {"csv": _csv, "npz": _npz, "mat": _mat}

"""The CSV files of a run directory. Floats are written so that they read back exactly."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from math import isnan
from pathlib import Path
from typing import Any

import numpy as np

from etcon.analysis.run import Run
from etcon.analysis.rundir import replacing
from etcon.analysis.trace import Table

_ROWS_AT_ONCE = 50_000

BROADCAST_COLUMNS = ("agent", "seq", "t", "t_sent", "cause", "t_due", "detection_delay", "value")
RECEIPT_COLUMNS = ("receiver", "sender", "seq", "t", "value")
MISS_COLUMNS = (
    "agent",
    "t_due",
    "delay",
    "delta",
    "limiter",
    "clock_negative",
    "answered",
    "cause",
)


def write_all(run: Run, misses: list[dict[str, Any]]) -> None:
    write_csv(run.folder / "broadcasts.csv", BROADCAST_COLUMNS, _broadcasts(run))
    write_csv(
        run.folder / "receipts.csv", RECEIPT_COLUMNS, _by_time(run, run.receipts, RECEIPT_COLUMNS)
    )
    rows = ([miss[column] for column in MISS_COLUMNS] for miss in misses)
    write_csv(run.folder / "misses.csv", MISS_COLUMNS, rows)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with replacing(path) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def as_text(text: str) -> str:
    """A user's text for a cell: a leading apostrophe keeps spreadsheets from running it."""
    return (
        f"'{text}"
        if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r")
        else text
    )


def _broadcasts(run: Run) -> Iterator[tuple[Any, ...]]:
    columns = ("agent", "seq", "t", "t_sent", "t_due", "value")
    for agent, seq, t, t_sent, due, value in _by_time(run, run.sends, columns):
        timing = ("heartbeat", None, None) if isnan(due) else ("trigger", due, t_sent - due)
        yield agent, seq, t, t_sent, *timing, value


def _by_time(run: Run, table: Table, columns: Sequence[str]) -> Iterator[tuple[Any, ...]]:
    order = np.argsort(table["t"], kind="stable")
    for start in range(0, len(order), _ROWS_AT_ONCE):
        rows = table[order[start : start + _ROWS_AT_ONCE]]
        cells = {column: rows[column] for column in columns}
        if not run.scenario.dimension:
            cells["value"] = cells["value"][:, 0]
        yield from zip(*(cell.tolist() for cell in cells.values()), strict=True)

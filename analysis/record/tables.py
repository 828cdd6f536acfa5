"""The CSV files of a run directory. Floats are written so that they read back exactly."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from math import isnan
from pathlib import Path
from typing import Any

import numpy as np

from etcon.analysis.record.rundir import replacing
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.trace import Table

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
    write_records(run.folder / "misses.csv", MISS_COLUMNS, misses)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with replacing(path) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def write_records(path: Path, columns: Sequence[str], records: Iterable[dict[str, Any]]) -> None:
    """For tables that may hold the user's text."""
    rows = ([_cell(record[column]) for column in columns] for record in records)
    write_csv(path, [_cell(column) for column in columns], rows)


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value)
    # A leading apostrophe keeps a spreadsheet from running text as a formula.
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else value


def _broadcasts(run: Run) -> Iterator[tuple[Any, ...]]:
    columns = ("agent", "seq", "t", "t_sent", "t_due", "value")
    causes = run.causes[np.argsort(run.sends["t"], kind="stable")]
    rows = zip(_by_time(run, run.sends, columns), map(str, causes), strict=True)
    for (agent, seq, t, t_sent, due, value), cause in rows:
        timing = (None, None) if isnan(due) else (due, t_sent - due)
        yield agent, seq, t, t_sent, cause, *timing, value


def _by_time(run: Run, table: Table, columns: Sequence[str]) -> Iterator[tuple[Any, ...]]:
    order = np.argsort(table["t"], kind="stable")
    for start in range(0, len(order), _ROWS_AT_ONCE):
        rows = table[order[start : start + _ROWS_AT_ONCE]]
        cells = {column: rows[column] for column in columns}
        senders = rows["sender" if "sender" in columns else "agent"]
        cells["value"] = run.announced_positions(cells["value"], senders)
        if not run.scenario.dimension:
            cells["value"] = cells["value"][:, 0]
        yield from zip(*(cell.tolist() for cell in cells.values()), strict=True)

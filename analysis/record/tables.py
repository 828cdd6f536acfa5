"""The CSV files of a run directory. Floats are written so that they read back exactly."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from etcon.analysis.record.rundir import replacing
from etcon.analysis.replay.run import Run
from etcon.analysis.replay.stack import Stack
from etcon.analysis.replay.trace import APPLIED, Table

_ROWS_AT_ONCE = 8000
_SAMPLED = 50  # one row in this many says where to cut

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
    _write_columns(run.folder / "broadcasts.csv", BROADCAST_COLUMNS, _broadcasts(run))
    _write_columns(run.folder / "receipts.csv", RECEIPT_COLUMNS, _receipts(run))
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


def _write_columns(path: Path, header: Sequence[str], chunks: Iterable[list[Table]]) -> None:
    with replacing(path) as stream:
        stream.write(",".join(header) + "\n")
        for columns in chunks:
            lines = map(",".join, zip(*(column.tolist() for column in columns), strict=True))
            stream.write("\n".join(lines) + "\n")


def _broadcasts(run: Run) -> Iterator[list[Table]]:
    for rows in _by_time(run.sent):
        times = np.stack([rows["t"], rows["t_sent"], rows["t_due"], rows["t_sent"] - rows["t_due"]])
        t, t_sent, t_due, delay = np.where(np.isnan(times), "", _texts(times))
        who = _texts(rows["agent"]), _texts(rows["seq"])
        yield [*who, t, t_sent, run.causes(rows), t_due, delay, _values(run, rows, "agent")]


def _receipts(run: Run) -> Iterator[list[Table]]:
    for rows in _by_time(run.arrived):
        if len(rows := rows.compress(rows["fate"] == APPLIED)):
            yield [
                *(_texts(rows[name]) for name in RECEIPT_COLUMNS[:-1]),
                _values(run, rows, "sender"),
            ]


def _by_time(stack: Stack) -> Iterator[Table]:
    """Merges the agents' tables, a stretch of time at once."""
    sampled = np.sort(np.concatenate([table["t"][::_SAMPLED].copy() for table in stack]))
    step = max(_ROWS_AT_ONCE // _SAMPLED, len(stack.bounds))
    cuts = np.unique(sampled[step::step])
    edges = [
        np.r_[0, np.searchsorted(np.maximum.accumulate(table["t"]), cuts), len(table)] + first
        for first, table in zip(stack.bounds, stack, strict=False)
    ]
    for firsts, ends in pairwise(np.array(edges).T):
        rows = stack.rows(list(zip(firsts.tolist(), ends.tolist(), strict=True)))
        order = np.argsort(rows["t"], kind="stable")
        for start in range(0, len(order), _ROWS_AT_ONCE):
            yield rows.take(order[start : start + _ROWS_AT_ONCE])


def _values(run: Run, rows: Table, sender: str) -> Table:
    first, *others = _texts(run.announced_positions(rows["value"], rows[sender])).T
    if not run.scenario.dimension:
        return np.asarray(first)
    quote = '"' * bool(others)
    return np.asarray(f"{quote}[" + sum((", " + axis for axis in others), first) + f"]{quote}")


def _texts(numbers: Table) -> Table:
    """Printing a float costs the most, and most stand in several rows, so each is printed once."""
    bits = np.ascontiguousarray(numbers).view(f"i{numbers.itemsize}")  # tells 0.0 from −0.0
    distinct, places = np.unique(bits, return_inverse=True)
    texts = np.array(list(map(repr, distinct.view(numbers.dtype).tolist())), dtype=object)
    return texts[places.reshape(numbers.shape)]

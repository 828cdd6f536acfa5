"""Which send each receipt is. A device's log has no message numbers, so this goes by value."""

from math import dist

import numpy as np

from etcon.agent.control.row import Row
from etcon.analysis.devices.precision import norm
from etcon.analysis.replay.trace import APPLIED, Floats, Table, layouts

NONE, SEVERAL = -1, -2
RATE_LIMIT = 0.02  # a clock that is further off than this share misjudges its delays


def harmless_slip(row: Row) -> float:
    """The time that a clock may lose at once. A coarse tick or an early reading explains this."""
    return max(row.delta / 2, 0.02)


def by_value(heard: Floats, sent: Floats, blur: Floats) -> Table:
    """For each receipt the only send with its value, or else NONE or SEVERAL."""
    direction = np.sqrt(np.arange(1, sent.shape[1] + 1))  # unlike any line that robots move along
    direction /= np.linalg.norm(direction)
    keys, wanted = sent @ direction, heard @ direction
    order = np.argsort(keys)
    low = np.searchsorted(keys[order], wanted - blur, side="left")
    high = np.searchsorted(keys[order], wanted + blur, side="right")
    found = np.where(high - low > 1, SEVERAL, NONE)
    lone = np.flatnonzero(high - low == 1)
    lone = lone[norm(heard[lone] - sent[order[low[lone]]]) <= blur[lone]]
    found[lone] = order[low[lone]]
    return found


def in_turn(
    found: Table, heard: Floats, sent: Floats, blur: Floats, before: Table, first: int
) -> Table:
    """Give each receipt that fits SEVERAL sends the earliest that is still free, from `first` on.

    Receipt k must be of a send before `before[k]`. One that finds none stays at SEVERAL, and so
    does the repeat of a message. Taking the earliest never makes a message look lost.
    """
    found = found.copy()
    sure = np.flatnonzero(found >= 0)
    repeats = np.delete(sure, np.unique(found[sure], return_index=True)[1])
    open_ = np.flatnonzero(found == SEVERAL)
    after = np.maximum.accumulate(found)[open_] + 1
    later = np.where(found >= 0, found, len(sent))
    before = np.minimum(before, np.minimum.accumulate(later[::-1])[::-1])[open_]
    values, free = sent.tolist() if len(open_) else [], first
    columns = (open_, after, before, heard[open_], blur[open_])
    for receipt, low, high, value, slack in zip(*(c.tolist() for c in columns), strict=True):
        for send in range(max(free, low), high):
            if dist(value, values[send]) <= slack:
                found[receipt], free = send, send + 1
                break
    found[repeats] = SEVERAL
    return found


def freshened(
    found: Table, stale: Table, heard: Floats, sent: Floats, blur: Floats, before: Table
) -> Table:
    """Move each `stale` receipt on to the latest send that fits, and is before `before`.

    Among equal values, `in_turn` pushes every loss to the end of the log, where it is excused.
    """
    found = found.copy()
    if stale.any():
        values, taken = sent.tolist(), len(sent)
        for receipt in np.flatnonzero(found >= 0)[::-1].tolist():
            if stale[receipt]:
                value, slack = heard[receipt].tolist(), blur[receipt]
                later = range(min(taken, before[receipt]) - 1, found[receipt], -1)
                fitting = (send for send in later if dist(value, values[send]) <= slack)
                found[receipt] = next(fitting, found[receipt])
            taken = found[receipt]
    return found


def arrivals(
    receiver: int, sender: int, seq: Table, t: Floats | float, width: int, fate: int = APPLIED
) -> Table:
    table = np.zeros(len(seq), layouts(width).arrival)
    table["receiver"], table["sender"], table["seq"], table["fate"] = receiver, sender, seq, fate
    table["t"], table["t_from"] = t, np.nan
    return table


def by_time(tables: list[Table], width: int) -> Table:
    table = np.concatenate([np.empty(0, layouts(width).arrival), *tables])
    return table[np.argsort(table["t"], kind="stable")]

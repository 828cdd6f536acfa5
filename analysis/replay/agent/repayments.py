"""What `keep_average` owed an agent, and paid at each broadcast."""

from typing import NamedTuple

import numpy as np

from etcon.analysis.replay.agent.inputs import Inputs
from etcon.analysis.replay.agent.timeline import Timeline
from etcon.analysis.replay.trace import Floats


class Repayments(NamedTuple):
    """At the end of each gap."""

    payment: Floats
    size: Floats  # of the running sums behind it; they cancel, and their rounding stays
    integral: Floats  # ∫ x̂


def repayments(line: Timeline, inputs: Inputs, gain: float) -> Repayments:
    if not line.row.keep_average:
        return Repayments(0.0 * line.x_hat, 0.0 * line.t_end, 0.0 * line.x_hat)
    applies, t = line.applies, line.t[line.applied]
    true = applies["integral"] + applies["value"] * (t - applies["t_from"])[:, None]
    owed = np.zeros((len(line.end), line.width + 1))  # the last column is the size
    for sender, weight in line.row.weights:
        rows = inputs.heard[sender]
        credited = np.concatenate([np.zeros((1, line.width)), true[rows]])[:-1]
        held = applies["value"][rows] - inputs.jumps[rows]
        believed = held * np.diff(t[rows], prepend=0.0)[:, None]
        terms = np.abs([true[rows], credited, believed, inputs.jumps[rows]]).max(axis=2)
        sizes = terms[:3].sum(axis=0) + terms[3] * np.diff(t[rows], prepend=0.0)
        debts = np.column_stack([true[rows] - credited - believed, sizes])
        np.add.at(owed, line.gap[line.applied[rows]], weight * debts)
    lengths = (line.t_end - line.t_first) * line.ends_in_send
    kept = np.exp(-gain * line.row.degree * lengths)
    for gap in range(1, len(owed)):
        owed[gap] += owed[gap - 1] * kept[gap - 1]
    integral = np.cumsum(line.x_hat * lengths[:, None], axis=0)
    return Repayments(owed[:, :-1] * (1 - kept)[:, None], owed[:, -1], integral)

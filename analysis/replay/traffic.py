"""Matches what each agent sent with what its listeners logged."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from etcon.agent import journal
from etcon.analysis.replay.trace import (
    APPLIED,
    IN_FLIGHT,
    LOST,
    OVERTAKEN,
    Table,
    Trace,
    time_tolerance,
)
from etcon.broker.links import Link
from etcon.scenarios.scenario import Scenario

# Real seconds by which two clocks may drift apart between two estimates of their offset.
_DRIFT_ALLOWANCE = 0.002

INSTANT = 1e-10  # a latency below this is the rounding of a tie in virtual time

COUNTS = (
    "sent",
    "applied",
    "emulated_loss",
    "overtaken",
    "in_flight",
    "to_crashed",
    "unlogged",
    "lost",
)
LINK = np.dtype([(name, "i8") for name in ("receiver", "sender", *COUNTS)])
LATENCY = np.dtype([("t", "f8"), ("latency", "f8"), ("error_bound", "f8")])


@dataclass
class Traffic:
    links: Table  # one LINK row per edge
    latencies: Table  # one LATENCY row per applied message, corrected for clock offsets
    lost: list[tuple[int, int, int, float]] = field(
        default_factory=list
    )  # receiver, sender, seq, t
    disagreements: list[tuple[int, float, str]] = field(default_factory=list)  # receiver, t, what

    def totals(self) -> dict[str, int]:
        return {name: int(self.links[name].sum()) for name in COUNTS}


def account(
    scenario: Scenario, traces: list[Trace], sends: Table, first_send: Table, arrivals: Table
) -> Traffic:
    traffic = Traffic(np.empty(0, LINK), np.empty(0, LATENCY))
    links, latencies = [], [traffic.latencies]
    bounds = np.searchsorted(arrivals["receiver"], np.arange(1, scenario.size + 2))
    for receiver, (start, end) in zip(traces, pairwise(bounds), strict=True):
        heard = arrivals[start:end]
        heard = heard[np.argsort(heard["sender"], kind="stable")]
        for j, _ in receiver.row.weights:
            first, last = np.searchsorted(heard["sender"], (j, j + 1))
            sent = sends[first_send[j - 1] : first_send[j]]
            link = _LinkAudit(traffic, receiver, traces[j - 1], sent, heard[first:last])
            links.append(link.count())
            latencies.append(link.compare())
    traffic.links = np.array(links, LINK)
    traffic.latencies = np.concatenate(latencies, dtype=LATENCY)
    return traffic


class _LinkAudit:
    def __init__(
        self, traffic: Traffic, receiver: Trace, sender: Trace, sent: Table, heard: Table
    ) -> None:
        self.traffic, self.receiver, self.sender = traffic, receiver, sender
        self.sent = sent
        self.newest = int(heard["seq"].max(initial=0))
        known = heard["seq"] <= len(sent)
        if not sender.cut:  # a log that is cut short may lack sends that did happen
            self.flag(heard[~known], "was never sent")
        self.heard = heard[known]

    def count(self) -> tuple[int, ...]:
        heard, receiver = self.heard, self.receiver
        times_heard = np.bincount(heard["seq"], minlength=len(self.sent) + 1)
        self.flag(heard[times_heard[heard["seq"]] > 1], "is logged twice")
        missing = np.flatnonzero(times_heard == 0)[1:]
        # Links keep order, so only what follows the newest arrival can have come too late.
        too_late = 0
        if receiver.cut or receiver.ending != journal.FINISHED:
            too_late = int((missing > self.newest).sum())
        crashed = receiver.ending == journal.CRASHED
        ends = (receiver.row.id, self.sender.row.id)
        for seq in missing[: len(missing) - too_late].tolist():
            self.traffic.lost.append((*ends, seq, float(self.sent["t"][seq - 1])))
        fates = np.bincount(heard["fate"], minlength=4)[[APPLIED, LOST, OVERTAKEN, IN_FLIGHT]]
        excused = (too_late, 0) if crashed else (0, too_late)
        return (*ends, len(self.sent), *fates.tolist(), *excused, len(missing) - too_late)

    def compare(self) -> Table:
        """Check each arrival against its send, and return the latencies of those applied."""
        row, heard = self.receiver.row, self.heard
        is_applied = heard["fate"] == APPLIED
        newest_before = np.maximum.accumulate(np.append(0, heard["seq"] * is_applied))[:-1]
        stale = heard["seq"] <= newest_before
        self.flag(heard[is_applied & stale], "was applied after a newer one")
        self.flag(heard[(heard["fate"] == OVERTAKEN) & ~stale], "was not overtaken, as logged")
        applied = heard[is_applied]
        origin = self.sent[applied["seq"] - 1]
        differs = (applied["value"] != origin["value"]).any(axis=1)
        differs |= applied["t_from"] != origin["t"]
        if row.keep_average:
            close = np.isclose(applied["integral"], origin["integral"], rtol=1e-12, atol=1e-150)
            differs |= ~close.all(axis=1)
        self.flag(applied[differs], "differs from what was sent")

        table = np.zeros(len(applied), LATENCY)
        table["t"], table["latency"] = applied["t"], applied["t"] - origin["t"]
        allowance = time_tolerance(row)
        if self.receiver.clocks or self.sender.clocks:
            ahead, own_bound = self.receiver.clock_error(applied["t"])
            sender_ahead, sender_bound = self.sender.clock_error(origin["t"])
            table["latency"] -= ahead - sender_ahead
            table["error_bound"] = own_bound + sender_bound
            allowance += _DRIFT_ALLOWANCE * row.speed
        too_soon = table["latency"] + table["error_bound"] + allowance < self.emulated(applied)
        self.flag(applied[too_soon], "was applied before it could have arrived")
        return table

    def emulated(self, applied: Table) -> Table | float:
        """Check that the seed chose the losses, and return each applied message's delay."""
        row, heard = self.receiver.row, self.heard
        logged_lost = heard["fate"] == LOST
        model = next((model for j, model in row.links if j == self.sender.row.id), None)
        if model is None:
            self.flag(heard[logged_lost], "was dropped on a link without loss")
            return 0.0
        link = Link(model, row.seed, row.id, self.sender.row.id)
        sent_times = self.sent["t"].tolist()
        drops = np.array([link.drops(seq, t) for seq, t in enumerate(sent_times, 1)], dtype=bool)
        self.flag(heard[drops[heard["seq"] - 1] != logged_lost], "did not meet its seeded fate")
        return np.array([link.latency(seq) for seq in applied["seq"].tolist()])

    def flag(self, arrivals: Table, what: str) -> None:
        for arrival in arrivals:
            text = f"message {arrival['seq']} of agent {arrival['sender']} {what}"
            self.traffic.disagreements.append((self.receiver.row.id, float(arrival["t"]), text))

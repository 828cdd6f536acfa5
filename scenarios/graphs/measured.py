"""The graph of those measured links that are good enough, and what they lose."""

import dataclasses
import math
from bisect import bisect_left
from decimal import ROUND_FLOOR, Context, Decimal
from typing import NamedTuple

from etcon.errors import InputError
from etcon.scenarios.graphs.graph import Graph, assemble
from etcon.scenarios.graphs.section import GraphSection
from etcon.scenarios.text.messages import Remarks, counted, flags, quoted

Readings = dict[tuple[int, int], list[float]]  # by (listener, speaker)
_Means = dict[tuple[int, int], float]
_LARGEST_GAIN = 1000.0  # dB
_SENSE = "each receiver listens to its sender"


class Measure(NamedTuple):
    title: str
    readings: Readings
    percent: bool = False


def keep_good_links(
    where: str,
    names: list[str],
    ratios: Measure | None,
    gains: Measure | None,
    keys: GraphSection,
    remarks: Remarks,
    *,
    mutual: bool,
) -> Graph:
    """With `mutual`, a link must be good in each direction that was measured, and serves both."""
    threshold = keys.threshold
    delivered: _Means = {}
    scale = 1.0
    if ratios is not None:
        scale = _full_scale(where, ratios, remarks)
        delivered = _means(ratios, scale, mutual)
    if ratios is not None and (threshold is None or gains is None or 0 <= threshold <= scale):
        judged, quality = ratios, delivered
        if threshold is not None and not 0 <= threshold <= scale:
            raise InputError(
                f"{where}: graph.threshold is {threshold:g}, but {quoted(ratios.title)} holds "
                "delivery ratios. Give one from 0 to 1."
            )
        if threshold is not None and threshold > 1:
            threshold /= scale
    else:
        assert gains is not None
        _check_range(where, gains, -_LARGEST_GAIN, _LARGEST_GAIN, "a gain in dB")
        judged, quality = gains, _means(gains, 1.0, mutual)
    quality = {arc: value for arc, value in quality.items() if delivered.get(arc) != 0}
    if mutual:
        quality = {
            (i, j): min(q, quality[j, i]) for (i, j), q in quality.items() if (j, i) in quality
        }
    if not quality:
        raise InputError(f"{where}: {quoted(judged.title)} shows no working link. Check the file.")
    if threshold is None and judged is gains:
        raise InputError(
            f"{where} holds gains in dB, and no edges. Set graph.threshold to keep the links that "
            f"reach it. {_advice(names, quality)}"
        )
    kept = [arc for arc, value in quality.items() if threshold is None or value >= threshold]
    if not kept:
        raise InputError(f"{where}: no link reaches {threshold:g}. {_advice(names, quality)}")

    rule = "deliver anything (graph.threshold drops the poor ones)"
    form = (
        f"link quality in {quoted(judged.title)}, repeats averaged, where {len(kept):,} of "
        f"{counted(len(quality), 'link')} {rule if threshold is None else f'reach {threshold:g}'}"
    )
    weights = _weights(where, keys, ratios, delivered)
    links = [(i, j, weights.get((i, j), 1.0)) for i, j in kept]
    graph = assemble(where, names, links, remarks, directed=True, form=form, sense=_SENSE)
    if not _connects(names, kept):
        remarks.notes.append(f"{where}: those links leave some apart. {_advice(names, quality)}")
    losses = {arc: round(1 - delivered[arc], 12) for arc in kept if delivered.get(arc, 1) < 1}
    return dataclasses.replace(graph, losses=losses)


def _weights(where: str, keys: GraphSection, ratios: Measure | None, delivered: _Means) -> _Means:
    if isinstance(keys.weight, bool):
        return {}
    if ratios is None or str(keys.weight).casefold() != ratios.title.casefold():
        raise InputError(
            f"{where}: with graph.threshold, graph.weight can name only the column of delivery "
            "ratios. Remove it to give every link the weight 1."
        )
    return delivered


def _full_scale(where: str, ratios: Measure, remarks: Remarks) -> float:
    """100 for percentages, else 1. One ratio a little above 1 is a fault, and no percentage."""
    highest = max(map(max, ratios.readings.values()), default=0.0)
    if ratios.percent and 0 < highest <= 1:  # a spreadsheet shows 90%, and saves 0.9
        remarks.warnings.append(
            f"{where}: {quoted(ratios.title)} is marked as per cent but never exceeds 1, so it was "
            "read as fractions. Remove the mark to confirm."
        )
        return 1.0
    scale = 100.0 if ratios.percent or highest > 2 else 1.0
    _check_range(where, ratios, 0.0, scale, "a delivery ratio")
    if scale > 1 and not ratios.percent:
        remarks.warnings.append(
            f"{where}: {quoted(ratios.title)} reaches {highest:g}, so it was read as delivery "
            "ratios in per cent. Head it pdr (%) to confirm."
        )
    return scale


def _check_range(where: str, measure: Measure, low: float, high: float, meaning: str) -> None:
    values = (value for own in measure.readings.values() for value in own)
    if (odd := next((value for value in values if not low <= value <= high), None)) is not None:
        raise InputError(
            f"{where}: {quoted(measure.title)} holds {odd:g}, but {meaning} lies between {low:g} "
            f"and {high:g}. Correct it."
        )


def _means(measure: Measure, scale: float, mutual: bool) -> _Means:
    # Rounded, so that the mean of 0.9 and 0.7 reaches 0.8.
    means = {
        (i, j): round(math.fsum(own) / len(own) / scale, 12)
        for (i, j), own in measure.readings.items()
        if i != j
    }
    return {(j, i): mean for (i, j), mean in means.items()} | means if mutual else means


def _connects(names: list[str], arcs: list[tuple[int, int]]) -> bool:
    graph = Graph(names, [(i, j, 1.0) for i, j in arcs])
    return graph.unreached() is None and graph.unreached(backwards=True) is None


def _advice(names: list[str], quality: _Means) -> str:
    levels = sorted(set(quality.values()), reverse=True)
    index = bisect_left(
        levels,
        True,
        key=lambda level: _connects(names, [a for a in quality if quality[a] >= level]),
    )
    if index == len(levels):
        return (
            f"They run from {levels[-1]:g} to {levels[0]:g}, and no threshold connects all agents."
        )
    level = float(Context(4, ROUND_FLOOR).plus(Decimal(repr(levels[index]))))
    return (
        f"The highest threshold that connects all agents is {level:g}: "
        f"{flags(f'graph.threshold={level:g}')}"
    )

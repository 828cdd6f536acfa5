"""Numbers as spreadsheets write them: decimal commas, grouped thousands, typographic minus."""

import re
from collections.abc import Iterable

from etcon.errors import InputError
from etcon.scenarios.text.messages import Remarks, quoted

_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+(?:[{mark}]\d*)?", re.ASCII)
    for mark, groups in ((".", ",'’ \u00a0\u202f"), (",", ".'’ \u00a0\u202f"))
}


def parse_number(text: str, mark: str = ".") -> float | None:
    """The value of `text` with this decimal mark, or None."""
    text = text.replace("−", "-").replace("–", "-")
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-+\d{mark}]", "", text)
    elif mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def is_number(text: str) -> bool:
    return text.isdecimal() or parse_number(text) is not None or parse_number(text, ",") is not None


def parse_numbers(
    where: str,
    cells: Iterable[str],
    remarks: Remarks,
    *,
    mark: str | None,
    key: str,
    semicolons: bool = False,
) -> dict[str, float]:
    """The value of each cell that is a number. Cells that read only one way settle the others."""
    distinct = dict.fromkeys(cells)
    point, comma = (
        {cell: value for cell in distinct if (value := parse_number(cell, own)) is not None}
        for own in ".,"
    )
    if mark is not None:
        return point if mark == "." else comma
    doubtful = next((cell for cell in point if comma.get(cell, point[cell]) != point[cell]), None)
    if doubtful is None:
        return point | comma
    only_point, only_comma = bool(point.keys() - comma.keys()), bool(comma.keys() - point.keys())
    if only_point != only_comma:
        return point if only_point else comma
    with_comma = next((cell for cell in point if "," in cell), None)
    if not only_point and with_comma is None:
        if semicolons:
            remarks.warnings.append(
                f"{where}: {quoted(doubtful)} was read as {point[doubtful]:g}. If its point groups "
                f'thousands, set {key} = ",".'
            )
        return point
    if not only_point and semicolons and not any("." in cell for cell in point):
        return comma
    raise InputError(
        f"{where}: {quoted(doubtful)} may be {point[doubtful]:g} or {comma[doubtful]:g}. Name the "
        f'decimal mark: {key} = "." or {key} = ",".'
    )

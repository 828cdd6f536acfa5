"""Tables of text as LaTeX and as Markdown. Whatever a cell holds is shown as it is."""

import re
from collections.abc import Sequence

from etcon.analysis.formatting import printable

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    # After the \\ that ends a row, the first two would be read as its arguments.
    **{char: f"{{{char}}}" for char in "[*`'"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "–": "--",
    "µ": r"$\mu$",
    "σ": r"$\sigma$",
    "τ": r"$\tau$",
    "Δ": r"$\Delta$",
}


def latex(headers: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """A tabular that needs no package. The first `labels` columns are set to the left."""

    def line(cells: Sequence[str]) -> str:
        apart = (re.sub("-(?=-)", "-\0", printable(cell)) for cell in cells)  # -- is a dash
        escaped = (cell.translate(str.maketrans(_LATEX | {"\0": "{}"})) for cell in apart)
        return " & ".join(escaped) + r" \\"

    begin = rf"\begin{{tabular}}{{{'l' * labels}{'r' * (len(headers) - labels)}}}"
    lines = [begin, r"\hline", line(headers), r"\hline", *map(line, rows), r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def markdown(headers: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    def line(cells: Sequence[str]) -> str:
        escaped = (re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", printable(cell)) for cell in cells)
        return f"| {' | '.join(escaped)} |"

    rule = ["---"] * labels + ["---:"] * (len(headers) - labels)
    return "\n".join([line(headers), line(rule), *map(line, rows), ""])

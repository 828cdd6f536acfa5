"""Tables of text as LaTeX and as Markdown. Whatever a cell holds is shown as it is."""

import re
from collections.abc import Sequence

from etcon.analysis.formatting import printable

_SIGNS = r"- \times \le \ge \mu"
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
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
    **{char: f"${math}$" for char, math in zip("−×≤≥µ", _SIGNS.split(), strict=True)},
    **{char: f"$\\{name}$" for char, name in zip(_GREEK, _GREEK_NAMES.split(), strict=True)},
    **{char: f"$_{digit}$" for digit, char in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}

Stacked = Sequence[tuple[str, str]]  # a row whose cells have an upper and a lower line


def latex(headers: Stacked, rows: Sequence[Stacked], labels: int = 1) -> str:
    """A tabular that needs no package. The first `labels` columns are set to the left."""

    def lines(cells: Stacked, lower_size: str = "") -> list[str]:
        upper, lower = ([_escaped(cell[level]) for cell in cells] for level in (0, 1))
        small = [text and lower_size + text for text in lower]
        return [" & ".join(line) + r" \\" for line in (upper, small) if any(line)]

    begin = rf"\begin{{tabular}}{{{'l' * labels}{'r' * (len(headers) - labels)}}}"
    body = [line for row in rows for line in lines(row, r"\scriptsize ")]
    ruled = [r"\hline", *lines(headers), r"\hline", *body, r"\hline"]
    return "\n".join([begin, *ruled, r"\end{tabular}", ""])


def _escaped(text: str) -> str:
    apart = re.sub("-(?=-)", "-\0", printable(text))  # -- is a dash
    return apart.translate(str.maketrans(_LATEX | {"\0": "{}"}))


def markdown(headers: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    def line(cells: Sequence[str]) -> str:
        escaped = (re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", printable(cell)) for cell in cells)
        return f"| {' | '.join(escaped)} |"

    rule = ["---"] * labels + ["---:"] * (len(headers) - labels)
    return "\n".join([line(headers), line(rule), *map(line, rows), ""])

"""Matrix Market files, read by SciPy once the header is known to match the entries."""

import io
import re

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.arrays import as_matrix
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.graphs.matrix import Matrix
from etcon.scenarios.text.messages import quoted
from etcon.scenarios.text.numerals import parse_number

_BANNER = re.compile(r"^[ \t]*%+ ?MatrixMarket\b(.*)", re.IGNORECASE | re.MULTILINE)
_KINDS = re.compile(
    r"matrix (coordinate|array) (real|double|integer|unsigned-integer|pattern) (general|symmetric)"
)


def recognises(source: Source) -> bool:
    return bool(_BANNER.search(source.text[:2000]))


def read(source: Source) -> Graph:
    from scipy.io import mmread

    banner = " ".join(_BANNER.findall(source.text[:2000])[0].lower().split())
    kinds = _KINDS.match(banner)
    if kinds is None:
        raise source.error(
            f"a Matrix Market {quoted(banner)} is no graph. It must be real, integer or pattern, "
            "and general or symmetric."
        )
    sparse, symmetric = kinds[1] == "coordinate", kinds[3] == "symmetric"
    body, has_values = _checked_body(source, sparse, symmetric)
    if has_values and kinds[2] == "pattern":
        source.warn("its header says pattern, but its entries have values. They are the weights.")
    # Mirrored here rather than by SciPy, which would double an entry that is listed both ways.
    symmetry = "symmetric" if symmetric and not sparse else "general"
    header = f"%%MatrixMarket matrix {kinds[1]} {'real' if has_values else 'pattern'} {symmetry}\n"
    try:
        array = mmread(io.BytesIO((header + body).encode()))
    except (ValueError, OverflowError) as error:
        raise source.error(f"not valid Matrix Market ({error}). Export it again.") from None
    found = as_matrix(source, array)
    if not has_values:
        found = Matrix(found.size, [(i, j, 1.0) for i, j, _ in found.entries])
    if symmetric:
        found = _mirrored(source, found)
    return source.from_matrix("Matrix Market", found)


def _checked_body(source: Source, sparse: bool, symmetric: bool) -> tuple[str, bool]:
    """SciPy trusts declared sizes, and ignores what follows a number, as in 0,5."""
    lines = [
        (number, words)
        for number, line in enumerate(source.text.split("\n"), 1)
        if (words := line.split()) and words[0][0] not in "%#"
    ]
    number, sizes = lines.pop(0) if lines else (1, [])
    if len(sizes) != 2 + sparse or not all(re.fullmatch(r"[0-9]{1,30}", size) for size in sizes):
        raise source.error("expected the numbers of rows, columns and entries.", number)
    size = int(sizes[0])
    if size != int(sizes[1]):
        raise source.error(f"the matrix is {size} × {sizes[1]}, but must be square.", number)
    limits.check_size(source.where, size, len(lines) - size if sparse else 0)
    declared = int(sizes[2]) if sparse else size * (size + 1) // 2 if symmetric else size * size
    if declared != len(lines) or not lines:
        raise source.error(f"it declares {declared:,} entries but holds {len(lines):,}.", number)

    indices = 2 if sparse else 0
    width = 2 if sparse and len(lines[0][1]) == 2 else indices + 1
    texts = [" ".join(sizes)]
    for number, words in lines:
        if len(words) != width:
            raise source.error(f"expected {width} numbers, but found {len(words)}.", number)
        for word in words[:indices]:
            if not (word.isascii() and word.isdigit() and len(word) < 9 and 1 <= int(word) <= size):
                raise source.error(f"{quoted(word)} is not an index from 1 to {size}.", number)
        if width > indices:
            value = parse_number(words[-1].lower().replace("d", "e").replace(",", "."))
            if value is None:
                raise source.error(f"{quoted(words[-1])} is not a number.", number)
            words[-1] = repr(value)
        texts.append(" ".join(words))
    return "\n".join(texts) + "\n", width > indices


def _mirrored(source: Source, found: Matrix) -> Matrix:
    entries = {(i, j): value for i, j, value in found.entries}
    for i, j, value in found.entries:
        if entries.setdefault((j, i), value) != value:
            raise source.error(
                f"its header says symmetric, but entries ({i}, {j}) and ({j}, {i}) differ. "
                "Change the header to general."
            )
    return Matrix(found.size, [(i, j, value) for (i, j), value in entries.items()])

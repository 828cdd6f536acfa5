"""Delimited text as people save it, cut into rows of trimmed cells."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.text.messages import Remarks, quoted
from etcon.scenarios.text.numerals import is_number

_BLANKS = " \t\n\u00a0\u202f\u200b\ufeff\u3000"
_SAMPLE = 60
DASHES = ("-", "--", "–", "—", "−")  # as people write for nothing
_ERROR_CELL = re.compile(r"#(N/A|[A-Z/0]{3,5}[!?])")  # a spreadsheet's, which is no comment
_TRAILING_COMMENT = re.compile(r"\s[#%]\s.*")


class Line(NamedTuple):
    number: int
    cells: list[str]  # without the empty ones at the end


@dataclass(frozen=True)
class Table:
    lines: list[Line]
    comments: list[str] = field(default_factory=list)  # those above the first row, without marks
    delimiter: str = " "
    # The rows with all their blanks, if they are few enough to be a matrix that leaves out zeros.
    untrimmed: list[Line] = field(default_factory=list)


def fold(text: str) -> str:
    """A header or name without what people vary: case, spacing and how accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def read_table(
    where: str, text: str, remarks: Remarks, comment_marks: str = "#%", delimiter: str | None = None
) -> Table:
    if text.count("\n") > 2 * limits.EDGES:
        raise InputError(f"{where} has more lines than the limit of {limits.EDGES:,} edges allows.")
    texts = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[ ,;]*', texts[0], re.IGNORECASE)
    if declared:
        texts[0] = ""
    comments = []
    started = False
    for index, line in enumerate(texts):
        bare = line.strip(_BLANKS)
        if bare and bare[0] in comment_marks and not _ERROR_CELL.match(bare):
            if not started:
                comments.append(bare.lstrip(comment_marks).strip())
            texts[index] = ""
        elif bare:
            started = True
        elif "\t" not in line:
            texts[index] = ""
    delimiter = declared[1] if declared else delimiter or _find_delimiter(texts)
    rows = list(_split(where, texts, delimiter))
    lines = [row for row in map(trimmed, rows) if row.cells]
    skipped = 0
    while len(lines) > 1 and _is_title(lines[0].cells, lines[-1].cells, len(lines)):
        skipped = lines[0].number
        skip_title(where, lines.pop(0), remarks)
    if not lines:
        raise InputError(f"{where} holds no rows of data. Check that it is the file you meant.")
    margin = min(next(k for k, cell in enumerate(line.cells) if cell) for line in lines)
    if margin:
        lines = [Line(number, cells[margin:]) for number, cells in lines]
    few = len(rows) <= 2 * len(rows[-1].cells) + 10
    return Table(lines, comments, delimiter, [r for r in rows if few and r.number > skipped])


def skip_title(where: str, line: Line, remarks: Remarks) -> None:
    if line.number > _SAMPLE * 10:
        raise InputError(f"{where}: no table starts in the first {line.number} lines.")
    text = " ".join(filter(None, line.cells))
    role = "the count of the rows" if text.isdecimal() else "a title"
    remarks.notes.append(f"{where}: line {line.number}, {quoted(text)}, was skipped as {role}.")


def trimmed(row: Line) -> Line:
    end = len(row.cells)
    while end and not row.cells[end - 1]:
        end -= 1
    return row if end == len(row.cells) else Line(row.number, row.cells[:end])


def _is_title(cells: list[str], last: list[str], count: int) -> bool:
    filled = [cell for cell in cells if cell]
    if len(filled) != 1 or filled[0] in DASHES:
        return False
    # A lone number may count the rows below, or be a matrix's row with blanks for its zeros.
    counts = len(cells) == 1 < len(last) and filled[0] == str(count - 1) != last[0] and all(last)
    return counts or not is_number(filled[0])


def _split(where: str, texts: Iterable[str], delimiter: str) -> Iterator[Line]:
    if delimiter == " ":
        texts = (_TRAILING_COMMENT.sub("", line) if '"' not in line else line for line in texts)
        texts = (" ".join(line.split()).rstrip(";") for line in texts)
    reader = csv.reader((line + "\n" for line in texts), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            cells = [cell.strip(_BLANKS) for cell in row]
            if reader.line_num - number > 3 or (row and row[-1].endswith("\n\n")):
                raise csv.Error("a quoted cell runs on")
            if len(cells) > 1 or any(cells):
                yield Line(number, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{where}, line {number}: {error}. Look for an unclosed quote.") from None


def _find_delimiter(texts: list[str]) -> str:
    """The first of the usual delimiters that parts most lines, judged away from any title."""
    filled = (line[:10_000] for line in reversed(texts) if line.strip(_BLANKS))
    sample = list(itertools.islice(filled, _SAMPLE))[::-1]
    sample = [line for line in sample if line.strip(",;|" + _BLANKS)]
    if any(_spaces_part_numbers(line) for line in sample) and all(
        "," not in "".join(line.split()[:2]) or all(map(is_number, line.split()))
        for line in sample[1:]
    ):
        return " "
    best, most = " ", len(sample) / 2 - 0.25
    for delimiter in "\t;,|":
        rows = (next(csv.reader([line], delimiter=delimiter), []) for line in sample)
        parted = sum(len(row) > 2 or (len(row) == 2 and bool(row[1].strip())) for row in rows)
        if parted > most:
            best, most = delimiter, parted
    return best


def _spaces_part_numbers(line: str) -> bool:
    """As in `1 2 0,5` or `1<tab>2 3`, where the comma or the tab would mislead."""
    words = line.split()
    if len(words) < 3 or ";" in line:
        return False
    if "\t" in line:
        return all(map(is_number, words)) and any(" " in cell.strip() for cell in line.split("\t"))
    return all(map(is_number, words[2:])) and not any(word.endswith(",") for word in words)

"""What MATLAB and NumPy print, rewritten line for line as the script that would give it."""

import re

from etcon.scenarios import limits
from etcon.scenarios.graphs.formats.source import Source
from etcon.scenarios.text.numerals import parse_number

_HEADING = re.compile(r"(?m)^[ \t]*+([A-Za-z][\w.]*+) *+=[ \t]*+(\d+[×x]\d+)?[ \t]*+$")
_COLUMNS = re.compile(r"Columns? \d+( (through|and|to) \d+)?:?")
_FACTOR = re.compile(r"(\d[\d.]*e[-+]\d+) \*")
_SPARSE = re.compile(r"\((\d{1,7}), ?(\d{1,7})\)\s+(?:-> )?(\S+)")
_ABOUT = re.compile(r">>.*|\d+[×x]\d+ [a-z].*|Compressed Column Sparse.*")
_ROW = re.compile(r"[\[(][^\[\]()]+[\])],?")
BARE = re.compile(
    r"(?>\s+|[#%].*+)*+((\w+\.)?(array|matrix|tensor)\(\s*)?[\[(][\s\[(]*+([-+−.\d'\"]|np\.|True|False)"
)


def is_display(text: str) -> bool:
    """MATLAB's `A =`, with the numbers below it."""
    heading = _HEADING.search(text[:100_000])
    if heading is None:
        return False
    below = (line.strip() for line in text[heading.end() :][:10_000].split("\n"))
    first = next((line for line in below if line and not _ABOUT.fullmatch(line)), "")
    forms = (_COLUMNS, _FACTOR, _SPARSE)
    return bool(first) and (_is_numbers(first) or any(form.fullmatch(first) for form in forms))


def from_display(source: Source) -> str:
    parts = _HEADING.split(source.text)
    script, line = ["\n" * parts[0].count("\n")], parts[0].count("\n") + 1
    for name, body in zip(parts[1::3], parts[3::3], strict=True):
        script += [_assignment(source, name, body, line), "\n" * body.count("\n")]
        line += body.count("\n")
    return "".join(script)


def from_bare(source: Source) -> str:
    """A matrix with no name before it, or its rows printed one by one."""
    text = re.sub(r"(?m)^[ \t]*+[#%].*", "", source.text)
    if re.search(r"\.\.\.(?![ \t]*\n)|\n *\.\.\.", text):
        raise source.error(
            "it was printed with ... in place of some entries. Save it with numpy.savetxt instead."
        )
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    if len(lines) > 1 and all(map(_ROW.fullmatch, lines)):
        return f"ans = [{text}]"
    body = text.lstrip()
    return "\n" * text.count("\n", 0, len(text) - len(body)) + "ans = " + body


def _is_numbers(line: str) -> bool:
    return all(parse_number(word) is not None for word in line.split()) and "," not in line


def _assignment(source: Source, name: str, body: str, first_line: int) -> str:
    blocks: list[list[str]] = [[]]
    factor, entries = "1", []
    for number, line in enumerate((line.strip() for line in body.split("\n")), first_line):
        if not line or _ABOUT.fullmatch(line) or line[0] in "%#":
            continue
        if _COLUMNS.fullmatch(line):
            blocks.append([])
        elif match := _FACTOR.fullmatch(line):
            factor = match[1]
        elif (match := _SPARSE.fullmatch(line)) and _is_numbers(match[3]):
            entries.append(match.groups())
        elif _is_numbers(line):
            blocks[-1].append(line)
        elif any(blocks) or entries:
            raise source.error(f"this is no row of {name}. Correct it, or remove it.", number)
        else:
            return ""
    if entries:
        limits.check_size(source.where, edges=len(entries))
        lists = ", ".join(f"[{' '.join(own)}]" for own in zip(*entries, strict=True))
        return f"{name} = sparse({lists})"
    blocks = [block for block in blocks if block]
    if len({len(block) for block in blocks}) > 1:
        message = f"the blocks of columns of {name} differ in height. Copy it again."
        raise source.error(message, first_line)
    rows = "; ".join(" ".join(parts) for parts in zip(*blocks, strict=True))
    return f"{name} = {factor} * [{rows}]"

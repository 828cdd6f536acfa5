"""A program that reads a workbook from standard input, and prints its sheets as JSON.

It runs in a process of its own, with a cap on memory: calamine allocates the whole rectangle
between a sheet's furthest cells, and aborts the process if it cannot.
"""

import contextlib
import io
import json
import re
import sys
import zipfile

# calamine gives a blank for these, which a matrix would take for 0. As text they are refused.
_MADE_VISIBLE = (
    (rb"""(<(?:\w+:)?c [^<>]*\bt=["'])e(["'])""", rb"\1str\2"),
    (
        rb'<c (r="\w+")(?: s="\d+")?(?: t="n")?><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>',
        rb'<c \1 t="str"><v>#CALC!</v></c>',
    ),
    (rb'office:string-value=""(?= calcext:value-type="error")', b""),
)


def main(memory: int, most_cells: int, most_bytes: int) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has these
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    book = CalamineWorkbook.from_filelike(_with_errors_as_text(sys.stdin.buffer.read()))
    sheets = {}
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        if sheet.end is None:
            continue
        most_cells -= (sheet.end[0] + 1) * (sheet.end[1] + 1)
        if most_cells < 0:
            raise MemoryError
        rows = sheet.to_python(skip_empty_area=False)
        text = "\n".join("\t".join(map(_text, row)) for row in rows)
        most_bytes -= len(text)
        if most_bytes < 0:
            raise MemoryError
        if text.strip():
            sheets[about.name] = text
    json.dump(sheets, sys.stdout)


def _with_errors_as_text(data: bytes) -> io.BytesIO:
    if not data.startswith(b"PK"):
        return io.BytesIO(data)
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(copy, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            content = old.read(name)
            if "worksheets/" in name or name == "content.xml":
                for pattern, replacement in _MADE_VISIBLE:
                    content = re.sub(pattern, replacement, content)
            new.writestr(name, content)
    copy.seek(0)
    return copy


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # not thousands
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

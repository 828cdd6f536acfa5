"""The one place where users' files become bytes and text."""

import bz2
import codecs
import gzip
import io
import zlib
from pathlib import Path

from etcon.errors import InputError
from etcon.scenarios import limits
from etcon.scenarios.text.messages import Remarks, did_you_mean, quoted

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzip or bzip2."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            data = b"" if size > limits.FILE_BYTES else file.read(limits.FILE_BYTES + 1)
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.FILE_BYTES + 1)
        elif data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
            data = bz2.BZ2File(io.BytesIO(data)).read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.{similar_file(path)}") from None
    except (OSError, EOFError, ValueError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}. Name a whole, readable file.") from None
    check_bytes(str(path), max(size, len(data)))
    return data


def check_bytes(where: str, size: int) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{where} holds more than the limit of {limits.FILE_BYTES // 2**20} MiB. A large graph "
            "is smallest as an edge list or a sparse matrix."
        )


def similar_file(path: Path) -> str:
    try:
        return did_you_mean(path.name, [other.name for other in path.parent.iterdir()])
    except OSError:
        return ""


def decode(
    where: str, data: bytes, remarks: Remarks, encoding: str | None = None, key: str | None = None
) -> str:
    """Text with plain newlines. `key` is the scenario key through which `encoding` is given."""
    remedy = "Save it as UTF-8" + (
        f', or name its encoding, as in {key} = "cp1250".' if key else "."
    )
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"{where} is a workbook or an archive, and no text. Save it as text, or unpack it."
        )
    encoding = _marked_encoding(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{where}: {quoted(encoding)} is no known encoding. {remedy}") from None
    except ValueError as error:
        if encoding:
            raise InputError(f"{where} is not valid {encoding} ({error}). {remedy}") from None
        text = data.decode("cp1252", errors="replace")
        line = next(line for line in text.split("\n") if not line.isascii())
        remarks.warnings.append(
            f"{where} is not UTF-8, so it was read as Windows-1252, which gives "
            f"{quoted(line.strip())}. Is that wrong? {remedy}"
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(
            f"{where} seems to be binary data in a form that etcon does not read; export it "
            "as text, such as CSV in UTF-8."
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero half of most characters.
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None

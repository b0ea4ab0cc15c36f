"""From a file's bytes to its lines."""

import codecs
import re
from pathlib import Path

from extomo.io.table.remarks import Remarks
from extomo.support.errors import InputError
from extomo.survey.options import MAX_BYTES, MAX_PICKS

# UTF-32 comes first, as its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Room for titles, comments and the stations of a .sgt file.
MAX_LINES = 2 * MAX_PICKS
_MOST_LINES_DECODED = 34 * MAX_PICKS  # FMST has one for every pair, with a pick or not


def read_bytes(path: Path) -> bytes:
    """A file's content, unless it is over the limit."""
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            data = file.read(MAX_BYTES + 1) if path.stat().st_size <= MAX_BYTES else None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if data is None or len(data) > MAX_BYTES:
        raise InputError(
            f"{path}: over the limit of {MAX_BYTES // 10**6} MB; "
            "remove unused columns or split the survey"
        )
    return data


def too_many_picks(path: Path) -> InputError:
    """The error for a file with more rows than `MAX_PICKS`."""
    return InputError(f"{path}: over the limit of {MAX_PICKS:,} picks; thin or split the survey")


def decode_lines(path: Path, data: bytes, encoding: str | None, remarks: Remarks) -> list[str]:
    """A text file's lines, without their endings or invisible marks. Line n is at index n - 1."""
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: an old, locked or compressed file; save it as CSV or .xlsx")
    text = _decode(path, data, encoding, remarks)
    if "\0\0" in text[:4096].rstrip("\0"):
        raise InputError(f"{path}: not a text file; save it as CSV, .xlsx or .sgt")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub("[\0\x1a\ufeff\u200b]", "", text).rstrip()
    if not text:
        raise InputError(f"{path}: the file is empty")
    if text.count("\n") > _MOST_LINES_DECODED:
        raise too_many_picks(path)
    return text.split("\n")


def _decode(path: Path, data: bytes, encoding: str | None, remarks: Remarks) -> str:
    """Text in the marked or given encoding, or else in UTF-8 with stray bytes as Windows-1252."""
    encoding = _marked_encoding(data) or encoding
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding: {encoding!r} is not a known text encoding") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{path}: not valid {encoding}: {error}") from None
    remarks.notes.append(
        f"{path.name} is not UTF-8, and was read as Windows-1252. Numbers read the same in every "
        "code page; if names look wrong, set --encoding."
    )
    # Byte by byte, since files edited on two systems mix the two.
    return re.sub(
        "[\udc80-\udcff]",
        lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"),
        data.decode("utf-8", "surrogateescape"),
    )


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zeros of UTF-16 without one."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if len(start) / 3 < zeros.count(0) == start.count(0):
            return encoding
    return None

"""A user's file as bytes and as text, the limits on its size, and their text in a file of ours."""

from math import inf
from pathlib import Path

from charset_normalizer import from_bytes

from extomo.support.errors import InputError

MAX_BYTES = 200_000_000
MAX_PICKS = 1_000_000
# The first of these that fits is taken. Numbers and units read alike in every Windows code page,
# and Latin-1 stands for those that use bytes which Windows-1252 lacks.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]


def read_bytes(path: str | Path) -> bytes:
    """A file's content, unless it is over `MAX_BYTES`. It may be a pipe."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        cure = "remove unused columns or split the survey"
        raise InputError(f"{path}: over the limit of {MAX_BYTES // 10**6} MB; {cure}")
    return data


def decode(path: str | Path, data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text in the `data` of a file, without any byte-order mark, and its encoding."""
    if not encoding:
        # A table looks like no language, so its look must not count: one byte is sampled.
        matches = from_bytes(data, steps=1, chunk_size=1, threshold=inf, cp_isolation=_ENCODINGS)
        encoding = matches[0].encoding
    try:
        return data.decode(encoding).removeprefix("\ufeff"), encoding
    except LookupError:
        raise InputError(f"--encoding: {encoding!r} is not a known text encoding") from None
    except UnicodeError as error:
        raise InputError(f"{path}: not valid {encoding}: {error}") from None


def inert_in_csv(text: str) -> str:
    """Text that no spreadsheet will run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text

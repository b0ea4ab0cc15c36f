"""Commands for the user to paste, quoted for the shell that they have."""

import os
import re
import shlex
from collections.abc import Iterable


def for_shell(words: Iterable[str], for_windows: bool = os.name == "nt") -> str:
    """For sh; or for cmd and PowerShell, in which single quotes do not both work."""
    return " ".join(map(_for_windows if for_windows else shlex.quote, words))


def _for_windows(word: str) -> str:
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    # A backslash is special only before a quote, and a doubled quote stands for one.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'

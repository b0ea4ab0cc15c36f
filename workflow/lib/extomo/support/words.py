"""Numbers, places and facts as a summary or a message words them."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

Facts = list[tuple[str, str]]  # a topic and what is to be said of it


class Caution(NamedTuple):
    """`cause` completes "Take care: ...". `advice` is in whole sentences."""

    cause: str
    advice: str

    def __str__(self) -> str:
        return f"{self.cause[0].upper()}{self.cause[1:]}. {self.advice}"


def counted(count: int, noun: str) -> str:
    """A count with its noun: 1 pick, or 1,200 picks."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed_lines(lines: Sequence[int], most: int = 5) -> str:
    """The first few of these lines, and how many more there are."""
    more = f" and {len(lines) - most:,} more" if len(lines) > most else ""
    return f"line{'' if len(lines) == 1 else 's'} {', '.join(map(str, lines[:most]))}{more}"


def quoted(text: str, most: int = 40) -> str:
    """A user's text, short and without control characters, for a one-line message."""
    return repr(text if len(text) <= most else text[:most] + "…")


def position_in_words(position: Iterable[float]) -> str:
    """As in `x 12.5`, or in a volume `x 12.5, y 40`."""
    words = (rounded(at, min(abs(at) / 100, 1) or 1) for at in position)
    return ", ".join(f"{axis} {at}" for axis, at in zip("xy", words, strict=False))


def significant(value: float, digits: int = 3) -> str:
    """To so many digits, and with no exponent."""
    return f"{Decimal(f'{value:z.{digits}g}'):f}"


def interval_in_words(ends: Iterable[float], unit: str) -> str:
    """A lower end, a median and an upper end, with the digits that their width deserves."""
    lower, median, upper = ends
    digits = 2 if upper - lower > 0.2 * median else 3
    low, middle, high = (significant(each, digits) for each in (lower, median, upper))
    return f"{middle}{' ' * (unit != '%')}{unit} (90% interval {low} to {high})"


def rounded(value: float, step: float) -> str:
    """A coordinate, to the digit at which a `step` such as a cell's width has its second."""
    decimals = 1 - math.floor(math.log10(step))
    text = f"{round(float(value), decimals):z.{max(decimals, 0)}f}"
    return text.rstrip("0").removesuffix(".") if "." in text else text


def as_text(facts: Facts) -> str:
    """Facts as two aligned columns."""
    return "\n".join(f"{topic:<18} {text}" for topic, text in facts)

"""The numbers that options take: a precision, a count, seconds and sizes of memory."""

from __future__ import annotations

import math
import re
from argparse import ArgumentTypeError

from cslcheck.syntax.source import plain

DECIMAL_COMMA = "a comma cannot stand inside a number"

_SIZE = re.compile(r"(\d{1,15}(?:\.\d*)?|\.\d+)\s*([KMGT])(?:I?B)?")


def number(text: str) -> float:
    try:
        return float(plain(text))
    except ValueError:
        raise _refusal(text, "a number") from None


def seconds(text: str) -> float:
    try:
        value = float(plain(text).strip().removesuffix("s"))
    except ValueError:
        value = math.nan
    if not value > 0:
        raise _refusal(text, "a positive number of seconds")
    return value


def count(text: str) -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,3}", text.strip()):
        raise _refusal(text, "a whole number from 1 to 9999")
    return int(text)


def whole(text: str) -> int:
    """Digits, or a short form such as 1e9."""
    found = re.fullmatch(r"([0-9]{1,20})(?:[eE]\+?([0-9]{1,2}))?", plain(text).strip())
    if found is None:
        raise _refusal(text, "a whole number from 0 up")
    return int(int(found[1]) * 10 ** int(found[2] or 0))


def size(text: str) -> int:
    """In bytes. The unit is needed, since tools disagree on what a bare number counts."""
    found = _SIZE.fullmatch(plain(text).strip().upper())
    amount = int(float(found[1]) * 1024 ** (1 + "KMGT".index(found[2]))) if found else 0
    if not amount:
        raise _refusal(text, "a size with a unit, such as 500M or 8G")
    return amount


def _refusal(text: str, wanted: str) -> ArgumentTypeError:
    why = f": {DECIMAL_COMMA}, so write a point" if re.search(r"\d,\d", text) else ""
    return ArgumentTypeError(f"'{text}' is not {wanted}{why}")

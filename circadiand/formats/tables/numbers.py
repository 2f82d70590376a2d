"""Parses the numbers and yes-or-no flags in a table's cells. Each ValueError has a message for the user."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from circadiand.formats.options import DecimalMark, how_to_set

_MISSING = {"", "-", "--", ".", "na", "n/a", "#n/a", "nan", "null", "none", "kz"}  # kZ: German Actiware
# A spreadsheet writes true and false in its own language.
_YES = re.compile(r"\+?0*1([.,]0*)?(e\+?0+)?|true|t|yes|y|wahr|ja|vrai|oui|waar|verdadero|vero")
_NO = re.compile(r"\+?0+([.,]0*)?(e\+?0+)?|false|f|no|n|falsch|nein|faux|non|onwaar|nee|falso")
_SPACES = re.compile("[ '\u00a0\u202f\u2019]")
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SIMPLE = re.compile(r"[0-9]{1,15}\.[0-9]{1,20}")
_SHAPES = {
    "point": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(,\d{3})+)?(\.\d*)?(e[+-]?\d+)?", re.IGNORECASE),
    "comma": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(\.\d{3})+)?(,\d*)?(e[+-]?\d+)?", re.IGNORECASE),
}


def settle_decimal_mark(cells: Iterable[str], delimiter: str, small: Iterable[str] = ()) -> DecimalMark | None:
    """Return the decimal mark that most cells prove, or None if no cell has one.

    A cell such as 1,234 proves nothing, unless it is among `small`: the cells of columns that cannot reach a thousand.
    """
    points = commas = 0
    doubtful = None
    for cell, times in Counter(cells).items():
        if cell.isdigit():
            continue
        text = _tidy(cell)
        if _MAY_BE_THOUSANDS.fullmatch(text):
            doubtful = doubtful or text
        elif ("." in text or "," in text) and text not in _MISSING:
            points += times * bool(_SHAPES["point"].fullmatch(text))
            commas += times * bool(_SHAPES["comma"].fullmatch(text))
    if points or commas:
        return "point" if points >= commas else "comma"
    if doubtful is None:
        return None
    if proof := next((cell for cell in small if _MAY_BE_THOUSANDS.fullmatch(_tidy(cell))), None):
        return "point" if "." in proof else "comma"
    if "." in doubtful and delimiter != ";":
        return "point"
    raise ValueError(
        f"{doubtful!r} may hold a decimal mark or a thousands separator; {how_to_set('decimal', 'point or comma')}"
    )


@lru_cache(maxsize=4096)  # values repeat, so the cache also lets readings share one float object
def parse_number(cell: str, mark: DecimalMark) -> float | None:
    """Return the cell's number, or None if it is blank or says "missing", as NA does."""
    if len(cell) < 16 and cell.isascii() and cell.isdigit():
        return float(cell)
    if mark == "point" and _SIMPLE.fullmatch(cell):
        return float(cell)
    text = _tidy(cell)
    if text.lower() in _MISSING:
        return None
    if _SHAPES[mark].fullmatch(text):
        text = text.replace(",", "") if mark == "point" else text.replace(".", "").replace(",", ".")
        with suppress(ValueError):
            if math.isfinite(value := float(text)):
                return value
    raise ValueError(f"{cell.strip()[:40]!r} is not a number")


@lru_cache(maxsize=64)
def parse_flag(cell: str) -> float | None:
    """Return 1 for yes, 0 for no, and None for a cell that says "missing"."""
    text = _tidy(cell).lower()
    if text in _MISSING:
        return None
    if _YES.fullmatch(text):
        return 1.0
    if _NO.fullmatch(text):
        return 0.0
    raise ValueError(f"{cell.strip()[:40]!r} is not 1 or 0, true or false, or yes or no")


def says_missing(cell: str) -> bool:
    return _tidy(cell).lower() in _MISSING


def _tidy(cell: str) -> str:
    return _SPACES.sub("", cell.strip()).replace("\u2212", "-")

"""Prepares values for a CSV file that people will open in a spreadsheet."""

import re

from circadiand.records import Scalar

# Where a spreadsheet could take a formula to begin. Many also split cells at a semicolon or a tab.
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@])")


def safe_cell(value: Scalar | None) -> Scalar | None:
    """Text that could be taken for a formula gets an apostrophe before it. True and false become 1 and 0."""
    if isinstance(value, str):
        return _FORMULA_START.sub("'", value)
    return int(value) if isinstance(value, bool) else value

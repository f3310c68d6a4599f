"""CSV files whose text a spreadsheet neither runs nor turns into something else."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from distapp._formats.atomic import replacing

_FORMULA = re.compile(r"[=+\-@\uff1d\uff0b\uff0d\uff20'\s]")
_NUMBER_OR_DATE = re.compile(
    r"""[\d.,][\d.,:/\- ]*(e[+-]?\d+|%|[ap]m)? | true | false
    | (\d+[ \-/]?)?(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)[ \-/]?\d+""",
    re.IGNORECASE | re.VERBOSE,
)
_KEPT_INTEGER = re.compile(r"0|[1-9]\d{0,10}")  # longer ones are saved again as 1.23457E+11


def defuse(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run."""
    return f"'{text}" if _FORMULA.match(text) else text


def protect(text: str) -> str:
    """As `defuse`, and also before text that a spreadsheet would save back differently."""
    changed = _NUMBER_OR_DATE.fullmatch(text) and not _KEPT_INTEGER.fullmatch(text)
    return f"'{text}" if changed else defuse(text)


def unprotect(text: str) -> str:
    """Undo `protect`, and the `="007"` that other tools write for the same reason."""
    if quoted := re.fullmatch(r'="([^"]*)"', text):
        return quoted[1]
    return text[1:] if protect(text[1:]) == text and text.startswith("'") else text


def write_csv(
    path: str | Path,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    guard: Callable[[str], str] = protect,
) -> None:
    """Write UTF-8 CSV. Strings are guarded, so pass numbers as numbers; None is an empty cell."""
    lines = []
    for row in (header, *rows):
        line = io.StringIO()
        # With its own line end, CRLF, the writer quotes a cell that holds either character.
        csv.writer(line).writerow([guard(cell) if isinstance(cell, str) else cell for cell in row])
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    text = "".join(lines)
    with replacing(path) as draft:
        # Excel reads a file without a byte-order mark in the local code page.
        draft.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))

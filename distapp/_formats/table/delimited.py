"""CSV and its relatives."""

import csv
import re
import sys
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from distapp._formats.table.base import Table, check_shape, trim
from distapp._formats.table.sheet import HEADER_SEARCH_ROWS, NumberedRow, find_header, from_rows
from distapp._model.errors import InputError

# In order of preference: a comma or a space is the likeliest to be part of a value.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


def read_delimited(path: Path, text: str, expected: Collection[str]) -> Table:
    check_shape(path, text.count("\n") - text.count("\n\n") - HEADER_SEARCH_ROWS, 1)
    if stated := re.match(r'"?sep=([\t;|, ])"?[\t;|, ]*\n', text, re.IGNORECASE):
        separator, text = stated[1], text[stated.end() - 1 :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fitness(path, text, candidate, expected))
    form = f"text separated by {_SEPARATORS[separator]}"
    return from_rows(path, form, _rows(path, text, separator), expected, separator)


def _fitness(path: Path, text: str, separator: str, expected: Collection[str]) -> tuple[bool, int, float]:
    """Higher for a separator that brings out known column names, and rows as wide as the header."""
    head: list[NumberedRow] = []
    with suppress(InputError):
        head.extend(islice(_rows(path, text[:1_000_000], separator), HEADER_SEARCH_ROWS))
    if not head:
        return False, -1, 0
    index, known = find_header(head, expected)
    widths = Counter(len(cells) for _, cells in head[index:])
    width = len(head[index][1])
    even = widths[width] / widths.total() if width > 1 else 0
    # Spaces also split a title, or names such as "site id", into known words.
    if separator == " ":
        return False, known if even > 0.9 else -1, even
    return known >= 2, known, even


def _rows(path: Path, text: str, separator: str) -> Iterator[NumberedRow]:
    """The rows that are not empty, each with the number of its first line."""
    padded_quote = re.compile(f'" +(?={re.escape(separator)}|$)' if separator != " " else '" +$')
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    reader = csv.reader(
        (padded_quote.sub('"', line) if '" ' in line else line for line in lines),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    number = 1
    try:
        for cells in reader:
            # A grid repeats its coordinates, so interning saves most of a large file's memory.
            trimmed = [sys.intern(trim(cell)) for cell in cells]
            if any(trimmed):
                yield number, trimmed
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {number}: a quote is out of place or a cell is too long ({error}). "
            'Close each quoted value, and write a quote inside one as "".'
        ) from None

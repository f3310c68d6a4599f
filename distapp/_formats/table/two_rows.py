"""A header of two rows, in which a name such as Tilt spans others such as Mechanical and Electrical."""

import re
from collections.abc import Collection, Sequence
from itertools import zip_longest

from distapp._formats.table.base import Cell
from distapp._formats.table.headers import count_known


def joined_header(
    upper: Sequence[Cell], lower: Sequence[Cell], expected: Collection[str]
) -> tuple[list[str], tuple[str, ...]] | None:
    """One name for each column, and what else the lower row says of it. None if either row is no header."""
    if any(
        not isinstance(cell, str) or re.match(r"\W*\d[\d.,]*$|\D*\d+\D+\d\d", cell)
        for cell in (*upper, *lower)
    ):
        return None
    pairs = [(str(top), str(low)) for top, low in zip_longest(upper, lower, fillvalue="")]
    tops = [top for top, _ in pairs]
    for column, (top, low) in enumerate(pairs[1:], 1):
        if low and not top and pairs[column - 1][1]:  # a merged cell keeps its text in the first column
            tops[column] = tops[column - 1]
    spans = {top for top in tops if top and tops.count(top) > 1}
    if not spans and not any(bool(top) != bool(low) for top, low in pairs):
        return None
    taken = [low or top for top, low in pairs]
    names, remarks = [], []
    for top, (own, low) in zip(tops, pairs, strict=True):
        options = [f"{top} {low}".strip(), f"{low} {top}".strip()]
        options += [top] * (top not in spans) + [low] * (taken.count(low) == 1)
        asked = (name for name in (*options, own, low) if name in expected)
        name = next(asked, None) or next((n for n in options if count_known([n], expected)), options[0])
        names.append(name)
        remarks.append(low if name == top else "")
    return names, tuple(remarks)

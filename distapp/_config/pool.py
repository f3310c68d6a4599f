"""`assign.pool`: numbers and ranges, such as `0-83,168-251`."""

import re

from distapp._model.assignment import HIGHEST_VALUE

_HIGHEST = max(HIGHEST_VALUE.values())
POOL_RULE = f"numbers and rising ranges from 0 to {_HIGHEST}, such as 0-83,168-251"


def parse_pool(text: str) -> tuple[int, ...]:
    """In rising order. Empty if the text is no pool."""
    values = set[int]()
    for part in re.split(r"[,;\s]+", re.sub(r"\s*[-\u2013]\s*", "-", text.strip("[] "))):
        if not (match := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part)):
            return ()
        low, high = int(match[1]), int(match[2] or match[1])
        if not low <= high <= _HIGHEST:
            return ()
        values.update(range(low, high + 1))
    return tuple(sorted(values))

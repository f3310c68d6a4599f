"""Choosing one of a file's patterns."""

import math
import re
from collections import Counter
from difflib import get_close_matches
from pathlib import Path

from distapp._formats.pattern.base import Entry, warn
from distapp._model.errors import InputError

MOST_LISTED = 20
_TRAIT = re.compile(r"(.*)@(azimuth|tilt|frequency|row)=([+-]?\d+(?:\.\d*)?)\s*", re.IGNORECASE)


def choose(file: Path, entries: list[Entry], name: str | None, frequency_mhz: float | None) -> Entry:
    """`name` may end in traits, as in `Beam@azimuth=30`. Without it, the frequency decides."""
    traits = {entry: _traits(entry, row) for row, entry in enumerate(entries, 1)}
    if name is not None:
        return _named(file, traits, name)
    if len(entries) == 1:
        return entries[0]
    mend = f"Choose one as `{file.name}#NAME`, from {_listed(entries)}."
    if not frequency_mhz or not all(entry.frequency_mhz for entry in entries):
        raise InputError(f"{file}: holds {len(entries):,} patterns. {mend}")
    # A plan's downtilt comes on top of the pattern's, so the least tilted pattern leaves it the whole range.
    best = min(
        entries, key=lambda e: (abs((e.frequency_mhz or math.inf) - frequency_mhz), abs(e.tilt_deg or 0))
    )
    warn(
        f"{file}: holds {len(entries):,} patterns, and {best.name} is taken for {frequency_mhz:g} MHz. {mend}"
    )
    return best


def _named(file: Path, traits: dict[Entry, dict[str, float | None]], name: str) -> Entry:
    bare, wanted = name, {}
    while not (named := [e for e in traits if _plain(e.name) == _plain(bare)]):
        if not (found := _TRAIT.fullmatch(bare)):
            names = {entry.name for entry in traits}
            mend = (
                f"It has {_listed(list(traits))}." if any(names) else "It has only one: leave out the name."
            )
            if len(names) > MOST_LISTED:
                mend += f" The nearest name is {get_close_matches(bare, names, 1, 0)[0]!r}."
            raise InputError(f"{file}: has no pattern {name!r}. {mend}")
        bare, wanted[found[2].lower()] = found[1], float(found[3])
    chosen = [entry for entry in named if wanted.items() <= traits[entry].items()]
    if len(chosen) == 1:
        return chosen[0]
    choices = []
    for trait in traits[named[0]]:
        values = list(
            dict.fromkeys(value for e in chosen or named if (value := traits[e][trait]) is not None)
        )
        if len(values) > 1 or trait == "row":
            choices.append((trait, values))
    ways = "; ".join(f"{trait}: {_some([f'{v:g}' for v in values])}" for trait, values in choices)
    example = f"{file.name}#{name if chosen else bare}@{choices[0][0]}={choices[0][1][0]:g}"
    raise InputError(
        f"{file}: has {len(chosen) or 'no'} patterns named {name!r}. Choose as in `{example}`, by {ways}."
    )


def _traits(entry: Entry, position: int) -> dict[str, float | None]:
    return {
        "azimuth": entry.azimuth_deg,
        "tilt": entry.tilt_deg,
        "frequency": entry.frequency_mhz,
        "row": entry.row or position,
    }


def _listed(entries: list[Entry]) -> str:
    uses = Counter(entry.name for entry in entries)
    return _some([name + f" ({count} times)" * (count > 1) for name, count in uses.items()])


def _some(texts: list[str]) -> str:
    return ", ".join(texts[:MOST_LISTED]) + f" and {len(texts) - MOST_LISTED:,} more" * (
        len(texts) > MOST_LISTED
    )


def _plain(name: str) -> str:
    return name.replace("\\", "/").strip().casefold()

"""Following all that a raster names, to be sure that each is a plain file on this machine."""

import os
import re
from contextlib import nullcontext, suppress
from pathlib import Path

from distapp._formats.files import parsing
from distapp._formats.gdal_files import HEAD_BYTES, beside, opened, read_part, wrappers_of
from distapp._formats.gdal_sources import SOURCES, label_parts, refusal
from distapp._model.errors import InputError

_DESCRIPTION = re.compile(rb'<[A-Za-z][\w:]{2,}[\s>]|"stac_')  # XML or a catalogue, in place of pixels
_IN_XML = {"VRT", "GTI", "MRF", "PDS4", "DIMAP"}


def check_local(name: str, address: str) -> None:
    """Refuse a raster unless it, and all that it leads GDAL to open, are plain files on this machine."""
    waiting, seen, listings = [(address, True)], {address}, dict[str, dict[str, list[str]]]()
    wrapping = []
    while waiting:
        file, must_open = waiting.pop()
        label = name if file == address else f"{name}, through {os.path.basename(file)}"
        with parsing(Path(label), "a raster"):
            wrappers, head = wrappers_of(file), read_part(file, HEAD_BYTES).partition(b"\0")[0]
            is_description = bool(_DESCRIPTION.search(head))
            if is_description and file != address and _IN_XML.isdisjoint(wrappers):
                raise refusal(label, "describes data that lies elsewhere")
            named = [(other, not other.lower().endswith(".aux")) for other in _sidecars(file, listings)]
            for wrapper in wrappers:
                parts = SOURCES.get(wrapper, label_parts)(label, file)
                named += [(part, wrapper in SOURCES) for part in parts]
        if not wrappers:
            _check_overviews(label, file, must_open)
        elif "VRT" not in wrappers:
            wrapping.append((label, file, must_open or is_description))
        for other, is_raster in named:
            if (same := other if other.startswith("/vsi") else os.path.abspath(other)) not in seen:
                seen.add(same)
                waiting.append((other, is_raster))
    # Last, and from the inside out, since opening one opens what it wraps, with any driver.
    for label, file, must_open in reversed(wrapping):
        _check_overviews(label, file, must_open)


def _check_overviews(name: str, address: str, must_open: bool) -> None:
    """What need not open may be no raster, but bare pixels or metadata."""
    keys = []
    with nullcontext() if must_open else suppress(InputError), opened(name, address) as dataset:
        keys = [key.upper() for key in dataset.tags(ns="OVERVIEWS")]
    if "OVERVIEW_FILE" in keys:
        raise refusal(name, "takes its overviews from another file")


def _sidecars(address: str, listings: dict[str, dict[str, list[str]]]) -> list[str]:
    """The overviews and the mask of a file, which GDAL finds by name in any case and opens as anything."""
    if (folder := os.path.dirname(address)) not in listings:
        listings[folder] = {}
        for other in beside(address):
            listings[folder].setdefault(other.lower(), []).append(other)
    whole = address.lower()
    names = whole + ".ovr", whole + ".msk", whole + ".aux", os.path.splitext(whole)[0] + ".aux"
    return [other for name in names for other in listings[folder].get(name, ())]

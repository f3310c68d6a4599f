"""The workbench's maps, sent as the 8 x 8 tiles that an edit has changed. workbench/maps.js reads them."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distapp._model.problem import Problem
from distapp._model.score import UNCOVERED
from distapp._report.payload import pack
from distapp._report.scene import OUTSIDE, UNREACHABLE

_ZLIB_LEVEL = 1


class LiveMaps:
    """Remembers the last maps that it sent. A page that holds any others gets every tile."""

    def __init__(self, problem: Problem) -> None:
        self._points = points = problem.instance.points
        gap = np.where(problem.reachable, UNCOVERED, UNREACHABLE)
        self._unserved = np.where(points.service, gap, OUTSIDE).astype("<i4")
        self._stamp, self._sent = "", list[NDArray[np.int32]]()

    def patch(
        self, server: NDArray[np.int32], values: NDArray[np.floating] | None, held: str
    ) -> dict[str, Any]:
        """The arrays are by lane. `held` is the stamp of the maps that the page has."""
        maps = [np.where(server == UNCOVERED, self._unserved, server).astype("<i4", copy=False)]
        if values is not None:  # as bits, so that NaN equals itself
            maps.append(values.round(1).astype("<f4", copy=False).view("<i4"))
        changed = np.ones(len(server), bool)
        if held == self._stamp and len(maps) <= len(self._sent):
            pairs = zip(maps, self._sent, strict=False)
            changed = np.logical_or.reduce([(now != was).any(axis=1) for now, was in pairs])
        self._stamp, self._sent = "-".join(f"{zlib.crc32(each.data):x}" for each in maps), maps
        tiles = np.flatnonzero(changed)
        parts = [self._points.tile_row[tiles], self._points.tile_col[tiles], *(each[tiles] for each in maps)]
        words = b"".join(part.astype("<i4", copy=False).tobytes() for part in parts)
        return {"stamp": self._stamp, "tiles": len(tiles), "words": pack(words, _ZLIB_LEVEL)}

"""An antenna pattern, and what the readers of its formats share."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distapp._model.errors import InputError, InputWarning

DIPOLE_GAIN_DBI = 2.15
LEAST_LOSS_DB, MOST_LOSS_DB = -20.0, 100.0
TILT_ERROR_DEG = 1.5  # how far a measured lobe may lie from its nominal tilt
_LOBE_TOP_DB = 0.5
HORIZONTAL, VERTICAL = "HORIZONTAL", "VERTICAL"
NUMBER = r"[+-]?(?:\d{1,9}(?:[.,]\d{0,20})?|[.,]\d{1,20})(?:[eE][+-]?\d{1,2})?"

Floats = NDArray[np.float64]
Row = tuple[str, float, float]  # its place in the file, an angle and a value


@dataclass(frozen=True, eq=False)
class Diagram:
    angle_deg: Floats
    loss_db: Floats

    def at(self, angle_deg: NDArray[np.floating]) -> Floats:
        return np.interp(angle_deg, self.angle_deg, self.loss_db, period=360)


@dataclass(frozen=True, eq=False)
class Pattern:
    """Horizontal angles run clockwise from the boresight, and vertical ones downward from the horizon."""

    gain_dbi: float | None
    horizontal: Diagram
    vertical: Diagram
    form: str  # the file's format, in words
    stated_tilt_deg: float | None = None

    def tilt_deg(self) -> int:
        """The electrical tilt that it holds: the stated one if the main lobe bears it out, or the lobe's."""
        front_deg = np.arange(-900, 901) / 10
        loss_db = self.vertical.at(front_deg)
        lobe_deg = front_deg[loss_db <= loss_db.min() + _LOBE_TOP_DB].mean()
        stated_deg = self.stated_tilt_deg or 0
        return round(stated_deg if abs(lobe_deg - stated_deg) < TILT_ERROR_DEG else lobe_deg)

    def directivity_dbi(self) -> float:
        """The gain of a lossless antenna: 4 pi over the integral of `10^(-(H + V) / 10)` on the sphere."""
        elevation_deg = np.arange(-89.95, 90, 0.1)
        across = np.mean(10 ** (-self.horizontal.at(np.arange(360.0)) / 10))
        down = np.average(
            10 ** (-self.vertical.at(elevation_deg) / 10), weights=np.cos(np.radians(elevation_deg))
        )
        return float(-10 * np.log10(across * down))


@dataclass(frozen=True, eq=False)
class Entry:
    """One of the patterns of a file, read only if it is chosen."""

    name: str
    read: Callable[[], Pattern]
    frequency_mhz: float | None = None
    tilt_deg: float | None = None
    azimuth_deg: float | None = None
    row: int | None = None  # in a table


def number(text: object, place: str) -> float:
    plain = str(text).strip().replace("\u2212", "-")
    if not re.fullmatch(NUMBER, plain):
        raise InputError(f"{place}: {plain[:60]!r} is not a number. Correct it.")
    return float(plain.replace(",", "."))


def leading_number(text: object) -> float | None:
    """Of a field that only describes a pattern, such as `900 MHz`."""
    found = re.match(NUMBER, str(text).strip())
    return number(found[0], "") if found else None


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)

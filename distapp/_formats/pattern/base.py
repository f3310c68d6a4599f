"""An antenna pattern, and how a diagram as written in any format becomes one."""

import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from distapp._model.errors import InputError, InputWarning

DIPOLE_GAIN_DBI = 2.15
LEAST_LOSS_DB, MOST_LOSS_DB = -20.0, 100.0
HORIZONTAL, VERTICAL = "HORIZONTAL", "VERTICAL"
NUMBER = r"[+-]?(?:\d{1,9}(?:[.,]\d{0,20})?|[.,]\d{1,20})(?:[eE][+-]?\d{1,2})?"
_WIDEST_GAP_DEG = 45  # unless nothing can hide in it
_BACK_LOBE_DB = 15
_FLAT_DB = 3
_BORESIGHT_DEG = 20
_LEAST_UPTILT_DEG = 1.5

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


@dataclass(frozen=True, eq=False)
class Entry:
    """One of the patterns of a file, read only if it is chosen."""

    name: str
    read: Callable[[], Pattern]
    frequency_mhz: float | None = None
    tilt_deg: float | None = None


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


def make_pattern(
    place: str, form: str, gain_dbi: float | None, horizontal: Iterable[Row], vertical: Iterable[Row]
) -> Pattern:
    """From rows that should hold losses in dB, at angles as in `Pattern`."""
    across, down = _as_losses(
        place, _sorted(place, HORIZONTAL, horizontal), _sorted(place, VERTICAL, vertical)
    )
    return Pattern(gain_dbi, _whole(place, HORIZONTAL, across), _whole(place, VERTICAL, down), form)


def facing_down(pattern: Pattern, place: str, stated_tilt_deg: float | None = None) -> Pattern:
    """For files whose writers disagree on the sign of vertical angles."""
    front_deg = np.array(sorted(np.arange(-90, 90.5, 0.5), key=abs))
    uptilt_deg = -front_deg[pattern.vertical.at(front_deg).argmin()]
    stated_deg = stated_tilt_deg or 0
    if uptilt_deg < _LEAST_UPTILT_DEG or stated_deg < 0:
        return pattern
    fault = f"{place}: as written, the main lobe points {uptilt_deg:g} degrees above the horizon"
    if stated_deg and abs(uptilt_deg - stated_deg) <= _LEAST_UPTILT_DEG:
        warn(f"{fault}. The file states a downtilt of {stated_deg:g}, so its vertical angles were reversed.")
        return replace(pattern, vertical=Diagram(-pattern.vertical.angle_deg % 360, pattern.vertical.loss_db))
    warn(f"{fault}. If it should point down, reverse the sign of the vertical angles.")
    return pattern


def _sorted(place: str, plane: str, rows: Iterable[Row]) -> Diagram:
    values: dict[float, float] = {}
    for row_place, angle_deg, value in rows:
        if abs(angle_deg) > 360:
            raise InputError(f"{row_place}: {angle_deg:g} is not an angle. Use 0 to 360 degrees.")
        if angle_deg in values:
            raise InputError(f"{row_place}: the angle {angle_deg:g} comes twice. Correct the row.")
        values[angle_deg] = value
    if not values:
        raise InputError(f"{place}: has no {plane} rows. Give 0 to 359 degrees.")
    # A diagram may close the circle by giving both 0 and 360.
    angles, first = np.unique(np.array(list(values)) % 360, return_index=True)
    return Diagram(angles, np.array(list(values.values()))[first])


def _as_losses(place: str, across: Diagram, down: Diagram) -> list[Diagram]:
    """A loss is least on the boresight. Values that peak there are gains, in dB or linear."""
    both = across, down
    top = max(diagram.loss_db.max() for diagram in both)
    least = min(diagram.loss_db.min() for diagram in both)
    if _peaks_ahead(down) and (_peaks_ahead(across) or np.ptp(across.loss_db) < 0.3 * top):
        if least >= 0 and down.loss_db.min() < top / 2 and (0.95 <= top <= 1.01 or 95 <= top <= 100):
            warn(
                f"{place}: the values run from {least:g} to {top:g} and peak on the boresight, so they were "
                "read as linear field strengths. If they are powers, give losses in dB instead."
            )
            floor = top * 10 ** (-MOST_LOSS_DB / 20)
            return [Diagram(d.angle_deg, 20 * np.log10(top / np.maximum(d.loss_db, floor))) for d in both]
        if top > 0.5 and least < -_FLAT_DB:
            warn(f"{place}: the values peak on the boresight, at {top:g}, so they were read as gains in dB.")
            return [Diagram(d.angle_deg, top - d.loss_db) for d in both]
    losses = []
    for plane, diagram in (HORIZONTAL, across), (VERTICAL, down):
        values = diagram.loss_db
        if values.max() <= 0.5 and values.min() < -_FLAT_DB:
            warn(f"{place}: the {plane} values are negative, so they were read as gains, not losses.")
            values = -values
        elif 0 <= values.min() < 0.3 and 0.99 <= values.max() <= 1 and _peaks_ahead(diagram):
            warn(f"{place}: the {plane} values look linear, 0 to 1, but are read as dB. Give losses in dB.")
        losses.append(Diagram(diagram.angle_deg, values))
    return losses


def _peaks_ahead(diagram: Diagram) -> bool:
    values, ahead = diagram.loss_db, np.abs(_signed(diagram.angle_deg)) <= _BORESIGHT_DEG
    if not ahead.any() or ahead.all():
        return False
    return bool(values[ahead].max() > max(values.max() - 0.05 * np.ptp(values), np.median(values)))


def _whole(place: str, plane: str, diagram: Diagram) -> Diagram:
    """The diagram round the whole circle."""
    if diagram.loss_db.min() < LEAST_LOSS_DB:
        raise InputError(
            f"{place}: the {plane} loss at {diagram.angle_deg[diagram.loss_db.argmin()]:g} degrees is "
            f"{diagram.loss_db.min():g} dB. Give losses in dB below the peak gain."
        )
    angles, loss = _mirrored(place, plane, diagram.angle_deg, np.minimum(diagram.loss_db, MOST_LOSS_DB))
    gaps = np.diff(angles, append=angles[0] + 360)
    wide = (gaps > _WIDEST_GAP_DEG) & (np.minimum(loss, np.roll(loss, -1)) < _BACK_LOBE_DB)
    is_even = np.ptp(gaps) < 0.1
    if wide.any() and not (is_even and plane == HORIZONTAL and np.ptp(loss) <= _FLAT_DB):
        if not is_even or len(gaps) < 4:
            raise InputError(f"{place}: the {plane} rows do not go round the circle. Give 0 to 359 degrees.")
        warn(f"{place}: the {plane} rows are {gaps[0]:g} degrees apart, so the main lobe is only a guess.")
    return Diagram(angles, loss)


def _mirrored(place: str, plane: str, angles: Floats, loss: Floats) -> tuple[Floats, Floats]:
    """Half a circle, completed by symmetry. Any other diagram is left as it is."""
    if len(angles) < 3:
        return angles, loss
    slack = min(float(np.diff(angles).min()), 5)
    from_0_to_180 = angles[0] == 0 and 180 - slack <= angles[-1] <= 180
    if plane == VERTICAL and from_0_to_180 and abs(angles[loss.argmin()] - 90) <= _BORESIGHT_DEG:
        warn(f"{place}: the {plane} rows run from 0 to 180 and peak near 90, so 0 was read as the zenith.")
        angles = angles - 90
    signed = _signed(angles)
    if plane == VERTICAL and all(90 - slack <= end <= 90 for end in (signed.max(), -signed.min())):
        image = 180 - angles
    elif plane == HORIZONTAL and from_0_to_180:
        warn(f"{place}: the {plane} rows stop at 180 degrees, so the other side was taken to be the same.")
        image = -angles
    else:
        return angles, loss
    whole, first = np.unique(np.append(angles, image) % 360, return_index=True)
    return whole, np.tile(loss, 2)[first]


def _signed(angle_deg: Floats) -> Floats:
    return (angle_deg + 180) % 360 - 180

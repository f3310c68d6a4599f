"""How two cuts, as written in any format, become diagrams that hold the peak once and go round the circle."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from distapp._formats.pattern.base import (
    HORIZONTAL,
    LEAST_LOSS_DB,
    MOST_LOSS_DB,
    TILT_ERROR_DEG,
    VERTICAL,
    Diagram,
    Floats,
    Pattern,
    Row,
    warn,
)
from distapp._model.errors import InputError

_WIDEST_GAP_DEG = 45  # unless nothing can hide in it
_BACK_LOBE_DB = 15
_FLAT_DB = 3
_BORESIGHT_DEG = 20
_WIDEST_STEP_DEG = 90  # a wider gap is a piece that is missing
_MEASURING_ERROR_DB = 1
_ROUNDING_DB = 0.1


def make_pattern(
    place: str, form: str, gain_dbi: float | None, horizontal: Iterable[Row], vertical: Iterable[Row]
) -> Pattern:
    """From rows that should hold losses in dB, at angles as in `Pattern`."""
    across, down = _as_losses(
        place, _sorted(place, HORIZONTAL, horizontal), _sorted(place, VERTICAL, vertical)
    )
    across, down = _below_peak(place, across, down)
    across, down = _with_one_peak(place, _whole(place, HORIZONTAL, across), _whole(place, VERTICAL, down))
    return Pattern(gain_dbi, across, down, form)


def facing_down(pattern: Pattern, place: str, stated_tilt_deg: float | None = None) -> Pattern:
    """For files whose writers disagree on the sign of vertical angles."""
    front_deg = np.array(sorted(np.arange(-90, 90.5, 0.5), key=abs))
    uptilt_deg = -front_deg[pattern.vertical.at(front_deg).argmin()]
    pattern, stated_deg = replace(pattern, stated_tilt_deg=stated_tilt_deg), stated_tilt_deg or 0
    if uptilt_deg < TILT_ERROR_DEG or stated_deg < 0:
        return pattern
    fault = f"{place}: as written, the main lobe points {uptilt_deg:g} degrees above the horizon"
    if stated_deg and abs(uptilt_deg - stated_deg) <= TILT_ERROR_DEG:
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
        # Gains that never fall below 0 dB are told from a backward beam's losses by their narrow peak.
        is_narrow = np.median(down.loss_db) < down.loss_db.max() - max(np.ptp(down.loss_db) / 2, _FLAT_DB)
        is_shared = _peaks_ahead(across) or abs(across.loss_db.max() - down.loss_db.max()) <= _FLAT_DB
        if top > 0.5 and (least < -_FLAT_DB or (is_narrow and is_shared)):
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


def _below_peak(place: str, across: Diagram, down: Diagram) -> list[Diagram]:
    """Nothing is stronger than the peak, so a lobe of negative losses is one that holds the gain."""
    both = [across, down]
    above = sum(np.count_nonzero(diagram.loss_db < -_MEASURING_ERROR_DB) for diagram in both)
    peak_db = -min(diagram.loss_db.min() for diagram in both)
    if above == 1:
        if peak_db <= -LEAST_LOSS_DB:  # more is refused
            warn(f"{place}: one row lies {peak_db:g} dB above the peak gain. Check its sign.")
    elif above:
        warn(
            f"{place}: the diagrams rise {peak_db:g} dB above the peak gain, so they seem to hold that gain "
            "too. They were lowered to peak at 0 dB, and the gain counts once."
        )
        return [Diagram(d.angle_deg, d.loss_db - min(d.loss_db.min(), 0)) for d in both]
    return both


def _with_one_peak(place: str, across: Diagram, down: Diagram) -> list[Diagram]:
    """The two losses are added, so together they must fall short of the peak only as far as the better cut.

    A cut that misses the peak, such as the level cut of a tilted beam, has lost what the other cut shows
    where they cross. Adding both would count that twice.
    """
    both, least_db = [across, down], [across.loss_db.min(), down.loss_db.min()]
    worse = int(least_db[1] > least_db[0])
    twice_db, at_crossing_db = least_db[worse], both[1 - worse].at(np.zeros(1))[0]
    if abs(twice_db) < _MEASURING_ERROR_DB and abs(twice_db - at_crossing_db) > _ROUNDING_DB:
        return both  # its rows only straddle the peak
    if twice_db > at_crossing_db + _MEASURING_ERROR_DB:
        warn(
            f"{place}: the {(HORIZONTAL, VERTICAL)[worse]} diagram stays {twice_db:g} dB below the peak, "
            "which the other does not bear out. It was raised to peak at 0 dB."
        )
    both[worse] = Diagram(both[worse].angle_deg, both[worse].loss_db - twice_db)
    return both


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
    angles, loss = diagram.angle_deg, np.minimum(diagram.loss_db, MOST_LOSS_DB)
    if np.ptp(loss) == 0 or (
        np.ptp(loss) <= _FLAT_DB and _gaps_deg(angles).max() <= 180 and plane == HORIZONTAL
    ):
        return Diagram(angles, loss)  # a few rows are enough for an omni
    angles, loss = _mirrored(place, plane, angles, loss)
    gaps = _gaps_deg(angles)
    matters = np.minimum(loss, np.roll(loss, -1)) < _BACK_LOBE_DB
    if plane == VERTICAL:  # its back is never used
        matters &= (angles < 90) | (angles + gaps > 270)
    if (widest_deg := gaps[matters].max(initial=0)) > _WIDEST_STEP_DEG:
        raise InputError(f"{place}: the {plane} rows do not go round the circle. Give 0 to 359 degrees.")
    if widest_deg > _WIDEST_GAP_DEG:
        warn(
            f"{place}: the {plane} rows are {widest_deg:g} degrees apart, so the lobe there is only a guess."
        )
    return Diagram(angles, loss)


def _gaps_deg(angles: Floats) -> Floats:
    return np.diff(angles, append=angles[0] + 360)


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

"""Colours that colour-blind readers can tell apart, shared by the page, the pictures and the KML."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import NDArray

# Paul Tol's "light" scheme less its grey, and with a lilac for its olive, which is too near its pear.
CELL_COLOURS = ("#77aadd", "#ee8866", "#eedd88", "#ffaabb", "#99ddff", "#44bb99", "#bbcc33", "#ccaaee")
NO_COLOUR = len(CELL_COLOURS)
INK = "#1c2733"
CANDIDATE = "#5d6975"
INPUT_SITE = "#0050ff"
WATER = "#d3dfe8"
OVERLOADED = "#ff8c00"
PROPOSED_SITE = "#8a1fc2"
SERVED = "#cde8b8"
UNCOVERED_COLOUR = "#e0004d"
UNREACHABLE_COLOUR = "#8a84a0"
# How an expansion treats an antenna. Without an existing plan, the status is empty.
STATUS_COLOURS = {"": INK, "kept": INK, "changed": "#ffb000", "new": "#0050ff", "removed": "#ffffff"}

FINDING_COLOURS = {
    "overloaded": "#c2410c",
    "overshooting": "#7b2cbf",
    "polluted": "#00795c",
    "idle": CANDIDATE,
}


@dataclass(frozen=True)
class Scale:
    """Classes of a quantity. A value's class is the number of breaks that it exceeds."""

    breaks: tuple[float, ...]
    colours: tuple[str, ...]
    names: tuple[str, ...] = ()  # of the classes, where their numbers mean nothing

    @classmethod
    def sampled(cls, colormap: str, breaks: tuple[float, ...], span: tuple[float, float] = (0, 1)) -> "Scale":
        return cls(breaks, tuple(map(to_hex, colormaps[colormap](np.linspace(*span, len(breaks) + 1)))))

    @property
    def labels(self) -> list[str]:
        if self.names:
            return list(self.names)
        marks = [np.format_float_positional(mark, 6, fractional=False, trim="-") for mark in self.breaks]
        between = [f"{low} to {high}" for low, high in pairwise(marks)]
        return ["none" if self.breaks[0] == 0 else f"up to {marks[0]}", *between, f"over {marks[-1]}"]

    def classes(self, values: NDArray[np.floating]) -> NDArray[np.intp]:
        return np.searchsorted(self.breaks, values)


LEVEL_DBM = Scale.sampled("viridis", (-100, -90, -80, -70, -60, -50))
INTERFERENCE_DB = Scale.sampled("magma_r", (0, 3, 10, 20, 40, 80), (0.02, 0.85))
RSRP_DBM = Scale.sampled("viridis", (-120, -110, -100, -90, -80, -70))
SINR_DB = Scale.sampled("RdYlBu", (-5, 0, 5, 10, 15, 20), (0.02, 0.98))
COVER_PERCENT = Scale.sampled("cividis", (50, 75, 90, 95))
RISK_PERCENT = Scale.sampled("OrRd", (0, 10, 25, 50, 75), (0.04, 0.95))
# The classes of `difference.change_by_lane`.
CHANGE = Scale(
    (-2.5, -1.5, -0.5, 0.5, 1.5, 2.5),
    (UNCOVERED_COLOUR, "#f4a259", "#fbdcb4", "#eceeef", "#c3dcef", "#7fb2dc", "#08408f"),
    (
        "cover lost",
        "over 3 dB weaker",
        "1 to 3 dB weaker",
        "within 1 dB",
        "1 to 3 dB stronger",
        "over 3 dB stronger",
        "cover gained",
    ),
)
THROUGHPUT_CHANGE = replace(
    CHANGE,
    names=(
        *("cover lost", "over 25% slower", "5 to 25% slower", "within 5%"),
        *("5 to 25% faster", "over 25% faster", "cover gained"),
    ),
)


def carrier_scale(names: tuple[str, ...]) -> Scale:
    """A carrier's value is its place among the names."""
    colours = (*CELL_COLOURS, *FINDING_COLOURS.values())[: len(names)]
    return Scale(tuple(place + 0.5 for place in range(len(names) - 1)), colours, names)


def load_scale(limit_percent: float) -> Scale:
    """Blues up to the limit."""
    breaks = tuple(round(share * limit_percent, 6) for share in (0.25, 0.5, 0.75, 0.9, 1))
    return Scale(breaks, (*Scale.sampled("Blues", breaks[:-1], (0.12, 0.9)).colours, OVERLOADED))


LOAD_PERCENT = load_scale(100)


def throughput_scale(*peaks_mbps: float) -> Scale:
    """It serves each carrier and their sum, in wider classes if they differ much."""
    digits = (1, 2, 3, 5) if sum(peaks_mbps) < 4 * min(peaks_mbps) else (1, 3)
    return Scale.sampled("YlGnBu", _round_marks(0.9 * sum(peaks_mbps), digits)[-6:], (0.08, 0.95))


def demand_scale(traffic: NDArray[np.floating]) -> Scale:
    marks = _round_marks(float(traffic.max(initial=0)) or 1.0, (1, 3))
    return Scale.sampled("YlOrBr", (0, *marks[-5:]), (0.1, 1))


def _round_marks(peak: float, digits: tuple[int, ...]) -> tuple[float, ...]:
    """A series such as 1, 3, 10, 30, the last of them just under the peak."""
    top = math.ceil(math.log10(peak))
    series = [float(f"{digit}e{power}") for power in range(top - 4, top + 1) for digit in digits]
    return tuple(mark for mark in series if mark < peak)


def colour_cells(server: NDArray[np.int32], preferred: NDArray[np.integer]) -> NDArray[np.intp]:
    """An index into CELL_COLOURS for each antenna, such that neighbouring cells differ.

    Cells in rough terrain come in pieces and can have more neighbours than there are colours: such a cell
    takes the colour that it shares the least border with. `preferred` settles the other choices, so that a
    cell tends to keep its colour from one plan to the next.
    """
    antennas, choices = len(preferred), len(CELL_COLOURS)
    colour = np.full(antennas, NO_COLOUR)
    pairs = []
    for one, other in (server[1:], server[:-1]), (server[:, 1:], server[:, :-1]):
        border = (one != other) & (one >= 0) & (other >= 0)
        one, other = one[border].astype(np.int64), other[border].astype(np.int64)
        pairs += [one * antennas + other, other * antennas + one]
    pair, border_length = np.unique(np.concatenate(pairs), return_counts=True)
    start = np.searchsorted(pair, np.arange(antennas + 1) * antennas)
    by_neighbours = np.argsort(-np.diff(start), kind="stable")
    for antenna in by_neighbours:
        own = slice(start[antenna], start[antenna + 1])
        clash = np.bincount(colour[pair[own] % antennas], border_length[own], choices + 1)
        order = (preferred[antenna] + np.arange(choices)) % choices
        colour[antenna] = order[clash[order].argmin()]
    return colour

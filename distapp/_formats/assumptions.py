"""The one way in which a reader says that it has assumed what a file may state."""

import warnings
from pathlib import Path

from distapp._model.errors import InputWarning

M_PER_FOOT = 0.3048
M_PER_UNIT = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters", "metros", "metri", "mtr", "м", "米"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "pies", "pieds", "英尺", "international foot"), M_PER_FOOT),
    **dict.fromkeys(("us survey foot", "us survey feet", "foot_us", "us-ft", "ftus"), 1200 / 3937),
    **{"km": 1000.0, "dm": 0.1, "cm": 0.01, "mm": 0.001},
}


def metres_per(unit: str) -> float | None:
    """None for what is no known unit of length."""
    return M_PER_UNIT.get(unit.strip().casefold())


def warn_assumed(source: str | Path, assumed: str, evidence: str, mend: str) -> None:
    """Say what was `assumed`, the `evidence` in the file against it, and the key that settles it."""
    warnings.warn(f"{source}: {assumed}, but {evidence}. {mend}", InputWarning, stacklevel=2)

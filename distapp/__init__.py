"""An automatic cell planner: it chooses sites and sets antennas from terrain, masts and demand."""

import typing as _typing

from distapp._model.errors import InputError, InputWarning

if _typing.TYPE_CHECKING:
    from distapp._api import (
        Antenna,
        Assignment,
        Calibration,
        Cell,
        CellRisk,
        Clash,
        Comparison,
        Obstacle,
        Outages,
        Patch,
        Result,
        Robustness,
        Score,
        SiteOutage,
        WhatIf,
        assign,
        build,
        calibrate,
        check,
        compare,
        evaluate,
        export,
        generate,
        init,
        outage,
        profile,
        report,
        resume,
        retune,
        serve,
        solve,
        tradeoff,
    )

__version__ = "0.1.0"
__all__ = [
    "Antenna",
    "Assignment",
    "Calibration",
    "Cell",
    "CellRisk",
    "Clash",
    "Comparison",
    "InputError",
    "InputWarning",
    "Obstacle",
    "Outages",
    "Patch",
    "Result",
    "Robustness",
    "Score",
    "SiteOutage",
    "WhatIf",
    "assign",
    "build",
    "calibrate",
    "check",
    "compare",
    "evaluate",
    "export",
    "generate",
    "init",
    "outage",
    "profile",
    "report",
    "resume",
    "retune",
    "serve",
    "solve",
    "tradeoff",
]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `distapp --help` and Ray's workers do not pay for every library.
    if name in __all__:
        from distapp import _api

        return getattr(_api, name)
    raise AttributeError(f"module 'distapp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

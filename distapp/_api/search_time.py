"""How long a search runs."""

import math
import warnings
from dataclasses import replace

from distapp._api.display import Display
from distapp._api.result import counted
from distapp._config.merge import Config
from distapp._model.errors import InputWarning
from distapp._model.problem import Problem
from distapp._model.settings import Stop
from distapp._search.sizing import TOO_SHORT_SHARE, good_limits

_ROUNDED_TO_SECONDS = 30


def fitted_limits(config: Config, problem: Problem, islands: int, display: Display) -> Stop:
    """The limits that were set, with a warning if they are too short, or else a time that fits the map."""
    settings, stop = config.settings, config.settings.stop
    good_seconds, good_steps = good_limits(problem, settings, islands)
    rounded_seconds = _ROUNDED_TO_SECONDS * math.ceil(good_seconds / _ROUNDED_TO_SECONDS)
    if config.has_default_limit:
        seconds = float(max(stop.seconds or 0, rounded_seconds))
        display.say(
            f"Searching for {seconds:,.0f} s on {counted(islands, 'island')}; stop.seconds changes that"
        )
        return replace(stop, seconds=seconds)
    # The paper's strategy has steps of another size, and is a baseline to be run at any limit.
    limits = {"seconds": (stop.seconds, good_seconds), "steps": (stop.steps, good_steps)}
    for key, (given, good) in limits.items() if settings.search.strategy == "anneal" else ():
        if given is not None and given < TOO_SHORT_SHARE * good:
            warnings.warn(
                f"{config.place('stop', key)}: stop.{key}={given:g} is too short for this map on "
                f"{counted(islands, 'island')}, so the plan may have far too many sites, or be infeasible. "
                f"Allow about {rounded_seconds:,} s, use more islands, or resume with a longer limit.",
                InputWarning,
                stacklevel=2,
            )
            break
    return stop

"""Which Ray cluster a run should use. Importing this does not import Ray."""

import os
import sys

from distapp._model.errors import InputError


def cluster_address(setting: str | None) -> str | None:
    """The `ray.address` setting, or else RAY_ADDRESS, which a Ray job is given. None means this machine."""
    address = setting or os.environ.get("RAY_ADDRESS")
    return None if address in (None, "", "local") else address


def refuse_windows(setting: str | None) -> None:
    """A private Ray needs POSIX to keep to its own home, away from the network, and to end with the run."""
    ray = sys.modules.get("ray")
    if sys.platform == "win32" and not cluster_address(setting) and not (ray and ray.is_initialized()):
        raise InputError(
            "a search cannot start its own Ray on Windows. Run distapp under WSL, the Windows Subsystem for "
            "Linux: `wsl --install` sets it up."
        )

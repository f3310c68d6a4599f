"""Which Ray cluster a run should use. Importing this does not import Ray."""

import os


def cluster_address(setting: str | None) -> str | None:
    """The `ray.address` setting, or else RAY_ADDRESS, which a Ray job is given. None means this machine."""
    address = setting or os.environ.get("RAY_ADDRESS")
    return None if address in (None, "", "local") else address

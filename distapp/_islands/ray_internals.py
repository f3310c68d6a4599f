"""All that leans on Ray's private names. pyproject.toml bounds Ray's version for the sake of this file.

Ray reads most of these switches from the environment once, on import, which may be long before a run.
"""

import os
import secrets
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ray
from ray._private import ray_constants
from ray._private import worker as ray_worker
from ray._private.utils import get_num_cpus
from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]


@contextmanager
def changed(mapping: MutableMapping[str, Any], **values: Any) -> Iterator[None]:
    before = {key: mapping[key] for key in values if key in mapping}
    mapping.update(values)
    try:
        yield
    finally:
        for key in values.keys() - before.keys():
            mapping.pop(key, None)
        mapping.update(before)


@contextmanager
def plain_driver() -> Iterator[None]:
    """Ray would print the death of every worker, and under `uv run` would upload the working folder and
    install the project again for each."""
    with (
        changed(vars(ray_worker), _worker_logs_enabled=False),
        changed(vars(ray_constants), RAY_ENABLE_UV_RUN_RUNTIME_ENV=False),
    ):
        yield


@contextmanager
def on_loopback() -> Iterator[None]:
    """Despite its name, this switch is what keeps Ray on loopback on every system."""
    with (
        changed(os.environ, RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0"),
        changed(vars(ray_constants), ENABLE_RAY_CLUSTER=False),
    ):
        yield


@contextmanager
def own_token() -> Iterator[None]:
    """Authentication with a new token, whatever the environment says."""

    def read_environment() -> None:
        ray._config.initialize("")
        AuthenticationTokenLoader.instance().reset_cache()

    try:
        with changed(os.environ, RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=secrets.token_hex(32)):
            read_environment()
            yield
    finally:
        read_environment()


def folder_option(folder: Path) -> dict[str, str]:
    """The argument of `ray.init` for where its sockets and logs go."""
    return {"_temp_dir": str(folder)}


def container_cpus() -> int:
    """The machine's CPUs, or a container's quota. It ignores the affinity mask."""
    return int(get_num_cpus(override_docker_cpu_warning=True))


@contextmanager
def node_ended_at_once() -> Iterator[None]:
    """Inside, `ray.shutdown` only disconnects. It would give each process a second to leave."""
    node, ray_worker._global_node = ray_worker._global_node, None
    try:
        yield
    finally:
        if node:
            node.kill_all_processes(check_alive=False)

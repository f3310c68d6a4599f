"""A connection to Ray: the caller's, a cluster's, or a private one that cannot be reached or reach out."""

import logging
import os
import secrets
import signal
import site
import socket
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator, MutableMapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import psutil
import ray
from ray._private import ray_constants
from ray._private import worker as ray_worker
from ray._private.authentication.authentication_token_setup import AuthenticationTokenLoader

from distapp._islands import reaper
from distapp._islands.address import cluster_address
from distapp._model.errors import InputError

SPARE_STORE_BYTES = 512 * 2**20  # for snapshots and migrants
LONGEST_TEMP_PATH = 20  # Ray's sockets lie deep below it, and a socket's path has at most 103 bytes


@contextmanager
def ray_session(address: str | None, shared_bytes: int = 0) -> Iterator[None]:
    """Ray is up inside the block, and afterwards as it was before."""
    if ray.is_initialized():
        yield
        return
    address = cluster_address(address)
    with (
        # Ray would print the death of every worker, and would keep `breakpoint()` for its own debugger.
        _changed(vars(ray_worker), _worker_logs_enabled=False),
        _changed(os.environ, PYTHONBREAKPOINT=os.environ.get("PYTHONBREAKPOINT", "")),
        # Under `uv run`, Ray would upload the working folder and install the project again for each worker.
        _changed(vars(ray_constants), RAY_ENABLE_UV_RUN_RUNTIME_ENV=False),
        _joined(address) if address else _private(shared_bytes),
    ):
        yield


def answer_of(call: Any) -> Any:
    """`ray.get`, but a message for the user stays as it was written."""
    try:
        return ray.get(call)
    except ray.exceptions.RayTaskError as error:
        if isinstance(error.cause, InputError):
            raise error.cause from None
        raise


@contextmanager
def _joined(address: str) -> Iterator[None]:
    if "://" in address:
        raise InputError(
            f"ray.address (or RAY_ADDRESS) is {address}, but must be the head's HOST:PORT, "
            "or `auto` on a node of the cluster. From outside the cluster, use `ray job submit`."
        )
    try:
        if address != "auto":
            # Ray itself would retry for minutes.
            host, _, port = address.rpartition(":")
            socket.create_connection((host.strip("[]"), int(port)), timeout=5).close()
        _init(address=address)
    except (OSError, OverflowError, ValueError, RuntimeError, ray.exceptions.AuthenticationError) as error:
        ray.shutdown()
        raise InputError(
            f"ray.address (or RAY_ADDRESS) is {address}, and no cluster could be joined there: {error}\n"
            "Give the head's HOST:PORT or `auto`, on a node of the cluster that has its token and its "
            "version of Ray; or leave the setting out to run on this machine."
        ) from error
    try:
        yield
    finally:
        ray.shutdown()


@contextmanager
def _private(shared_bytes: int) -> Iterator[None]:
    short_temp = None if len(tempfile.gettempdir()) <= LONGEST_TEMP_PATH else "/tmp"
    with ExitStack() as stack:
        home = Path(
            stack.enter_context(
                tempfile.TemporaryDirectory(prefix="ray-", dir=short_temp, ignore_cleanup_errors=True)
            )
        )
        # Without this file in its home, Ray's head asks three clouds' metadata services where it runs.
        (home / "ray_bootstrap_config.yaml").write_text("{}")
        stack.callback(AuthenticationTokenLoader.instance().reset_cache)
        stack.enter_context(
            _changed(
                os.environ,
                RAY_AUTH_TOKEN=secrets.token_hex(32),
                RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",  # on every system, this is what keeps Ray on loopback
                RAY_OBJECT_STORE_ALLOW_SLOW_STORAGE="1",  # where /dev/shm is too small, as in a container
                RAY_USAGE_STATS_ENABLED="0",
            )
        )
        stack.enter_context(_changed(vars(ray_constants), ENABLE_RAY_CLUSTER=False))
        AuthenticationTokenLoader.instance().reset_cache()
        command = [sys.executable, "-P", reaper.__file__, str(home)]
        watcher = stack.enter_context(
            subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE, start_new_session=True)
        )
        stack.callback(_shut_down, home)
        with _changed(
            os.environ,
            HOME=str(home),
            # What islands would have looked for under the real home: compiled kernels, and packages.
            XDG_CACHE_HOME=os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
            PYTHONUSERBASE=site.getuserbase(),
        ):
            _init(
                address="local",
                include_dashboard=False,
                object_store_memory=shared_bytes + SPARE_STORE_BYTES,
                _temp_dir=str(home),
            )
        assert watcher.stdin
        watcher.stdin.write(b"up\n")
        yield


def _init(**options: Any) -> None:
    """`ray.init`, in silence, and leaving SIGTERM to whoever had it."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            ray.init(logging_level=logging.CRITICAL, log_to_driver=False, **options)
    except SystemExit as stop:
        raise KeyboardInterrupt from stop  # Ray's own handler of SIGTERM raised it
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


def _shut_down(home: Path) -> None:
    """Ray's own way gives each process a second to leave, and misses hung workers and half-made nodes."""
    started = reaper.ray_processes(psutil.Process(), str(home))
    node, ray_worker._global_node = ray_worker._global_node, None
    try:
        ray.shutdown()
    finally:
        reaper.kill(started)
        if node:
            node.kill_all_processes(check_alive=False)


@contextmanager
def _changed(mapping: MutableMapping[str, Any], **values: Any) -> Iterator[None]:
    before = {key: mapping[key] for key in values if key in mapping}
    mapping.update(values)
    try:
        yield
    finally:
        for key in values.keys() - before.keys():
            mapping.pop(key, None)
        mapping.update(before)

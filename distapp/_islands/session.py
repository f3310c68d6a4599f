"""A connection to Ray: the caller's, a cluster's, or a private one that cannot be reached or reach out."""

import logging
import os
import signal
import site
import socket
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import psutil
import ray

from distapp._islands import ray_internals, reaper
from distapp._islands.address import cluster_address, refuse_windows
from distapp._islands.cpus import NICENESS, allowed_cpus
from distapp._islands.ray_internals import changed
from distapp._model.errors import InputError

SPARE_STORE_BYTES = 512 * 2**20  # for snapshots and migrants
LONGEST_TEMP_PATH = 20  # Ray's sockets lie deep below it, and a socket's path has at most 103 bytes


@contextmanager
def ray_session(address: str | None, shared_bytes: int = 0) -> Iterator[None]:
    """Ray is up inside the block, and afterwards as it was before."""
    if ray.is_initialized():
        yield
        return
    refuse_windows(address)
    address = cluster_address(address)
    with (
        ray_internals.plain_driver(),
        # Ray would keep `breakpoint()` for its own debugger.
        changed(os.environ, PYTHONBREAKPOINT=os.environ.get("PYTHONBREAKPOINT", "")),
        _joined(address) if address else _private(shared_bytes),
    ):
        yield


def is_private(address: str | None) -> bool:
    """Whether `ray_session` would start a Ray of its own, which has only this machine."""
    return not ray.is_initialized() and not cluster_address(address)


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
        stack.enter_context(ray_internals.own_token())
        stack.enter_context(ray_internals.on_loopback())
        stack.enter_context(
            changed(
                os.environ,
                RAY_ENABLE_MAC_LARGE_OBJECT_STORE="1",  # or macOS is refused a store above 2 GiB
                RAY_OBJECT_STORE_ALLOW_SLOW_STORAGE="1",  # where /dev/shm is too small, as in a container
                RAY_USAGE_STATS_ENABLED="0",
                **{NICENESS: os.environ.get(NICENESS, "0")},
            )
        )
        command = [sys.executable, "-P", reaper.__file__, str(home)]
        watcher = stack.enter_context(
            subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE, start_new_session=True)
        )
        stack.callback(_shut_down, home)
        with changed(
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
                num_cpus=allowed_cpus(),
                **ray_internals.folder_option(home),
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
    """Ray's own way misses hung workers and half-made nodes."""
    started = reaper.ray_processes(psutil.Process(), str(home))
    with ray_internals.node_ended_at_once():
        try:
            ray.shutdown()
        finally:
            reaper.kill(started)

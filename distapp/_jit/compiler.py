"""How kernels are compiled and cached."""

import atexit
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from filelock import FileLock
from numba.core import types
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).resolve().parents[1]
_OWN_IMPORT = re.compile(r"^from distapp\.([\w.]+) import ([\w, ]*)", re.MULTILINE)
# Kernels read parameters at run time, so a new default needs no compiling.
_TUNED_VALUE = re.compile(rb"= tuned\(.*")


def kernel(function: Function) -> Function:
    """Compile on first use, once a machine. A kernel cannot allocate: its memory comes in a `Struct`."""
    return _compiled(function, forceinline=False)


def inlined(function: Function) -> Function:
    """A small kernel that is always merged into its caller."""
    return _compiled(function, forceinline=True)


@contextmanager
def compile_lock() -> Iterator[None]:
    """Lets one process of a machine compile while the others wait to read the cache."""
    _cache_root().mkdir(parents=True, exist_ok=True)
    with FileLock(_cache_root() / "compile.lock", is_singleton=True):
        yield


def njit(**options: Any) -> Callable[[Function], Function]:
    """numba's decorator, with the cache where kernels have theirs. Its own fails if all is read-only."""

    def decorate(function: Function) -> Function:
        # numba notices an edit only in its own file, so the folder is named after all that this imports.
        folder = _cache_root() / _source_digest(Path(function.__code__.co_filename))
        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            dispatcher: Any = numba.njit(**options)(function)
        finally:
            config.CACHE_DIR = usual
        return dispatcher

    return decorate


def _compiled(function: Function, forceinline: bool) -> Function:
    options: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True, "forceinline": forceinline}
    dispatcher: Any = njit(cache=True, nogil=True, error_model="numpy", **options)(function)

    # Otherwise each literal and each integer width that a caller passes compiles another copy.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(_widened, args)), kws)
    return dispatcher


def _widened(argument: types.Type) -> types.Type:
    argument = types.unliteral(argument)
    if isinstance(argument, types.Integer):
        return types.int64
    return types.float64 if isinstance(argument, types.Float) else argument


@cache
def _cache_root() -> Path:
    """The first place that can be written to. The last resort is a folder of this process's own."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    places = [Path(chosen) / "distapp"] if chosen else [_PACKAGE / "__pycache__" / "kernels"]
    with suppress(RuntimeError):  # a container's user may have no home at all
        places += filter(Path.is_absolute, [user_cache_path("distapp")])
    for place in places:
        with suppress(OSError):
            place.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
            return place
    # Not one with a fixed name: another user could have filled that with code. Child processes share it.
    folder = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="distapp-kernels-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder) / "distapp"


@cache
def _source_digest(source: Path) -> str:
    found, waiting = set(), [source]
    while waiting:
        path = waiting.pop()
        if path not in found and path.is_file():
            found.add(path)
            for module, names in _OWN_IMPORT.findall(path.read_text("utf-8")):
                stem = _PACKAGE.joinpath(*module.split("."))
                waiting += [
                    stem.with_suffix(".py"),
                    *(stem / f"{name.strip()}.py" for name in names.split(",")),
                ]
    digest = hashlib.sha256(os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    for path in sorted(found):
        digest.update(_TUNED_VALUE.sub(b"", path.read_bytes()))
    return digest.hexdigest()[:16]

"""The checkpoint file: a tree of dataclasses in a zip of `tree.json` and one `.npy` file an array."""

import io
import json
import zipfile
import zlib
from dataclasses import is_dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from distapp._formats.atomic import replacing
from distapp._model.errors import InputError

FILE_NAME = "checkpoint.zip"
FORMAT_VERSION = 1
_TREE = "tree.json"
_DAMAGE = OSError, EOFError, zipfile.BadZipFile, zlib.error, LookupError, TypeError, ValueError, RuntimeError

Tree = TypeVar("Tree")


def write_checkpoint(path: Path, tree: object) -> None:
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:

        def plain(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                name = f"{len(archive.filelist)}.npy"
                with archive.open(name, "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, value, allow_pickle=False)
                return {"npy": name}
            return value.item() if isinstance(value, np.generic) else vars(value)

        archive.writestr(_TREE, json.dumps({"format_version": FORMAT_VERSION, "run": tree}, default=plain))


def read_checkpoint(path: Path, kind: type[Tree]) -> Tree:
    try:
        with zipfile.ZipFile(path) as archive:
            document = json.loads(archive.read(_TREE))
            version = document["format_version"]
            if version <= FORMAT_VERSION:
                return _rebuild(document["run"], kind, archive)
    except _DAMAGE as error:
        raise InputError(
            f"{path}: the checkpoint is missing, cut short or damaged ({error}). Restore it from a copy, "
            "or start a new run in another folder. The run's other files are untouched."
        ) from error
    raise InputError(
        f"{path}: the checkpoint has format version {version}, and this distapp reads up to "
        f"{FORMAT_VERSION}. Upgrade distapp to resume this run."
    )


_field_kinds = cache(get_type_hints)


def _rebuild(value: Any, kind: Any, archive: zipfile.ZipFile) -> Any:
    """The declared types alone decide what is built; the file names no class."""
    if not isinstance(value, dict | list):
        return value
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        (present,) = (argument for argument in arguments if argument is not NoneType)
        return _rebuild(value, present, archive)
    if isinstance(value, list):
        return origin(_rebuild(item, arguments[0], archive) for item in value)
    if origin is dict:
        return {arguments[0](key): _rebuild(item, arguments[1], archive) for key, item in value.items()}
    if isinstance(kind, type) and is_dataclass(kind):
        kinds = _field_kinds(kind)
        return kind(**{name: _rebuild(item, kinds[name], archive) for name, item in value.items()})
    # Read whole, so that the zip's checksum is tested before the array is parsed.
    return np.load(io.BytesIO(archive.read(value["npy"])), allow_pickle=False)

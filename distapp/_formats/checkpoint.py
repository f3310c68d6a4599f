"""The checkpoint file: a tree of dataclasses in a zip of `tree.json` and one `.npy` file an array."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from distapp._formats.atomic import replacing
from distapp._model.errors import InputError
from distapp._model.layout import widened

FILE_NAME = "checkpoint.zip"
FORMAT_VERSION = 3
_TREE = "tree.json"
_DAMAGE = (
    *(OSError, EOFError, zipfile.BadZipFile, zlib.error),
    *(AttributeError, LookupError, TypeError, ValueError, RuntimeError),
)

Tree = TypeVar("Tree")


def write_checkpoint(path: Path, tree: object) -> None:
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:

        def store(array: np.ndarray) -> str:
            name = f"{len(archive.filelist)}.npy"
            with archive.open(name, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
            return name

        archive.writestr(_TREE, _dumps({"format_version": FORMAT_VERSION, "run": tree}, store))


def read_checkpoint(path: Path, kind: type[Tree], working_version: str | None = None) -> Tree:
    """The tree's `working` branch is built only if its `working_version` is the one given."""
    try:
        with zipfile.ZipFile(path) as archive:
            document = json.loads(archive.read(_TREE))
            version = document["format_version"]
            if version <= FORMAT_VERSION:
                run = _from_version_1(document["run"]) if version == 1 else document["run"]
                if run.get("working_version") != working_version:
                    run.pop("working", None)
                narrow = _layout_names(run) if version <= 2 else ()

                def load(name: str) -> np.ndarray:
                    # It is read whole, so that the zip's checksum is tested before it is parsed.
                    array = np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
                    return widened(array) if name in narrow else array

                return _rebuild(run, kind, load)
    except _DAMAGE as error:
        raise InputError(
            f"{path}: the checkpoint is missing, cut short or damaged ({error}). Restore it from a copy, "
            "or start a new run in another folder. The run's other files are untouched."
        ) from error
    raise InputError(
        f"{path}: the checkpoint has format version {version}, and this distapp reads up to "
        f"{FORMAT_VERSION}. Upgrade distapp to resume this run."
    )


def structure_digest(kind: type) -> str:
    """It changes with the name or the type of any field, however deep."""
    return hashlib.sha256(repr(_structure(kind)).encode()).hexdigest()[:12]


def flattened(tree: object, name: str) -> dict[str, np.ndarray]:
    """A tree of dataclasses as named arrays. The one called `name` is its JSON."""
    arrays: dict[str, np.ndarray] = {}

    def store(array: np.ndarray) -> str:
        arrays[key := f"{name}.{len(arrays)}"] = array
        return key

    return {name: np.frombuffer(_dumps(tree, store).encode(), np.uint8)} | arrays


def unflattened(arrays: dict[str, np.ndarray], name: str, kind: type[Tree]) -> Tree:
    return _rebuild(json.loads(arrays[name].tobytes()), kind, arrays.__getitem__)


def _dumps(tree: object, store: Callable[[np.ndarray], str]) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return {"npy": store(value)}
        return value.item() if isinstance(value, np.generic) else vars(value)

    return json.dumps(tree, default=plain)


_field_kinds = cache(get_type_hints)


def _structure(kind: Any) -> object:
    if isinstance(kind, type) and is_dataclass(kind):
        return {name: _structure(inner) for name, inner in _field_kinds(kind).items()}
    outer = get_origin(kind) or kind
    if outer in (Union, UnionType):
        return [*map(_structure, get_args(kind))]
    # An array's arguments are left out, since they differ between versions of NumPy.
    inner = get_args(kind) if outer in (list, tuple, dict) else ()
    name = getattr(outer, "__name__", "...")
    return "array" if name in ("ndarray", "NDArray") else (name, *map(_structure, inner))


def _from_version_1(run: dict[str, Any]) -> dict[str, Any]:
    """Version 1 kept each island's working state among its progress. That part is dropped."""
    archive, islands = dict(run["ledger"]), run["islands"]
    archive["rows"] = archive.pop("turns")

    def last_stage(index: int) -> int:
        if not archive["keeps_front"]:
            return 0
        return {(1, 0): 6, (2, 0): 5}.get((len(islands), index), 4)

    return {
        # It did not record these two, which are therefore not to be taken for defaults.
        "inputs": run["inputs"] | {"migration.topology": None, "migration.every_legs": None},
        **{key: run[key] for key in ("stop", "seconds", "busy_seconds")},
        "archive": archive,
        "islands": [
            {
                "counts": island["counts"],
                "epochs": island["legs"],
                "stagnated": island["stagnated"] and island["slot"] == last_stage(index),
            }
            for index, island in enumerate(islands)
        ],
    }


def _layout_names(run: dict[str, Any]) -> set[str]:
    """The arrays of the stored plans, to which version 3 added the mechanical tilt and the sector."""
    archive = run["archive"]
    return {plan["layout"]["npy"] for plan in (archive["best"], *archive["front"]) if plan}


def _rebuild(value: Any, kind: Any, load: Callable[[str], np.ndarray]) -> Any:
    """The declared types alone decide what is built; the file names no class."""
    if not isinstance(value, dict | list):
        return value
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        (present,) = (argument for argument in arguments if argument is not NoneType)
        return _rebuild(value, present, load)
    if isinstance(value, list):
        return origin(_rebuild(item, arguments[0], load) for item in value)
    if origin is dict:
        return {arguments[0](key): _rebuild(item, arguments[1], load) for key, item in value.items()}
    if isinstance(kind, type) and is_dataclass(kind):
        kinds = _field_kinds(kind)
        return kind(**{name: _rebuild(item, kinds[name], load) for name, item in value.items()})
    return load(value["npy"])

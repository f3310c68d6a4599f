"""A built instance: a folder of versioned Arrow files that are mapped into memory."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from distapp._formats.arrow_file import map_arrow, write_arrow
from distapp._formats.instance_tables import LINK_COLUMNS, TABLE_NAMES, fingerprint, from_tables, to_tables
from distapp._formats.locks import LOCK_NAME
from distapp._model.errors import InputError
from distapp._model.instance import Instance
from distapp._model.links import Links

__all__ = [
    "check_destination",
    "copy_instance",
    "fingerprint",
    "from_tables",
    "read_defaults",
    "read_instance",
    "read_technology",
    "to_tables",
    "write_instance",
]

FORMAT_VERSION = 2
# Version 2 added the carrier, several heights on a site, and run settings other than these.
_VERSION_1_SETTINGS = {
    *("seed", "islands", "weights", "cover_target", "stop", "search", "migration", "existing"),
    *("traffic_growth", "required_sites", "forbidden_sites", "max_sites", "budget", "min_sector_angle_deg"),
}
_VERSION_KEY = b"distapp_instance_version"
_DEFAULTS_KEY = b"defaults"
_STAGING_PREFIX = ".distapp-building-"
_DESKTOP_FILES = {".DS_Store", "Thumbs.db", "desktop.ini"}
_REBUILD = "Build it again with `distapp build`."


def write_instance(
    instance: Instance, folder: Path, defaults: Mapping[str, Any], parts: Iterable[Links] | None = None
) -> None:
    """`defaults` are the run settings that the instance carries along.

    `parts` replace its links: they arrive a few sites at a time, and are never all in memory.
    """
    with _staged(folder) as staging:
        if parts is not None:
            instance = replace(instance, links=_spool(parts, staging))
        _write_tables(instance, staging, defaults)


def copy_instance(source: Path, instance: Instance, folder: Path, defaults: Mapping[str, Any]) -> None:
    """Like `write_instance`, for an instance that differs from the one in `source` only in its radio."""
    with _staged(folder) as staging:
        # Files are only ever replaced, never changed, so two instances can share them.
        with suppress(OSError):
            os.link(_file(source, "links"), _file(staging, "links"))
        _write_tables(instance, staging, defaults)


def read_instance(folder: Path) -> Instance:
    tables = {name: _read_table(folder, name) for name in reversed(TABLE_NAMES)}
    try:
        instance = from_tables(tables)
        _check_indices(instance)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder}: its files are damaged or from different builds ({error}). {_REBUILD}"
        ) from None
    return instance


def read_defaults(folder: Path) -> dict[str, Any]:
    return json.loads(_read_table(folder, "header").schema.metadata.get(_DEFAULTS_KEY, b"{}"))


def read_technology(folder: Path) -> str:
    header = _read_table(folder, "header")
    return str(header["carrier"][0]["technology"]) if "carrier" in header.column_names else "gsm"


def check_destination(folder: Path) -> None:
    """Refuse a place that holds anything but an earlier built instance."""
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, and a built instance is a folder. Choose another place.")
    entries = [
        entry
        for entry in sorted(folder.iterdir())
        if entry.name not in {*_DESKTOP_FILES, LOCK_NAME} and not entry.name.startswith(_STAGING_PREFIX)
    ]
    tables = [entry for entry in entries if entry.suffix == ".arrow" and entry.stem in TABLE_NAMES]
    ours = tables if any(map(_has_version, tables)) else []
    if others := [entry.name for entry in entries if entry not in ours]:
        raise InputError(
            f"{folder} holds {others[0]}, which is no part of a built instance. Choose a new or empty folder."
        )


def _has_version(path: Path) -> bool:
    try:
        return _VERSION_KEY in (map_arrow(path).schema.metadata or {})
    except (OSError, pa.ArrowException):
        return False


@contextmanager
def _staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose tables replace those in `folder` once all are whole."""
    check_destination(folder)
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for abandoned in folder.glob(f"{_STAGING_PREFIX}*"):
            shutil.rmtree(abandoned)
        with tempfile.TemporaryDirectory("", _STAGING_PREFIX, folder, ignore_cleanup_errors=True) as staging:
            yield Path(staging)
            # The header goes first and comes back last, so a mix of two builds is never read.
            _file(folder, "header").unlink(missing_ok=True)
            for name in TABLE_NAMES:
                _file(Path(staging), name).replace(_file(folder, name))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"{folder} cannot be written: {reason}. Make room, or choose another place."
        ) from None
    finally:
        if is_new:
            with suppress(OSError):  # it is empty only if the build failed
                folder.rmdir()


def _spool(parts: Iterable[Links], staging: Path) -> Links:
    """An Arrow batch states its length first, so the columns gather in plain files until that is known."""
    counts = [np.zeros(1, np.int64)]
    with ExitStack() as stack:
        spools = {name: stack.enter_context((staging / name).open("wb")) for name in LINK_COLUMNS}
        for part in parts:
            counts.append(np.diff(part.mount_start))
            for name, spool in spools.items():
                spool.write(getattr(part, name).tobytes())
    mount_start = np.cumsum(np.concatenate(counts))
    if not mount_start[-1]:
        return Links.none(len(mount_start) - 1)
    columns: dict[str, Any] = {
        name: np.memmap(staging / name, dtype, "r", shape=(int(mount_start[-1]), *row_shape))
        for name, (dtype, row_shape) in LINK_COLUMNS.items()
    }
    return Links(mount_start, **columns)


def _least_version(instance: Instance, defaults: Mapping[str, Any]) -> int:
    """So that an older distapp reads all that it can, and refuses the rest."""
    is_new = (
        instance.radio.carrier or len(instance.sites.more_mounts) or defaults.keys() - _VERSION_1_SETTINGS
    )
    return 2 if is_new else 1


def _write_tables(instance: Instance, staging: Path, defaults: Mapping[str, Any]) -> None:
    for name, table in to_tables(instance).items():
        if _file(staging, name).exists():
            continue
        metadata = {_VERSION_KEY: str(_least_version(instance, defaults))}
        if name == "header":
            metadata[_DEFAULTS_KEY] = json.dumps(dict(defaults))
        write_arrow(_file(staging, name), table.replace_schema_metadata(metadata))
        with _file(staging, name).open("r+b") as written:
            os.fsync(written.fileno())


def _read_table(folder: Path, name: str) -> pa.Table:
    path = _file(folder, name)
    if not path.is_file():
        raise InputError(
            f"{folder} is not a built instance: it has no {path.name}. Give a scenario (.yaml), "
            "a matrix bundle (.npz) or a folder that `distapp build` wrote."
        )
    try:
        table = map_arrow(path)
        table.validate()
        version = int((table.schema.metadata or {})[_VERSION_KEY])
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied. Change its permissions.") from None
    except (OSError, ValueError, KeyError, pa.ArrowException):
        raise InputError(f"{path} is truncated or damaged. {_REBUILD}") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than the version {FORMAT_VERSION} that this "
            f"distapp reads. Upgrade distapp, or build the instance again with this one."
        )
    return table


def _check_indices(instance: Instance) -> None:
    """Compiled code trusts these."""
    links = instance.links
    if links.mount_start[-1] != len(links.tile) or (np.diff(links.mount_start) < 0).any():
        raise ValueError("the sites and the links do not match")
    if len(links.tile) and not 0 <= links.tile.min() <= links.tile.max() < instance.points.tiles:
        raise ValueError("the links and the points do not match")


def _file(folder: Path, table: str) -> Path:
    return folder / f"{table}.arrow"

"""A built instance: a folder of versioned Arrow files that are mapped into memory."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from distapp._formats.arrow_file import MappedFile, identity_of, map_arrow, write_arrow
from distapp._formats.fingerprint import fingerprint, outline
from distapp._formats.instance_tables import (
    TABLE_NAMES,
    carrier_rows,
    from_tables,
    tables_but_links,
    to_tables,
)
from distapp._formats.link_files import ORIGINS, Origin, release, write_links
from distapp._formats.link_tables import (
    LINK_TABLES,
    WIDE_COLUMNS,
    from_link_tables,
    is_early,
    runs_of,
    to_link_tables,
)
from distapp._formats.locks import LOCK_NAME
from distapp._model.errors import InputError
from distapp._model.instance import Instance
from distapp._model.links import Links
from distapp._model.nibbles import MOST_PLANES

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

FORMAT_VERSION = 4  # which added named carriers, and their bands
_VERSION_KEY = b"distapp_instance_version"
_METADATA = {_VERSION_KEY: str(FORMAT_VERSION)}
_DEFAULTS_KEY, _FINGERPRINTS_KEY = b"defaults", b"fingerprints"
_STAGING_PREFIX = ".distapp-building-"
_DESKTOP_FILES = {".DS_Store", "Thumbs.db", "desktop.ini"}
_LINKS_CHECKED = 2**16  # at a time
_REBUILD = "Build it again with `distapp build`."


def write_instance(
    instance: Instance, folder: Path, defaults: Mapping[str, Any], parts: Iterable[Links] | None = None
) -> None:
    """`defaults` are the run settings that the instance carries along.

    `parts` replace its links: they arrive a few sites at a time, and are never all in memory.
    """
    with _staged(folder) as staging:
        paths = {name: _file(staging, name) for name in LINK_TABLES}
        mount_start = write_links([instance.links] if parts is None else parts, paths, _METADATA)
        files = {name: MappedFile(path) for name, path in paths.items()}
        links = from_link_tables(mount_start, {name: file.table for name, file in files.items()})
        ORIGINS[links] = Origin(files)
        _write_the_rest(replace(instance, links=links), staging, defaults)


def copy_instance(source: Path, instance: Instance, folder: Path, defaults: Mapping[str, Any]) -> None:
    """Like `write_instance`, for an instance that differs from the one in `source` only in its radio."""
    origin = ORIGINS.get(instance.links)
    with _staged(folder) as staging:
        for name in LINK_TABLES:
            path = _file(staging, name)
            if not (origin and _shared(_file(source, name), origin.files[name], path)):
                write_arrow(path, to_link_tables(instance.links)[name].replace_schema_metadata(_METADATA))
                release(instance.links)
        _write_the_rest(instance, staging, defaults)


def read_instance(folder: Path) -> Instance:
    """Links of version 1 or 2 are converted, and so are held in memory."""
    files = {name: _read_file(folder, name) for name in reversed(TABLE_NAMES) if name not in WIDE_COLUMNS}
    if is_mapped := not is_early(files["links"].table):
        files |= {name: _read_file(folder, name) for name in WIDE_COLUMNS}
    try:
        instance = from_tables({name: file.table for name, file in files.items()})
        _check_indices(instance)
        fingerprints = json.loads(files["header"].table.schema.metadata.get(_FINGERPRINTS_KEY, b"{}"))
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(
            f"{folder}: its files are damaged or from different builds ({error}). {_REBUILD}"
        ) from None
    if is_mapped:
        ORIGINS[instance.links] = Origin({name: files[name] for name in LINK_TABLES}, fingerprints)
    files["links"].release()
    return instance


def read_defaults(folder: Path) -> dict[str, Any]:
    return json.loads(_read_file(folder, "header").table.schema.metadata.get(_DEFAULTS_KEY, b"{}"))


def read_technology(folder: Path) -> str:
    header = _read_file(folder, "header").table
    carriers = carrier_rows(header.to_pylist()[0])
    return str(carriers[0]["technology"]) if carriers else "gsm"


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


def _shared(source: Path, file: MappedFile, path: Path) -> bool:
    """Files are only ever replaced, never changed, so two instances can share them."""
    try:
        os.link(source, path)
    except OSError:
        return False
    if identity_of(path) != file.identity:  # built again since it was mapped
        path.unlink()
    return path.exists()


def _write_the_rest(instance: Instance, staging: Path, defaults: Mapping[str, Any]) -> None:
    header = {
        _DEFAULTS_KEY: json.dumps(dict(defaults)),
        _FINGERPRINTS_KEY: json.dumps({outline(instance): fingerprint(instance)}),
    }
    for name, table in tables_but_links(instance).items():
        metadata = _METADATA | header if name == "header" else _METADATA
        write_arrow(_file(staging, name), table.replace_schema_metadata(metadata))
    for name in TABLE_NAMES:
        # A file that is shared may not be ours to write to, and is on the disk already.
        if _file(staging, name).stat().st_nlink == 1:
            with _file(staging, name).open("r+b") as written:
                os.fsync(written.fileno())


def _read_file(folder: Path, name: str) -> MappedFile:
    path = _file(folder, name)
    if not path.is_file():
        raise InputError(
            f"{folder} is not a built instance: it has no {path.name}. Give a scenario (.yaml), "
            "a matrix bundle (.npz) or a folder that `distapp build` wrote."
        )
    try:
        file = MappedFile(path)
        file.table.validate()
        version = int((file.table.schema.metadata or {})[_VERSION_KEY])
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied. Change its permissions.") from None
    except (OSError, ValueError, KeyError, pa.ArrowException):
        raise InputError(f"{path} is truncated or damaged. {_REBUILD}") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than the version {FORMAT_VERSION} that this "
            f"distapp reads. Upgrade distapp, or build the instance again with this one."
        )
    return file


def _check_indices(instance: Instance) -> None:
    """Compiled code trusts these."""
    links = instance.links
    if links.mount_start[-1] != len(links.tile) or (np.diff(links.mount_start) < 0).any():
        raise ValueError("the sites and the links do not match")
    if len(links.tile) and not 0 <= links.tile.min() <= links.tile.max() < instance.points.tiles:
        raise ValueError("the links and the points do not match")
    if not all(0 <= carrier.band < links.bands for carrier in instance.radio.carriers):
        raise ValueError("the carriers and the links do not match")
    planes = 0
    for run in runs_of(len(links.tile), _LINKS_CHECKED):
        excess = links.excess_planes[run]
        if excess.shape != links.excess_low_cdb[run].shape or ((excess < 0) | (excess > MOST_PLANES)).any():
            raise ValueError("the links' bands do not match")
        counts = np.add(*links.plane_counts(run)) + excess.sum(axis=1)
        ends = planes + np.cumsum(counts, dtype=np.int64)
        if (links.first_plane[run] != ends - counts).any():
            raise ValueError("the links' angles are out of order")
        planes = ends[-1]
    if (len(links.loss_cdb), len(links.planes)) != (len(links.tile), planes):
        raise ValueError("the links, their losses and their angles do not match")


def _file(folder: Path, table: str) -> Path:
    return folder / f"{table}.arrow"

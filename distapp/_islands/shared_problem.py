"""A problem in a form that all of a node's islands read without a copy."""

import os
import weakref
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from distapp._formats.arrow_file import MappedFile, identity_of
from distapp._formats.instance_tables import from_tables, tables_but_links, to_tables
from distapp._formats.link_files import ORIGINS, Origin
from distapp._model.errors import InputError
from distapp._model.problem import Problem


@dataclass(frozen=True)
class _SharedFile:
    """One of the driver's mapped files, for another process of its machine."""

    identity: tuple[int, int]
    places: tuple[Path, ...]

    @classmethod
    def of(cls, file: MappedFile) -> "_SharedFile | None":
        """None if the file is gone. A new run's instance has been renamed since it was mapped."""
        for path in file.path, *file.path.parent.parent.glob(f"*/{file.path.name}"):
            with suppress(OSError):
                if identity_of(path) == file.identity:
                    # Held open, Linux finds it even if it is moved or built over during the run.
                    descriptor = os.open(path, os.O_RDONLY)
                    shared = cls(file.identity, (path, Path(f"/proc/{os.getpid()}/fd/{descriptor}")))
                    weakref.finalize(shared, os.close, descriptor)
                    return shared
        return None

    def mapped(self) -> MappedFile:
        for path in self.places:
            with suppress(OSError, ValueError, pa.ArrowException):
                if (file := MappedFile(path)).identity == self.identity:
                    return file
        raise InputError(f"{self.places[0]} was moved or replaced during the run. Put it back, and resume.")


@dataclass(frozen=True, eq=False)
class SharedProblem:
    tables: dict[str, pa.Table]  # they go through Ray's object store
    files: dict[str, _SharedFile]  # the other tables
    rest: dict[str, Any]  # the problem's fields, less its instance

    @classmethod
    def of(cls, problem: Problem, one_machine: bool = False) -> "SharedProblem":
        """On one machine, the islands map the files of the links themselves, if there are any."""
        rest = {f.name: getattr(problem, f.name) for f in fields(problem) if f.name != "instance"}
        instance = replace(problem.instance, terrain_m=None)
        if one_machine and (origin := ORIGINS.get(instance.links)):
            files = {name: shared for name, file in origin.files.items() if (shared := _SharedFile.of(file))}
            if len(files) == len(origin.files):
                return cls(tables_but_links(instance), files, rest)
        return cls(to_tables(instance), {}, rest)

    @property
    def bytes(self) -> int:
        """In the object store."""
        return sum(table.nbytes for table in self.tables.values()) + self.rest["reachable"].nbytes

    def problem(self) -> Problem:
        files = {name: file.mapped() for name, file in self.files.items()}
        instance = from_tables(self.tables | {name: file.table for name, file in files.items()})
        if files:
            ORIGINS[instance.links] = Origin(files)
        return Problem(instance, **self.rest)

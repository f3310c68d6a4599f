"""A problem in a form that Ray's object store hands to all of a node's islands without a copy."""

from dataclasses import dataclass, fields, replace
from typing import Any

import pyarrow as pa

from distapp._formats.store import from_tables, to_tables
from distapp._model.problem import Problem


@dataclass(frozen=True, eq=False)
class SharedProblem:
    tables: dict[str, pa.Table]
    rest: dict[str, Any]  # the problem's fields, less its instance

    @classmethod
    def of(cls, problem: Problem) -> "SharedProblem":
        rest = {f.name: getattr(problem, f.name) for f in fields(problem) if f.name != "instance"}
        return cls(to_tables(replace(problem.instance, terrain_m=None)), rest)

    @property
    def bytes(self) -> int:
        return sum(table.nbytes for table in self.tables.values()) + self.rest["reachable"].nbytes

    def problem(self) -> Problem:
        return Problem(from_tables(self.tables), **self.rest)

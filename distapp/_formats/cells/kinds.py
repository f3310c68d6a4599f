"""From the antenna models in a table to antenna types."""

import re
from collections.abc import Mapping

import numpy as np

from distapp._formats.assumptions import warn_assumed
from distapp._formats.cells.columns import FIELDS, CellTable, matches_pattern
from distapp._formats.cells.names import Names
from distapp._formats.table.account import note_default, note_text
from distapp._formats.table.base import some
from distapp._formats.table.role import key
from distapp._model.errors import InputError
from distapp._model.radio import AntennaType, Radio

_OMNI = re.compile("omni|全向|^nd$", re.IGNORECASE)
_PATTERN_SUFFIX = re.compile(r"\.(msi|pln|pafx|adf|txt|ant)$", re.IGNORECASE)


class Models:
    """`pattern_files` gives each type's pattern file, by whose name a table may know it too."""

    def __init__(self, cells: CellTable, radio: Radio, pattern_files: Mapping[str, str]) -> None:
        self._cells, self._types = cells, {kind.name: kind for kind in radio.types}
        self._names = Names(self._types)
        self._by_model = {
            _model_key(file): name for name, file in pattern_files.items() if name in self._types
        }
        self._by_model |= {_model_key(name): name for name in self._types}
        self._mapped = {
            model: self._named(f"cells.types.{model}", name) for model, name in cells.spec.types.items()
        }
        self._omni = next((kind for kind in radio.types if not kind.directive), None)
        # "Type" may hold Macro or Indoor, beside a column of models.
        self.column = max(cells.candidates("type"), key=self._known_models, default=None)

    def kinds(self, azimuth_texts: list[str]) -> list[AntennaType]:
        cells, table, column = self._cells, self._cells.table, self.column
        default = (
            self._named("cells.defaults.type", cells.defaults["type"]) if "type" in cells.defaults else None
        )
        models = [""] * len(table.rows) if column is None else table.texts(column)
        known = {model: self._find(model) for model in dict.fromkeys(models)}
        unknown = [model for model, kind in known.items() if kind is None and model]
        kinds, defaulted = [], np.zeros(len(models), bool)
        for row, (model, azimuth) in enumerate(zip(models, azimuth_texts, strict=True)):
            own = known[model] or (self._omni if _OMNI.search(azimuth) else None)
            defaulted[row] = own is None
            if (kind := own or default) is None:
                raise (
                    cells.missing("type") if column is None else table.fault(row, column, self._mend(unknown))
                )
            kinds.append(kind)
        what = FIELDS["type"].what
        note_text(table, column, what)
        cells.stand_in("type", column, defaulted & np.array([not model for model in models]))
        note_default(table, column, what, defaulted, cells.defaults.get("type", ""))
        if default and column is None:
            cells.warn_of_unused("type", [], f"every antenna is taken as {default.name}")
        elif default and column is not None and unknown:
            warn_assumed(
                table.path,
                f"models that are no antenna type are taken as {default.name}",
                f"column {table.header[column]!r} holds {some(unknown)}",
                "Map them with `cells.types`, or add each with its pattern file under `antennas`.",
            )
        return kinds

    def _find(self, model: str) -> AntennaType | None:
        exact = [kind for pattern, kind in self._mapped.items() if pattern.casefold() == model.casefold()]
        own = self._names.find(model) or self._by_model.get(_model_key(model) or "?")
        if exact and not (own and self._cells.is_plan):
            return exact[0]
        if own:
            return self._types[own]
        alike = (kind for pattern, kind in self._mapped.items() if matches_pattern(model, pattern))
        return next(alike, self._omni if _OMNI.search(model) else None)

    def _known_models(self, column: int) -> bool:
        return any(map(self._find, set(self._cells.table.texts(column))))

    def _named(self, setting: str, name: str) -> AntennaType:
        if (found := self._names.find(name)) is None:
            raise InputError(
                f"{setting}: {name!r} is not an antenna type. Use one of {', '.join(self._types)}. "
                "A pattern file becomes a type with `antennas: {NAME: {pattern: FILE}}`."
            )
        return self._types[found]

    def _mend(self, unknown: list[str]) -> str:
        others = f" The models without a type are {some(unknown, 12)}." * (len(unknown) > 1)
        return (
            f"is not an antenna type. Use one of {', '.join(self._types)}, map it to one with `cells.types`, "
            f"add it with its pattern file under `antennas`, or set `cells.defaults.type`.{others}"
        )


def _model_key(text: str) -> str:
    return key(
        _PATTERN_SUFFIX.sub("", re.split(r"[\\/]", text)[-1]) if _PATTERN_SUFFIX.search(text) else text
    )

"""A user's own table, handed back with some values changed and all else as it was."""

import codecs
import io
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from distapp._formats.atomic import replacing
from distapp._formats.files import read_bytes
from distapp._formats.spreadsheet import defuse, write_csv
from distapp._formats.table import Table, read_table
from distapp._formats.table.base import Cell, to_cell
from distapp._model.errors import InputError, InputWarning

SUFFIXES = ".csv", ".xlsx"
# By a row's number in the file and its column. The column after the last is the one that is added.
Edits = Mapping[tuple[int, int], Cell]
_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


@dataclass(frozen=True, eq=False)
class Original:
    """A table's file as it was when it was read, with the rows that a job left out."""

    content: bytes
    table: Table
    layer: str | None
    encoding: str | None

    @classmethod
    def of(cls, table: Table, layer: str | None, encoding: str | None) -> "Original":
        whole = _read_quietly(table.path, table, layer, encoding)
        if (whole.header, whole.form) != (table.header, table.form):  # so edits would miss their places
            return cls(b"", table, layer, encoding)
        return cls(
            read_bytes(table.path) if whole.separator or _is_xlsx(whole) else b"", whole, layer, encoding
        )

    def write(self, stem: Path, edits: Edits, added: str | None = None) -> Path:
        """Text and xlsx are edited in place, if the result reads back right. All else becomes plain CSV."""
        table, width = self.table, len(self.table.header)
        numbers = table.rows.numbers.tolist()
        if added:
            edits = {(number, width): "" for number in numbers} | dict(edits)
        header = (*table.header, added) if added else table.header
        columns: list[list[Cell]] = [*table.columns, [""] * len(numbers)]
        rows = [
            [edits.get((number, column), columns[column][row]) for column in range(len(header))]
            for row, number in enumerate(numbers)
        ]
        path = stem.with_suffix(".xlsx" if _is_xlsx(table) else ".csv")
        if content := self._edited(edits, added, rows):
            with replacing(path) as draft:
                draft.write_bytes(content)
            return path
        write_csv(path := stem.with_suffix(".csv"), header, rows)
        warnings.warn(
            f"{table.path}: cannot be handed back in its own form ({table.form}), so {path} holds its "
            "columns as plain CSV. Copy the new values from there.",
            InputWarning,
            stacklevel=2,
        )
        return path

    def _edited(self, edits: Edits, added: str | None, rows: list[list[Cell]]) -> bytes | None:
        if not self.content:
            return None
        edit = _edit_workbook if _is_xlsx(self.table) else _edit_text
        # A packed file, or a header of two rows, has no such place as the edits name.
        with suppress(InputError, LookupError, ValueError), TemporaryDirectory() as scratch:
            (copy := Path(scratch, "table")).write_bytes(content := edit(self, edits, added))
            again = _read_quietly(copy, self.table, self.layer, self.encoding)
            expected = [[str(to_cell(cell)) for cell in row] for row in rows]
            if [list(map(str, row)) for row in zip(*again.columns, strict=True)] == expected:
                return content
        return None


def _is_xlsx(table: Table) -> bool:
    return table.form.startswith("xlsx")


def _read_quietly(path: Path, like: Table, layer: str | None, encoding: str | None) -> Table:
    """Whatever there is to say was said at the first reading."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return read_table(path, layer=layer, encoding=encoding, columns=like.header, words=like.header)


def _header_number(table: Table, filled: dict[int, int]) -> int:
    """The first row above the data with as many values as the header. `filled` counts them by row."""
    return min(number for number, count in filled.items() if count >= sum(map(bool, table.header)))


def _edit_text(original: Original, edits: Edits, added: str | None) -> bytes:
    """Latin-1 keeps the bytes of any encoding in which separators and digits are ASCII."""
    table, content = original.table, original.content
    codec = next((codec for mark, codec in _WIDE_MARKS if content.startswith(mark)), "latin-1")
    text, separator = content.decode(codec), table.separator or ","
    starts = [0, *(end.end() for end in re.finditer(r"\r\r\n|\r\n?|\n", text))]
    field = re.compile(rf' *(?:"(?:[^"]|"")*"|[^{re.escape(separator)}\r\n]*)' + " *" * (separator != " "))

    def fields_at(number: int) -> list[str]:
        found, at = [], starts[number - 1]
        while match := field.match(text, at):
            found.append(match[0])
            if not text.startswith(separator, match.end()):
                break
            at = match.end() + 1
        return found

    by_row: dict[int, dict[int, Cell]] = {}
    if added:
        above = range(1, int(table.rows.numbers[0]))
        filled = {number: sum(bool(each.strip(' "')) for each in fields_at(number)) for number in above}
        by_row[_header_number(table, filled)] = {len(table.header): added}
    for (number, column), value in edits.items():
        by_row.setdefault(number, {})[column] = value
    pieces, done = [], 0
    for number, own in sorted(by_row.items()):
        fields = fields_at(number)
        pieces.append(text[done : starts[number - 1]])
        done = starts[number - 1] + len(separator.join(fields))
        fields += [""] * (max(own) + 1 - len(fields))
        for column, value in own.items():
            written = defuse(value) if isinstance(value, str) else str(value)
            is_quoted = fields[column].lstrip().startswith('"') or set(written) & {separator, '"', "\n"}
            written = '"{}"'.format(written.replace('"', '""')) if is_quoted else written
            if column == len(table.header) and fields[column].strip(' "'):
                fields.insert(column, written)  # a note beside the table moves along
            else:
                fields[column] = written
        pieces.append(separator.join(fields))
    return "".join([*pieces, text[done:]]).encode(codec)


def _edit_workbook(original: Original, edits: Edits, added: str | None) -> bytes:
    import openpyxl

    table = original.table
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
        book = openpyxl.load_workbook(io.BytesIO(original.content), rich_text=True)
    sheet = {f"xlsx, sheet {sheet.title!r}": sheet for sheet in book.worksheets}[table.form]
    if added:
        above = range(1, int(table.rows.numbers[0]))
        filled = {number: sum(cell.value is not None for cell in sheet[number]) for number in above}
        edits = {(_header_number(table, filled), len(table.header)): added, **edits}
    for (number, column), value in edits.items():
        cell = sheet.cell(number, column + 1)
        if column == len(table.header) and cell.value is not None:
            raise ValueError("a note beside the table is in the way")
        cell.value = None if value == "" else value
        if cell.data_type == "f":
            cell.data_type = "s"
    book.save(saved := io.BytesIO())
    return saved.getvalue()

"""A user's own table, handed back with some values changed and all else as it was."""

import codecs
import io
import re
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from distapp._formats.atomic import replacing
from distapp._formats.files import read_bytes
from distapp._formats.spreadsheet import defuse, unprotect, write_csv
from distapp._formats.table import Table, read_table
from distapp._formats.table.base import Cell, to_cell
from distapp._formats.text import CODE_PAGES
from distapp._model.errors import InputError, InputWarning

SUFFIXES = ".csv", ".xlsx"
# By a row's number in the file and its column. Columns that are added follow the last.
Edits = Mapping[tuple[int, int], Cell]
_LINE_END = r"\r\r\n|\r\n?|\n"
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

    def write(
        self,
        stem: Path,
        edits: Edits,
        added: Sequence[str] = (),
        removed: Collection[int] = (),
        appended: Sequence[Sequence[Cell]] = (),
    ) -> Path:
        """`added` names new columns, `removed` has the numbers of rows, and `appended` has new rows.

        Text and xlsx are edited in place, if the result reads back right. All else becomes a plain table.
        """
        table, width = self.table, len(self.table.header)
        numbers, header = table.rows.numbers.tolist(), (*table.header, *added)
        blanks = {(number, width + column): "" for number in numbers for column in range(len(added))}
        edits = {place: cell for place, cell in {**blanks, **edits}.items() if place[0] not in removed}
        rows = [
            [
                edits[number, column] if (number, column) in edits else table.columns[column][row]
                for column in range(len(header))
            ]
            for row, number in enumerate(numbers)
            if number not in removed
        ] + list(map(list, appended))
        path = stem.with_suffix(".xlsx" if table.form.startswith(("xls", "ods")) else ".csv")
        content = self._edited(_Changes(edits, added, removed, appended), rows)
        if content is None:
            warnings.warn(
                f"{table.path}: cannot be handed back in its own form ({table.form}), so {path} holds only "
                "the values of its columns. Copy the new ones from there.",
                InputWarning,
                stacklevel=2,
            )
            if path.suffix == ".csv":
                write_csv(path, header, rows)
                return path
            content = _plain_workbook(table, [header, *rows])
        with replacing(path) as draft:
            draft.write_bytes(content)
        return path

    def _edited(self, changes: "_Changes", rows: list[list[Cell]]) -> bytes | None:
        if not self.content:
            return None
        edit = _edit_workbook if _is_xlsx(self.table) else _edit_text
        # A packed file, or a header of two rows, has no such place as the edits name.
        with suppress(InputError, LookupError, ValueError), TemporaryDirectory() as scratch:
            (draft := Path(scratch, "table")).write_bytes(content := edit(self, changes))
            again = _read_quietly(draft, self.table, self.layer, self.encoding)
            if _as_read(zip(*again.columns, strict=True)) == _as_read(rows):
                return content
        return None


class _Changes(NamedTuple):
    edits: Edits
    added: Sequence[str]
    removed: Collection[int]
    appended: Sequence[Sequence[Cell]]


def _as_read(rows: Iterable[Sequence[Cell]]) -> list[list[str]]:
    """A workbook does not tell 7.0 from 7."""
    return [[unprotect(str(to_cell(cell))).removesuffix(".0") for cell in row] for row in rows]


def _guarded(text: str) -> str:
    """A negative number is no formula, and an apostrophe is the table's own guard."""
    return text if re.fullmatch(r"'.*|-[\d.,]+ ?[\w°]*", text, re.DOTALL) else defuse(text)


def _is_xlsx(table: Table) -> bool:
    return table.form.startswith("xlsx")


def _read_quietly(path: Path, like: Table, layer: str | None, encoding: str | None) -> Table:
    """Whatever there is to say was said at the first reading."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return read_table(path, layer=layer, encoding=encoding, columns=like.header, words=like.header)


def _header_number(table: Table, filled: dict[int, int]) -> int:
    """The first row above the data with as many values as the header. `filled` counts them by row."""
    return min(number for number, count in filled.items() if count >= sum(map(bool, table.header)))


def _edit_text(original: Original, changes: _Changes) -> bytes:
    """Latin-1 keeps the bytes of any encoding in which separators and digits are ASCII."""
    table, content = original.table, original.content
    codec = next((codec for mark, codec in _WIDE_MARKS if content.startswith(mark)), "latin-1")
    text, separator = content.decode(codec), table.separator or ","
    starts = [0, *(end.end() for end in re.finditer(_LINE_END, text))]
    field = re.compile(rf' *(?:"(?:[^"]|"")*"|[^{re.escape(separator)}\r\n]*)' + " *" * (separator != " "))

    def fields_at(number: int) -> list[str]:
        found, at = [], starts[number - 1]
        while match := field.match(text, at):
            found.append(match[0])
            if not text.startswith(separator, match.end()):
                break
            at = match.end() + 1
        return found

    def end_of(number: int) -> int:
        return starts[number - 1] + len(separator.join(fields_at(number)))

    def written(value: Cell, is_quoted: bool) -> str:
        own = _guarded(value) if isinstance(value, str) else str(value)
        if codec == "latin-1" and not own.isascii():
            own = own.encode(_code_page(original)).decode(codec)
        return (
            '"{}"'.format(own.replace('"', '""')) if is_quoted or set(own) & {separator, '"', "\n"} else own
        )

    by_row: dict[int, dict[int, Cell]] = {number: {} for number in changes.removed}
    width, last = len(table.header), int(table.rows.numbers[-1])
    if changes.added:
        above = range(1, int(table.rows.numbers[0]))
        filled = {number: sum(bool(each.strip(' "')) for each in fields_at(number)) for number in above}
        by_row[_header_number(table, filled)] = dict(enumerate(changes.added, width))
    for (number, column), value in changes.edits.items():
        by_row.setdefault(number, {})[column] = value
    pieces, done = [], 0
    for number, own in sorted(by_row.items()):
        before, done = text[done : starts[number - 1]], end_of(number)
        if number in changes.removed:
            pieces.append(re.sub(rf"(?:{_LINE_END})\Z", "", before))
            continue
        fields = fields_at(number)
        fields += [""] * (max(own) + 1 - len(fields))
        for column, value in sorted(own.items()):
            if column >= width and fields[column].strip(' "'):
                fields.insert(column, written(value, False))  # a note beside the table moves along
            else:
                fields[column] = written(value, fields[column].lstrip().startswith('"'))
        pieces += [before, separator.join(fields)]
    pieces.append(text[done : end_of(last)])
    line_end = next((found[0] for found in re.finditer(_LINE_END, text)), "\n")
    quoted = {column for column, each in enumerate(fields_at(last)) if each.lstrip().startswith('"')}
    for row in changes.appended:
        pieces.append(line_end + separator.join(written(cell, at in quoted) for at, cell in enumerate(row)))
    return "".join([*pieces, text[end_of(last) :]]).encode(codec)


def _code_page(original: Original) -> str:
    """The one that the table was read in."""
    content, table = original.content, original.table
    if original.encoding and not content.startswith(codecs.BOM_UTF8):
        return original.encoding.removesuffix("-sig")
    texts = (str(cell) for cells in (table.header, *table.columns) for cell in cells)
    samples = [text for text in texts if not text.isascii()][:20]
    for name in "utf-8", *CODE_PAGES:
        text = content.decode(name, "replace")
        if all(sample in text for sample in samples):
            return name
    return "utf-8"


def _edit_workbook(original: Original, changes: _Changes) -> bytes:
    import openpyxl

    table, edits, width = original.table, dict(changes.edits), len(original.table.header)
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
        book = openpyxl.load_workbook(io.BytesIO(original.content), rich_text=True)
    sheet = {f"xlsx, sheet {sheet.title!r}": sheet for sheet in book.worksheets}[table.form]
    first, last = int(table.rows.numbers[0]), int(table.rows.numbers[-1])
    if changes.added:
        filled = {number: sum(cell.value is not None for cell in sheet[number]) for number in range(1, first)}
        edits |= {(_header_number(table, filled), at): name for at, name in enumerate(changes.added, width)}
    touched = {(number, column + 1) for number, column in edits}
    for merged in list(sheet.merged_cells.ranges):
        if (changes.removed and merged.max_row >= first) or not touched.isdisjoint(merged.cells):
            sheet.unmerge_cells(merged.coord)
    for number, row in enumerate(changes.appended, last + 1):
        for column, value in enumerate(row):
            edits[number, column] = value
            sheet.cell(number, column + 1)._style = copy(sheet.cell(last, column + 1)._style)
    for (number, column), value in edits.items():
        cell = sheet.cell(number, column + 1)
        if (column >= width or number > last) and cell.value is not None:
            raise ValueError("a note beside the table is in the way")
        _put(cell, value)
    for number in sorted(changes.removed, reverse=True):
        sheet.delete_rows(number)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _plain_workbook(table: Table, rows: Sequence[Sequence[Cell]]) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = openpyxl.Workbook()
    if title := re.search(r"sheet ['\"]([^\\*?:/\[\]]{1,31})['\"]$", table.form):
        book.active.title = title[1]
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            text = ILLEGAL_CHARACTERS_RE.sub("", value) if isinstance(value, str) else value
            _put(book.active.cell(number, column), text)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _put(cell: Any, value: Cell) -> None:
    cell.value = None if value == "" else value
    if cell.data_type == "f":
        cell.data_type = "s"

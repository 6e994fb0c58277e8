"""A CSV file as a parameter's value."""

import csv
import re
from collections.abc import Collection
from io import StringIO
from typing import Any

from cspc.compiler.errors import InputError
from cspc.compiler.formats.csp.values import Record
from cspc.compiler.formats.reading import shown
from cspc.compiler.ir import Symbol

_INTEGER = re.compile(r"([-+]?[0-9]{1,1000})(?:\.0{1,2})?")  # 1.000 may mean a thousand
_NUMBER = re.compile(r"[-+(]?[$€£]?[.,]?[0-9][0-9.,' \xa0\u202f]*(?:[eE][-+]?[0-9]+)?\)?")
_TRUTH = {"true": 1, "false": 0}


class Table:
    def __init__(self, text: str, file: str) -> None:
        self._file = file
        self._rows = _rows(text, file)
        if not self._rows:
            raise InputError("it holds no table", file)
        width = len(self.first_row)
        for line, row in self._rows:
            if len(row) != width:
                first = f"line {self._rows[0][0]} has {width}"
                raise InputError(
                    f"this row has {len(row)} cell{'s' * (len(row) != 1)}, and {first}", file, line
                )

    @property
    def first_row(self) -> list[str]:
        return self._rows[0][1]

    def column(self, name: str) -> list[Any]:
        at = self.first_row.index(name)
        return [self._cell(row[at], line) for line, row in self._rows[1:]]

    def whole(self, parameters: Collection[str]) -> list[Any]:
        """Its rows, or its only column. An empty corner marks names for the rows and the columns."""
        skipped = int(not self.first_row[0] and len(self._rows) > 1)
        has_header = bool(skipped) or self._has_header(parameters)
        rows = [[self._cell(text, line) for text in row[skipped:]] for line, row in self._rows[has_header:]]
        if len(self.first_row) == 1:
            return [cell for (cell,) in rows]
        columns = {name: at for at, name in enumerate(self.first_row[skipped:])}
        return [Record(row, columns) for row in rows] if has_header else rows

    def _has_header(self, parameters: Collection[str]) -> bool:
        """Whether the first row has only words, and one names a parameter or stands above only numbers."""
        columns = zip(*(row for _, row in self._rows[1:]))
        return not any(map(_is_number, self.first_row)) and (
            any(name in parameters for name in self.first_row)
            or any(
                len(name) > 1 or name.isalpha()
                for name, c in zip(self.first_row, columns)
                if all(map(_is_number, c))
            )
        )

    def _cell(self, text: str, line: int) -> int | Symbol:
        if whole := _INTEGER.fullmatch(text):
            return int(whole[1])
        if not text:
            raise InputError("a cell is empty; write 0 or a word there", self._file, line)
        if _NUMBER.fullmatch(text):
            raise InputError(f"{shown(text)} is not an integer in plain digits", self._file, line)
        return _TRUTH.get(text.lower(), Symbol(text))


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) or text.lower() in _TRUTH


def _rows(text: str, file: str) -> list[tuple[int, list[str]]]:
    """Each with its line. Spreadsheets add empty rows and columns, and may name the delimiter first."""
    declared = re.match(r"sep=(.)\n", text)
    text = text[declared.end() - 1 :] if declared else text.replace("\u2212", "-")
    sample = re.sub(r'"[^"]*"', "", text[:10_000])
    delimiter = declared[1] if declared else next((mark for mark in "\t;|" if mark in sample), ",")
    reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"not valid CSV: {error}", file, reader.line_num) from None
    rows = [(line, row) for line, row in rows if any(row)]
    used = {at for _, row in rows for at, cell in enumerate(row) if cell}
    return [(line, [cell for at, cell in enumerate(row) if at in used]) for line, row in rows]

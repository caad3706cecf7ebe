"""Delimited text as spreadsheets save it: a header, and rows chosen by ``--where``."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from theory.errors import InputError, unknown
from theory.models.exact_input import exact

DELIMITERS = ",;\t| "
LINES_ABOVE_HEADER = 50


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Rows of text under a header, whose names are in lower case."""

    header: list[str]
    rows: list[Row]
    delimiter: str

    def column(self, name: str) -> list[str]:
        place = self.header.index(name)
        return [row.cells[place] for row in self.rows]

    def where(self, conditions: Sequence[str]) -> "Table":
        """The rows that meet every COLUMN!=VALUE, and for each column one of its COLUMN=VALUE."""
        wanted: dict[tuple[str, bool], set[str]] = {}
        for condition in conditions:
            if not (match := re.fullmatch(r"(.+?)(!?=)(.*)", condition)):
                raise InputError(f"{condition!r} must be COLUMN=VALUE or COLUMN!=VALUE")
            name, value = match[1].strip().lower(), match[3].strip()
            if name not in self.header:
                raise unknown("column", name, filter(None, self.header))
            if value not in self.column(name):
                raise unknown(f"value of {name}", value, dict.fromkeys(self.column(name)))
            wanted.setdefault((name, match[2] == "="), set()).add(value)
        rows = self.rows
        for (name, keep), values in wanted.items():
            rows = [row for row in rows if (row.cells[self.header.index(name)] in values) == keep]
        if not rows:
            raise InputError(f"no row meets {' and '.join(conditions)}")
        return replace(self, rows=rows)

    def numbers(self, name: str) -> list[sp.Rational]:
        """A column as exact numbers, with either a decimal point or a decimal comma throughout."""
        cells = [cell.replace("−", "-") for cell in self.column(name)]
        commas = [(row, cell) for row, cell in zip(self.rows, cells, strict=True) if "," in cell]
        thousands = all(re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", cell) for _, cell in commas)
        if commas and (any("." in cell for cell in cells) or (thousands and self.delimiter != ";")):
            row, cell = commas[0]
            raise InputError(
                f"line {row.line} has {cell!r}, where the comma may mark decimals or thousands; "
                "write numbers with one decimal mark and no other separator"
            )
        return [
            exact(cell.replace(",", "."), f"the {name} on line {row.line}")
            for row, cell in zip(self.rows, cells, strict=True)
        ]


def find_table(text: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table under the first line that ``is_header`` accepts, with any delimiter."""
    for delimiter in DELIMITERS:
        rows = _rows(text, delimiter)
        for _, row in zip(range(LINES_ABOVE_HEADER), rows, strict=False):
            if is_header(header := [cell.lower() for cell in row.cells]):
                body = (x for x in rows if [cell.lower() for cell in x.cells] != header)
                return Table(header, [_fitted(x, len(header)) for x in body], delimiter)
    return None


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip().strip("\ufeff\u200b") for cell in cells]
            if any(cells) and not cells[0].startswith("#"):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} cannot be read ({error})") from None


def _fitted(row: Row, width: int) -> Row:
    if any(row.cells[width:]):
        raise InputError(f"line {row.line} has {len(row.cells)} cells, but the header has {width}")
    return Row(row.line, (row.cells + [""] * width)[:width])

"""Yearly matrices in long form: one entry a row, under matrix, row, col and value."""

import re
from collections.abc import Sequence

import sympy as sp

from stochdem.files.tables import Table, find_table
from theory import limits
from theory.errors import InputError
from theory.models.exact_input import from_entries
from theory.models.model import Model

ROW = ("row", "to")
COLUMN = ("col", "column", "from")
VALUE = ("value", "rate")
MATRIX = ("matrix", "year", "time", "environment")


def read_long_form(text: str, where: Sequence[str]) -> Model:
    """The matrices of a table, as independent and equally likely years."""
    table = find_table(text, lambda names: all(set(x) & set(names) for x in (ROW, COLUMN, VALUE)))
    if table is None:
        raise InputError(
            "it is not a .toml model, and has no header with matrix, row, col and value"
        )
    if not table.rows:
        raise InputError("it has a header but no rows")
    row, column, value = (_only(table, names) for names in (ROW, COLUMN, VALUE))
    others = [name for name in table.header if name and name not in (row, column, value)]
    labels = [name for name in others if name in MATRIX] or (others if len(others) == 1 else [])
    table = table.where(where)
    keys = [tuple(x.cells[table.header.index(name)] for name in labels) for x in table.rows]
    classes = _classes(table, row, column)
    index = {name: i for i, name in enumerate(classes)}
    places = zip(_labels(table, row), _labels(table, column), strict=True)
    matrices: dict[tuple[str, ...], dict[tuple[int, int], sp.Expr]] = {}
    for line, key, (i, j), number in zip(
        table.rows, keys, places, table.numbers(value), strict=True
    ):
        entries = matrices.setdefault(key, {})
        if "" in key:
            raise InputError(f"line {line.line} does not say which matrix it belongs to")
        if number.is_negative:
            raise InputError(f"the {value} on line {line.line} is negative")
        if (index[i], index[j]) in entries:
            hint = "; choose rows with --where" * (len(others) > len(labels))
            raise InputError(f"line {line.line} repeats entry ({i}, {j}) of {_name(key)}{hint}")
        entries[index[i], index[j]] = number
    limits.check_range("the number of matrices", len(matrices), 1, limits.STATES)
    notes = [_summary(matrices, len(classes)), *_pooled(table, keys, set(others) - set(labels))]
    return Model(
        matrices=[from_entries(len(classes), entries) for entries in matrices.values()],
        classes=classes,
        notes=notes,
    )


def _only(table: Table, names: Sequence[str]) -> str:
    found = [name for name in table.header if name in names]
    if len(found) > 1:
        raise InputError(f"the header has both {found[0]} and {found[1]}; keep one")
    return found[0]


def _labels(table: Table, name: str) -> list[str]:
    labels = table.column(name)
    if "" in labels:
        raise InputError(f"line {table.rows[labels.index('')].line} has no {name}")
    return [re.sub(r"^0*(\d+)([.,]0*)?$", r"\1", label) for label in labels]


def _classes(table: Table, row: str, column: str) -> list[str]:
    """Numbers from 0 or 1, or names in the order in which they first appear."""
    names = list(dict.fromkeys([*_labels(table, row), *_labels(table, column)]))
    numbered = [name.isdecimal() for name in names]
    if all(numbered):
        last = max(int(name[:9]) for name in names)
        limits.check_range("a row or column", last, 0, limits.CLASSES)
        return [str(i) for i in range(0 if "0" in names else 1, last + 1)]
    if any(numbered) and (odd := set(_labels(table, row)) ^ set(_labels(table, column))):
        raise InputError(
            f"rows and columns must name the same classes, but only one has {min(odd)!r}"
        )
    limits.check_range("the number of classes", len(names), 1, limits.CLASSES)
    return names


def _name(key: tuple[str, ...]) -> str:
    return " ".join(key) or "the matrix"


def _summary(matrices: dict[tuple[str, ...], dict[tuple[int, int], sp.Expr]], size: int) -> str:
    names = [_name(key) for key in matrices]
    listed = ", ".join(names if len(names) <= 6 else [*names[:2], "...", names[-1]])
    read = "one matrix" if len(names) == 1 else f"{len(names)} matrices ({listed})"
    absent = sum(size**2 - len(entries) for entries in matrices.values())
    zeros = f"; {absent} entries that are not listed were taken as 0" if absent else ""
    return f"the table was read in long form, as {read} of {size} classes{zeros}"


def _pooled(table: Table, keys: list[tuple[str, ...]], columns: set[str]) -> list[str]:
    """Warn of columns, such as a site, that tell whole matrices apart."""
    return [
        f"matrices that differ in {name} are pooled as years; choose among them with --where"
        for name in sorted(columns)
        if len(set(table.column(name))) > 1
        and len(set(zip(keys, table.column(name), strict=True))) == len(set(keys))
    ]

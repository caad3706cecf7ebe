"""One matrix a row: in columns such as a11, a12, ..., or as COMPADRE's bracketed strings."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from stochdem.files.forms.pooling import PLACE, SPECIES, TIME, Found, pooled
from stochdem.files.tables import Row, Sheet, Table
from theory.errors import InputError
from theory.models.model import Model

ENTRY = re.compile(r"([a-z]+)[_.\[(]?(?:(\d+)[_.,] ?(\d+)|(\d)(\d))[\])]?")
BRACKETED = ("mata", "mat_a", "a", "matrix")


def read_wide(sheet: Sheet, where: Sequence[str]) -> Model | None:
    if (table := sheet.table(lambda header: bool(_entry_columns(header)))) is None:
        return None
    table, places = table.where(where), _entry_columns(table.header)
    size = max(max(at) for at in places)
    for i, j in itertools.product(range(1, size + 1), repeat=2):
        if (i, j) not in places:
            raise InputError(
                f"the header has entries up to class {size}, but none for ({i}, {j}); add "
                f"it, with zeros"
            )
    cells = [
        (row.cells[table.header.index(name)], table.place(name, row))
        for row in table.rows
        for _, name in sorted(places.items())
    ]
    numbers = iter(sheet.numbers(cells))
    matrices = [[list(itertools.islice(numbers, size)) for _ in range(size)] for _ in table.rows]
    others = [name for name in table.header if name and not ENTRY.fullmatch(name)]
    found = [
        _found(table, row, others, matrix.copy)
        for row, matrix in zip(table.rows, matrices, strict=True)
    ]
    return pooled(found, f"with one matrix a row, where {places[1, 2]} is row 1, column 2")


def _entry_columns(header: Sequence[str]) -> dict[tuple[int, int], str]:
    by_prefix: dict[str, dict[tuple[int, int], str]] = defaultdict(dict)
    for match in filter(None, map(ENTRY.fullmatch, header)):
        by_prefix[match[1]][int(match[2] or match[4]), int(match[3] or match[5])] = match[0]
    whole = {
        x: places
        for x, places in by_prefix.items()
        if {(1, 1), (1, 2), (2, 1)} <= places.keys() or (x == "a" and len(places) > 2)
    }
    if len(whole) > 1 and "a" not in whole:
        raise InputError(
            f"the header has several matrices, {' and '.join(whole)}; name the whole one a"
        )
    return whole.get("a") or next(iter(whole.values()), {})


def read_compadre(sheet: Sheet, where: Sequence[str]) -> Model | None:
    table = sheet.table(lambda header: not set(BRACKETED).isdisjoint(header))
    names = [x for x in BRACKETED if table and x in table.header]
    name = next(
        (x for x in names if table and any(cell.startswith("[") for cell in table.column(x))), None
    )
    if table is None or name is None:
        return None
    table = table.where(where)
    labels = [
        x
        for x in table.header
        if SPECIES.search(x) or PLACE.search(x) or TIME.search(x) or "composite" in x
    ]
    found = []
    for row, text in zip(table.rows, table.column(name), strict=True):
        cells = dict(zip(table.header, row.cells, strict=True))
        classes = [x.strip() for x in cells.get("matrixclassauthor", "").strip("[]").split("||")]
        read = partial(_unpacked, sheet, text, table.place(name, row))
        found.append(replace(_found(table, row, labels, read), classes=classes))
    return pooled(found, f"from the bracketed strings in {name}, which run row by row")


def _unpacked(sheet: Sheet, text: str, place: str) -> list[list[sp.Rational]]:
    items = text.strip("[] ").replace(";", " ").split()
    if (size := math.isqrt(len(items))) ** 2 != len(items) or not items:
        raise InputError(f"{place} has {len(items)} numbers, which make no square matrix")
    numbers = sheet.numbers(
        [(x, f"entry ({k // size + 1}, {k % size + 1}) of {place}") for k, x in enumerate(items)]
    )
    return [numbers[k : k + size] for k in range(0, len(numbers), size)]


def _found(table: Table, row: Row, columns: Sequence[str], read: Callable[[], Any]) -> Found:
    labels = {name: row.cells[table.header.index(name)] for name in columns}
    year = next(
        (
            x
            for name, x in labels.items()
            if TIME.search(name) and "publication" not in name and x != "NA"
        ),
        "",
    )
    return Found(f"{year} on line {row.line}" if year else f"line {row.line}", read, labels)

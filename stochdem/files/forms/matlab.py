"""MATLAB's literals, such as ``A = [0 3; 0.3 0];``, and nested lists as Python writes them."""

import re
from collections.abc import Sequence
from functools import partial

import sympy as sp

from stochdem.files.forms.pooling import Found, chosen, pooled
from stochdem.files.grammar import parse
from stochdem.files.tables import MISSING
from theory.errors import InputError
from theory.models.exact_input import NUMBER, exact
from theory.models.model import Model

LITERAL = re.compile(
    r"(?:([A-Za-z][\w.]*(?:\{\d+\}|\(:, ?:, ?\d+\))?)\s*=\s*)?\[([^\[\]]*)\](\.?')?[ "
    r"\t]*(?:[;,\n]|$)"
)
OPENING = re.compile(
    r"^\s*([A-Za-z][\w.{}(:,) ]*=\s*)?((np|numpy)\.array\()?\[\s*(\[\s*)?(\.\.\.\s*)?[-+.\dNn]",
    re.MULTILINE,
)


def read_matlab(text: str, where: Sequence[str]) -> Model | None:
    text = re.sub(r"(?ms)^\s*[%#]\{\s*$.*?^\s*[%#]\}\s*$", "", text)
    text = re.sub(r"[%#].*", "", text)
    if not OPENING.search(text):
        return None
    text = re.sub(r"\.\.\..*\n", " ", text)
    text = re.sub(r"(?:np|numpy)\.array\((.*?\])\s*\)", r"\1", text, flags=re.DOTALL)
    text = (
        re.sub(r"\]\s*,?\s*\[", ";", re.sub(r"\[\s*\[", "[", re.sub(r"\]\s*,?\s*\]", "]", text)))
        if re.search(r"\[\s*\[", text)
        else text
    )
    rest = re.sub(r"\b(clear( all)?|clc|close all|format \w+)\b|[;\s]", "", LITERAL.sub("", text))
    if rest:
        raise InputError(f"only matrices of numbers are read, and {rest[:30]!r} is something else")
    found, skipped = [], []
    for number, (name, body, transposed) in enumerate(LITERAL.findall(text), 1):
        rows = [row for line in re.split(r"[;\n]", body) if (row := line.replace(",", " ").split())]
        name = name or f"matrix {number}"
        if len(rows) != max(map(len, rows), default=0) and 1 in (
            len(rows),
            max(map(len, rows), default=0),
        ):
            skipped.append(name)
        else:
            found.append(
                Found(name, partial(_numbers, rows, name, bool(transposed)), {"matrix": name})
            )
    if not found:
        raise InputError("it holds a vector, but no matrix; end each row with a semicolon")
    notes = [f"the vector {name} was left out" for name in skipped]
    return pooled(chosen(found, where), "as MATLAB writes a matrix, row by row", notes)


def _numbers(rows: list[list[str]], name: str, transposed: bool) -> list[list[sp.Expr]]:
    def number(text: str, place: str) -> sp.Expr:
        return (
            exact(text, place)
            if NUMBER.fullmatch(text) or text.lower() in MISSING
            else parse(text, {}, place)
        )

    numbers = [
        [number(x, f"entry ({i}, {j}) of {name}") for j, x in enumerate(row, 1)]
        for i, row in enumerate(rows, 1)
    ]
    square = all(len(row) == len(rows) for row in rows)
    return list(map(list, zip(*numbers, strict=True))) if transposed and square else numbers

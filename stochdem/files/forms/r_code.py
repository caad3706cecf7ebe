"""R's ``matrix(...)`` and the output of ``dput``. The text is parsed, and never run."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import lark
import sympy as sp

from stochdem.files.forms.pooling import Found, chosen, pooled
from stochdem.files.grammar import depth, guarded_power
from stochdem.files.sheets import of_rows
from stochdem.files.tables import Sheet
from theory import limits
from theory.errors import InputError
from theory.models.exact_input import exact
from theory.models.model import Model

GRAMMAR = r"""
    start: (statement ";"*)*
    statement: (target ("<-" | "="))* sum
    ?target: atom
    ?sum: product (SIGN product)*
    ?product: signed (TIMES signed)*
    ?signed: power | SIGN signed -> signed
    ?power: atom (RAISE signed)?
    ?atom: NUMBER -> number | STRING -> string | NAME -> name | "(" sum ")"
        | NAME "(" (argument ("," argument)*)? ")" -> call
    argument: ((NAME | STRING) "=")? sum
    SIGN: "+" | "-"
    TIMES: "*" | "/"
    RAISE: "^" | ":"
    NUMBER.2: /(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?L?/
    NAME: /[A-Za-z.][\w.]*|`[^`]*`/
    STRING: /"(\\.|[^"\\])*"|'(\\.|[^'\\])*'/
    %ignore /\s+|#[^\n]*/
"""
OPENING = re.compile(
    r"\b(matrix|structure|rbind|cbind|array)\s*\(\s*((data|\w+)\s*=\s*)?(c|list|rep|\w+\s*,)"
    r"|(<-|=)\s*(matrix|structure|rbind|cbind|array)\s*\((?!\s*\[)"
)
CONSTANTS = {"NULL": [], "TRUE": [1], "T": [1], "FALSE": [0], "F": [0]}
ARGUMENTS = {
    "matrix": ("data", "nrow", "ncol", "byrow", "dimnames"),
    "array": ("data", "dim", "dimnames"),
    "rep": ("x", "times"),
}
OLD_NAMES = {".Dim": "dim", ".Dimnames": "dimnames", ".Names": "names", ".Label": "levels"}


@dataclass(frozen=True)
class Value:
    """A vector or list. Matrices run column by column, as in R."""

    items: list[Any]
    attributes: dict[str, "Value"] = field(default_factory=dict)

    def of(self, attribute: str) -> list[Any]:
        return self.attributes.get(attribute, Value([])).items


@cache
def _parser() -> lark.Lark:
    return lark.Lark(GRAMMAR, parser="lalr")


def read_r(text: str, where: Sequence[str]) -> Model | Sheet | None:
    """The matrices in the text, or the sheet of a data frame."""
    if not OPENING.search(text):
        return None
    try:
        tree = _parser().parse(re.sub(r"(?m)^[>+] ", "", text))  # pasted prompts
    except lark.UnexpectedInput as error:
        raise InputError(
            f"line {error.line} is not R that only builds matrices, at column {error.column}"
        ) from None
    if depth(tree) > 3 * limits.NESTING:
        raise InputError(f"it is nested more than {limits.NESTING} deep")
    reader = _Reader()
    for statement in tree.children:
        reader.run(statement)
    for value in reader.values.values():
        if "data.frame" in value.of("class"):
            return _sheet(value)
    inside = {
        id(item)
        for value in reader.values.values()
        for item in value.items
        if isinstance(item, Value)
    }
    found = [
        x
        for name, value in reader.values.items()
        if id(value) not in inside
        for x in _matrices(name, value)
    ]
    if not found:
        raise InputError("its R code makes no square matrix")
    order = (
        "row by row, as byrow says" if reader.by_row else "column by column, as R fills a matrix"
    )
    return pooled(chosen(found, where), f"as R code, {order}")


class _Reader:
    def __init__(self) -> None:
        self.values: dict[str, Value] = {}
        self.by_row = False

    def run(self, statement: Any) -> None:
        *targets, source = statement.children
        if source.data == "call" and source.children[0] in ("library", "require", "print"):
            return
        value = self.value(source)
        for target in targets:
            name = str(target.children[0])
            if target.data == "name":
                self.values[name] = value
            elif name in ("rownames", "colnames", "dimnames") and len(target.children) == 2:
                labelled = self.value(target.children[1].children[-1])
                labelled.attributes["dimnames"] = (
                    value if name == "dimnames" else Value([value, value])
                )
            else:
                raise InputError(f"assigning to {name} is not read")
        if not targets and source.data != "name":
            self.values[f"matrix {len(self.values) + 1}"] = value

    def value(self, tree: Any) -> Value:
        first, *rest = tree.children
        match tree.data:
            case "number":
                return Value([exact(first.rstrip("L"), "a number")])
            case "string":
                return Value([first[1:-1]])
            case "name" if first in self.values:
                return self.values[first]
            case "name" if first in CONSTANTS or re.fullmatch(r"NA(_\w+_|N)?|NaN|Inf", first):
                return Value(list(CONSTANTS.get(first, [str(first)])))
            case "name":
                raise InputError(f"{first} is used, but not given in the file")
            case "call":
                given = [
                    (
                        x.children[0].strip("`\"'") if len(x.children) > 1 else "",
                        self.value(x.children[-1]),
                    )
                    for x in rest
                ]
                return self._called(str(first), given)
            case "signed":
                return _arithmetic(Value([sp.S.Zero]), first, self.value(rest[0]))
        result = self.value(first)
        for sign, operand in zip(rest[::2], rest[1::2], strict=True):
            result = _arithmetic(result, sign, self.value(operand))
        return result

    def _called(self, name: str, given: list[tuple[str, Value]]) -> Value:
        values, names = [value for _, value in given], Value([key for key, _ in given])
        if name in ("c", "list"):
            items = values if name == "list" else [item for value in values for item in value.items]
            limits.check_range("the length of a vector", len(items), 0, limits.ENTRIES)
            return Value(items, {"names": names})
        if name == "structure" and values:
            more = {OLD_NAMES.get(key, key): value for key, value in given[1:]}
            return replace(values[0], attributes=values[0].attributes | more)
        if name in ("rbind", "cbind") and values and len({len(x.items) for x in values}) == 1:
            self.by_row |= name == "rbind"
            items = [item for value in values for item in value.items]
            return _filled(
                items, len(values[0].items), len(values), Value([names]), transposed=name == "rbind"
            )
        if name == "t" and len(values) == 1 and len(shape := values[0].of("dim")) == 2:
            labels = values[0].attributes.get("dimnames", Value([]))
            return _filled(values[0].items, shape[0], shape[1], labels, transposed=True)
        if name not in ARGUMENTS:
            raise InputError(f"the R function {name}, as it is used here, is not read")
        return self._built(name, _matched(name, given))

    def _built(self, name: str, arguments: dict[str, Value]) -> Value:
        def whole(key: str) -> int | None:
            if key in arguments:
                limits.check_range(
                    f"the {key} of {name}", (arguments[key].items or [None])[0], 0, limits.CLASSES
                )
            return int(arguments[key].items[0]) if key in arguments else None

        items, labels = (
            arguments.get("data", arguments.get("x", Value([]))).items,
            arguments.get("dimnames", Value([])),
        )
        if name == "rep":
            limits.check_range(
                "the length of a vector", len(items) * (whole("times") or 0), 0, limits.ENTRIES
            )
            return Value(items * (whole("times") or 0))
        if name == "array":
            return Value(items, {"dim": arguments.get("dim", Value([])), "dimnames": labels})
        rows, columns = whole("nrow"), whole("ncol")
        rows = rows or len(items) // (columns or 1)
        columns = columns or len(items) // (rows or 1)
        if rows * columns != len(items):
            raise InputError(
                f"a matrix of {rows} rows and {columns} columns is given {len(items)} numbers"
            )
        self.by_row |= bool(by_row := whole("byrow"))
        return (
            _filled(items, columns, rows, labels, True)
            if by_row
            else _filled(items, rows, columns, labels, False)
        )


def _matched(name: str, given: list[tuple[str, Value]]) -> dict[str, Value]:
    """Arguments by name or by its start, and then by position."""
    found = {}
    for key, value in (pair for pair in given if pair[0]):
        meant = (
            [key] if key in ARGUMENTS[name] else [x for x in ARGUMENTS[name] if x.startswith(key)]
        )
        if len(meant) != 1:
            raise InputError(f"the argument {key} of {name} is not read")
        found[meant[0]] = value
    free = [key for key in ARGUMENTS[name] if key not in found]
    return found | dict(zip(free, (value for key, value in given if not key), strict=False))


def _filled(items: list[Any], rows: int, columns: int, labels: Value, transposed: bool) -> Value:
    if transposed:
        items, rows, columns = (
            [x for i in range(int(rows)) for x in items[i :: int(rows)]],
            columns,
            rows,
        )
    return Value(items, {"dim": Value([rows, columns]), "dimnames": labels})


def _arithmetic(left: Value, sign: str, right: Value) -> Value:
    if 1 not in (len(left.items), len(right.items)) or not all(
        isinstance(x, sp.Expr) for x in left.items + right.items
    ):
        raise InputError(f"{sign} is read only between a number and a number or vector")
    if sign == ":":
        limits.check_range(
            "the length of a range", right.items[0] - left.items[0], 0, limits.ENTRIES
        )
        return Value([left.items[0] + k for k in range(right.items[0] - left.items[0] + 1)])
    operation = {
        "+": sp.Add,
        "-": lambda x, y: x - y,
        "*": sp.Mul,
        "/": lambda x, y: x / y,
        "^": guarded_power,
    }[sign]
    return Value(
        list(itertools.starmap(operation, itertools.product(left.items, right.items))),
        left.attributes | right.attributes,
    )


def _matrices(name: str, value: Value) -> Iterator[Found]:
    names, shape = value.of("names"), value.of("dim")
    if not shape:
        for k, item in enumerate(x for x in value.items if isinstance(x, Value)):
            yield from _matrices(
                names[k] if k < len(names) and names[k] else f"{name}[[{k + 1}]]", item
            )
        return
    if (
        not all(isinstance(x, int | sp.Integer) for x in shape)
        or len(shape) not in (2, 3)
        or math.prod(shape) != len(value.items)
    ):
        raise InputError(f"the dim of {name} does not fit its {len(value.items)} numbers")
    if shape[0] != shape[1] and 1 not in shape[:2]:
        raise InputError(
            f"{name} must be square, but it has {shape[0]} rows and {shape[1]} columns"
        )
    size, labels = int(shape[0]), [x.items for x in value.of("dimnames") if isinstance(x, Value)]
    classes = next((list(map(str, x)) for x in labels[:2] if len(x) == size and all(x)), None)
    for k in range(int(shape[2]) if len(shape) == 3 else int(shape[0] == shape[1])):
        own = (
            name
            if len(shape) == 2
            else str(labels[2][k])
            if len(labels) > 2 and k < len(labels[2])
            else f"{name}[, , {k + 1}]"
        )
        part = value.items[k * size**2 : (k + 1) * size**2]
        yield Found(
            own, partial(list, [part[i::size] for i in range(size)]), {"matrix": own}, classes
        )


def _sheet(frame: Value) -> Sheet:
    def cells(column: Value) -> list[Any]:
        levels = dict(enumerate(column.of("levels"), 1))
        return [levels.get(x, x) for x in column.items]

    columns = [cells(x) for x in frame.items if isinstance(x, Value)]
    return of_rows([frame.of("names"), *itertools.zip_longest(*columns)])

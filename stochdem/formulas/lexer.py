"""From normalised text to tokens. The known names decide where a run of letters is cut."""

import itertools
import re
from collections.abc import Collection, Iterator

from lark import Token

from stochdem.files.grammar import FUNCTIONS
from theory.display.formulas import GREEK
from theory.errors import InputError, unknown

OPERATORS = ("Var", "var", "Variance", "Cov", "cov", "CV", "SD", "E", "mean", "bar", "overline")
MORE_FUNCTIONS = ("Abs", "re", "Re", "psi", "digamma", "polygamma", "Gamma")
FRACTIONS = ("frac", "dfrac", "tfrac", "cfrac", "nicefrac", "sfrac")
PUNCTUATION = {
    "**": "POWER", "^": "POWER", "+": "ADD", "-": "ADD", "*": "TIMES", "•": "TIMES", "/": "SLASH",
    ",": "_COMMA",
    "(": "OPEN", "[": "OPEN", "\\{": "OPEN", ")": "CLOSE", "]": "CLOSE", "\\}": "CLOSE",
    "{": "_LBRACE", "}": "_RBRACE", "<": "LANGLE", ">": "RANGLE", "\\over": "_OVER",
}  # fmt: skip
LETTERS = {x[1:] for x in GREEK.values()} | {"epsilon", "varphi", "vartheta", "varrho", "ell"}
PIECE = re.compile(r"\\[a-zA-Z]+|_\{[^{}]*\}|_\\[a-zA-Z]+|_[^\W_]|[^\W_]")
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
MOMENT = re.compile(r"mu\d+")


def canonical(name: str) -> str:
    r"""One key for all spellings of a name.

    >>> {canonical(name) for name in ("lambda0", "λ_0", r"\lambda_{0}")}
    {'lambda0'}
    """
    name = re.sub(r"[\\_{},\s]", "", "".join(GREEK.get(c, c) for c in name))
    return re.sub(r"^var(epsilon|phi|theta|rho)", r"\1", name)


def at(text: str, position: int | None) -> str:
    """Point at a place."""
    start = position or 0
    return f"at {text[start : start + 24]!r}" if start < len(text) else "at the end"


def tokens(text: str, names: Collection[str], latex: bool, e_is_a_name: bool) -> list[Token]:
    """``names`` are canonical. Each NAME token holds one of them."""
    found: list[Token] = []
    position, bars = 0, 0

    def emit(kind: str, value: str, length: int) -> None:
        nonlocal position
        found.append(Token(kind, value, start_pos=position))
        position += length

    while position < len(text):
        rest, last = text[position:], found[-1].type if found else ""
        command = re.match(r"\\[a-zA-Z]+", rest)
        sign = command[0] if command else next((x for x in PUNCTUATION if rest.startswith(x)), "")
        if rest[0].isspace():
            position += 1
        elif rest[0] not in names and (length := _remainder(rest)):
            emit("DOTS", "O", length)
        elif sign in PUNCTUATION:
            emit(PUNCTUATION[sign], sign, len(sign))
        elif rest[0] == "|":
            closing = bars > 0 and last in ("NAME", "NUMBER", "CLOSE", "_RBRACE", "RANGLE", "_RBAR")
            bars += -1 if closing else 1
            emit("_RBAR" if closing else "LBAR", "|", 1)
        elif number := NUMBER.match(rest):
            shown = _number(number[0], found, latex, e_is_a_name, at(text, position))
            emit("NUMBER", shown, len(shown))
        elif sign[1:] in (*FRACTIONS, "dots"):
            emit("DOTS" if sign == "\\dots" else "FRACTION", sign, len(sign))
        elif root := re.match(r"\\sqrt(?![a-zA-Z])\s*(?:\[\s*(\d{1,2})\s*\])?", rest):
            emit("ROOT", root[1] or "2", root.end())
        elif PIECE.match(rest) and rest[0] != "_":
            for kind, name, length in _words(rest, names):
                emit(kind, name, length)
        else:
            raise InputError(f"unexpected {rest[0]!r} {at(text, position)}")
    return found


def _remainder(text: str) -> int:
    """The length of a leading O(...), or 0."""
    if not re.match(r"[Oo]\s*\(", text):
        return 0
    depths = itertools.accumulate((c == "(") - (c == ")") for c in text)
    return next((i + 1 for i, depth in enumerate(depths) if text[i] == ")" and not depth), 0)


def _number(digits: str, before: list[Token], latex: bool, e_is_a_name: bool, place: str) -> str:
    """In LaTeX an argument without braces is one character, as in \\frac12."""
    kinds = [token.type for token in before[-2:]]
    if "FRACTION" in kinds[-1:] or kinds in (["FRACTION", "NUMBER"], ["FRACTION", "NAME"]):
        return digits[0]
    if latex and len(digits) > 1 and before and before[-1] == "^":
        raise InputError(f"the exponent {place} is ambiguous; put it in braces")
    if e_is_a_name and latex and re.search("[eE]", digits):
        raise InputError(f"the e {place} may be a name or a power of ten; write \\times 10^{{...}}")
    return digits


def _words(text: str, names: Collection[str]) -> Iterator[tuple[str, str, int]]:
    """Cut the leading run of letters, digits and subscripts into names and functions."""
    pieces: list[str] = []
    while (piece := PIECE.match(text, sum(map(len, pieces)))) and not (
        pieces and piece[0][0] == "\\"
    ):
        pieces.append(piece[0])
    called = text[sum(map(len, pieces)) :].lstrip()[:1] in ("(", "[")

    def kind(start: int, end: int) -> str | None:
        if pieces[start][0] == "_":  # a subscript is never a factor
            return None
        word, last = canonical("".join(pieces[start:end])), end == len(pieces)
        is_function = word in (*FUNCTIONS, *MORE_FUNCTIONS, *OPERATORS)
        if word in names and not (is_function and pieces[start][0] == "\\" and word not in LETTERS):
            return "NAME"
        if is_function and (last or pieces[start][0] == "\\"):
            return "FUNCTION"
        return "FUNCTION" if MOMENT.fullmatch(word) and last and called else None

    # \log2 and \exp x are a function and its argument, but \lambda2 is one name.
    if pieces[0][0] == "\\" and pieces[0][1:] not in LETTERS and canonical(pieces[0]) not in names:
        if kind(0, 1) is None:
            raise unknown(
                "command", pieces[0], ["\\" + x for x in (*FUNCTIONS, *FRACTIONS, *names)]
            )
        pieces = pieces[:1]
    ways: dict[int, list[list[int]]] = {0: [[0]]}
    for end in range(1, len(pieces) + 1):
        starts = range(max(0, end - 40), end)
        ways[end] = [
            [*way, end]
            for start in starts
            if ways[start] and kind(start, end)
            for way in ways[start]
        ][:2]
    word = "".join(pieces)
    cuts = [[0, len(pieces)]] if kind(0, len(pieces)) else ways[len(pieces)]
    if not cuts:
        raise unknown("name", canonical(word), [*reversed(list(names)), *FUNCTIONS])
    if len(cuts) > 1:
        raise InputError(f"{word!r} can be cut into names in two ways; put spaces between them")
    for start, end in zip(cuts[0], cuts[0][1:], strict=False):
        part = "".join(pieces[start:end])
        yield kind(start, end) or "", canonical(part), len(part)

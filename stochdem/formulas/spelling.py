"""Pasted text in one spelling: Unicode as LaTeX, and without what only affects the look."""

import re
import unicodedata

from theory.display.formulas import GREEK

RAISED, LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿᵗ", "₀₁₂₃₄₅₆₇₈₉ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣ"
SIGNS = {
    "−": "-", "–": "-", "—": "-", "‐": "-", "×": "•", "·": "•", "⋅": "•", "∗": "*", "÷": "/",
    "∕": "/", "⁄": "/", "√": r"\sqrt ", "⟨": "<", "⟩": ">", "〈": "<", "〉": ">", "≈": "=",
    "≃": "=", "≅": "=", "∼": "=", "≡": "=", "…": r"\dots ", "⋯": r"\dots ", "\u200b": "",
    "\ufeff": "", "\u2061": "", "\u2062": " ",
}  # fmt: skip
SUBSCRIPT = r"_(?:\{[^{}]*\}|\\[a-zA-Z]+|\w)"
BLANK = r"(?:[\s&~]|\{\}|\\(?:q?quad|nonumber|notag|left\.|right\.|[,;:!]))*"
REWRITES = (
    (r"\\(?:begin|end)\s*\{[a-z*]+\}|\\(?:tag|label)\*?\s*\{[^{}]*\}|\\[\[\]()]|\$", " "),
    (r"\\q?quad\s*\([\w.]+\)\s*$", ""),  # an equation's number
    (rf"([-+]){BLANK}\\\\(?:\[[\w.]+\])?{BLANK}\1", r"\1"),  # a sign repeated on the next line
    (r"\\\\(?:\[[\w.]+\])?|\{\}|[&~]|\\[,;:! ]|\\hspace\*?\{[^{}]*\}", " "),
    (r"\\(?:q?quad|displaystyle|textstyle|nonumber|notag|rm|it|thinspace)(?![a-zA-Z])", " "),
    (r"\\left\s*(?:\||\\l?vert(?![a-zA-Z]))|\\lvert(?![a-zA-Z])", r"\\abs("),
    (r"\\right\s*(?:\||\\r?vert(?![a-zA-Z]))|\\rvert(?![a-zA-Z])", ")"),
    (r"\\(?:left|right|[bB]igg?[lr]?)(?![a-zA-Z])\.?", " "),
    (r"\\(?:simeq|approx|cong|sim|equiv|doteq)(?![a-zA-Z])", "="),
    (r"\\(?:cdot|times|ast)(?![a-zA-Z])", "•"),
    (r"\\[cl]dots(?![a-zA-Z])|\.\.\.", r"\\dots "),
    (r"\\langle(?![a-zA-Z])", "<"),
    (r"\\rangle(?![a-zA-Z])", ">"),
    (r"\\_", "_"),
    (r"\\(?:text\w*|math\w+|operatorname\*?|boldsymbol|bm)\s*\{\s*([^{}]*?)\s*\}", r" \1"),
    (r"\{\s*(\\?[A-Za-z]+)\s*\}(?=\s*_)", r" \1"),  # {m}_{1}
    (r"\^\s*(\{[^{}]*\}|\w)\s*_\s*(\{[^{}]*\}|\w)", r"_\2^\1"),  # the subscript is part of the name
    (r"\s*_\s*", "_"),
    (rf"\\(?:bar|overline)(?![a-zA-Z])\s*((?:\\[a-zA-Z]+|\w)\d*(?:{SUBSCRIPT})?)", r"\\bar{\1}"),
    (r"\\log_(?:e|\{e\})", r"\\log "),
    (r"\\psi\s*(?:''|′′)", r"\\psi^{(2)}"),
    (r"\\psi\s*(?:'|′|\^\s*\{?\\prime\}?)", r"\\psi^{(1)}"),
    (r"[\s.,;]+$|^\s+", ""),
)


def is_latex(text: str) -> bool:
    return "\\" in text or "{" in text


def normalised(text: str) -> str:
    r"""The text with one spelling for each thing.

    >>> print(normalised(r"$\left(λ₀² \cdot \text{Var}(F)\right)$."))
    (\lambda_{0}^{2} •  Var(F) )
    """
    for marks, sign in ((RAISED, "^"), (LOWERED, "_")):
        text = re.sub(f"[{marks}]+", lambda run, s=sign: f"{s}{{{_plain(run[0])}}}", text)  # type: ignore[misc]
    text = re.sub("[¼-¾⅐-⅞]", lambda x: r"\frac{%s}{%s}" % tuple(_plain(x[0]).split("/")), text)  # noqa: UP031
    text = "".join(SIGNS.get(c) or (GREEK[c] + " " if c in GREEK else c) for c in _plain(text))
    for pattern, replacement in REWRITES:
        text = re.sub(pattern, replacement, text)
    return text


def _plain(text: str) -> str:
    return "".join(SIGNS.get(c, c) for c in unicodedata.normalize("NFKC", text))

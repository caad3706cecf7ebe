import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from stochdem import InputError
from stochdem.files.grammar import parse

NAMES = {x.name: x for x in sp.symbols("x y E I N S E1 beta gamma lambda", positive=True)}
x, y = NAMES["x"], NAMES["y"]

leaves = st.sampled_from([*NAMES.values(), sp.Integer(2), sp.Rational(3, 7)])
expressions = st.recursive(
    leaves,
    lambda inner: (
        st.builds(sp.Add, inner, inner)
        | st.builds(lambda a, b: a * b - 1 / (1 + b**2), inner, inner)
        | st.builds(lambda a: sp.sqrt(1 + a**2), inner)
    ),
    max_leaves=6,
)


@given(expressions)
def test_what_is_printed_reads_back(expr):
    point = {symbol: sp.Rational(i + 2, 5) for i, symbol in enumerate(NAMES.values())}
    found = parse(str(expr), NAMES)
    assert float(found.xreplace(point)) == pytest.approx(float(expr.xreplace(point)))


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("-x^2", -(x**2)),
        ("2**-x", 2**-x),
        ("x/2/y", x / (2 * y)),
        ("2^3^2", 512),
        ("0.1 + 1e-2", sp.Rational(11, 100)),
        ("logistic(x)", 1 / (1 + sp.exp(-x))),
        ("E * I", NAMES["E"] * NAMES["I"]),
    ],
)
def test_meaning(text, meaning):
    assert parse(text, NAMES) == meaning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gama", "did you mean 'gamma'"),
        ("2x", "a product needs"),
        ("x(1 - y)", "not a function"),
        ("(x", "ends too soon"),
        ("", "ends too soon"),
        ("1/0", "finite"),
        ("[1, 2]", "a list"),
        ("exp(1, 2)", "cannot take 2"),
        ("__import__('os')", "unexpected"),
        ("x.func", "unexpected"),
        ("9^9^9^9", "exponent"),
        ("(x^900)^900", "exponent"),
        ("((9^999)^999)^999", "digits"),
        ("x^x^x^x^x", "tower"),
        ("1e999999999", "finite number"),
        ("(" * 500 + "x" + ")" * 500, "nested"),
        ("-" * 5000 + "x", "nested"),
        ("x+" * 6000 + "x", "longer"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, NAMES)

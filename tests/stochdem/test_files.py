import pytest
import sympy as sp

import stochdem as sd

LONG = "matrix,row,col,value\nwet,1,1,0.5\nwet,1,2,2.25\nwet,2,1,0.5\ndry,1,2,1\ndry,2,1,0.25\n"
EXPECTED = sd.Model(matrices=[[[0.5, 2.25], [0.5, 0]], [[0, 1], [0.25, 0]]]).matrices
SITES = "site,year,row,col,value\n" + "".join(
    f"{site},{year},1,1,{value}\n"
    for site, year, value in [("A", 1, 2), ("A", 2, 3), ("B", 1, 4), ("B", 2, 5)]
)


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        LONG.encode("utf-8-sig"),
        LONG.encode("utf-16"),
        LONG.replace("wet", "été").encode("cp1252"),
        LONG.replace("\n", "\r\n"),
        LONG.replace(",", ";").replace(".", ","),
        LONG.replace(",", "\t"),
        "Our plots\n\n" + LONG.upper().replace("\n", "\n,,,\n"),
        LONG.replace("matrix", "Year").replace(",1,", ", 1 ,"),
    ],
)
def test_a_long_table_as_people_save_it(content, file):
    assert sd.load(file(content, "years.csv")).matrices == EXPECTED


def test_where_chooses_rows(file):
    path = file(SITES, "sites.csv")
    assert [m[0] for m in sd.load(path, where="site=B").matrices] == [4, 5]
    assert [m[0] for m in sd.load(path, where=["site!=B", "year!=1"]).matrices] == [3]
    with pytest.raises(sd.InputError, match=r"line 4 repeats .* --where"):
        sd.load(path)


def test_pooling_sites_as_years_is_said(file):
    model = sd.load(file(SITES.replace("B,1", "B,3").replace("B,2", "B,4"), "sites.csv"))
    assert "differ in site are pooled" in model.notes[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG.replace("2.25", "NA"), "value on line 3 must be a finite number"),
        (LONG.replace("2.25", "-1"), "line 3 is negative"),
        (LONG.replace("2.25", '"2,250"'), "decimals or thousands"),
        (LONG.replace("2.25", "2,25"), "line 3 has 5 cells"),
        (LONG.replace("wet,2,1", "wet,900,1"), "500"),
        ("matrix,row,col,value\n", "no rows"),
        (b"\x89PNG\x00\x00", "not a text file"),
    ],
)
def test_a_bad_table(content, message, file):
    with pytest.raises(sd.InputError, match=message):
        sd.load(file(content, "years.csv"))


def test_every_part_of_the_model_file(file):
    text = """
        matrix = [["lambda*F", "E*G*K"], ["logistic(A + B)", "N/M"]]
        [parameters]
        lambda = "1/4"
        E = 0.1
        N = "positive"
        [random]
        F = "Moments(1, E, 0)"
        G = "Gamma(2, 1/2)"
        K = "Finite([1, 3], [0.25, 0.75])"
        M = "GammaInverse(3, 2)"
        [normal]
        names = ["A", "B"]
        mean = [0, 0]
        sd = [1, "E"]
        correlation = [[1, 0.5], [0.5, 1]]
    """
    model = sd.load(file(text), values={"E": "0.2"})
    assert list(map(str, model.parameters)) == ["E", "N", "lambda"]
    assert set(model.values.values()) == {sp.Rational(1, 4), sp.Rational(1, 5)}
    assert sd.classical(model.subs(N=0.5)).r0 == pytest.approx(
        sd.classical(sd.Model([[0.25, 0.5], [0.5, 0.75]])).r0, abs=1e-12
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("matrx = [[1]]", "unknown key 'matrx'; did you mean 'matrix'"),
        (
            'matrix = [[1, "m2"], [1, 0]]\n[parameters]\nm1 = 1',
            r"entry \(1, 2\) .* did you mean 'm1'",
        ),
        ('matrix = [["X"]]\n[random]\nX = "Gama(1, 1)"', "did you mean 'Gamma'"),
        ('matrix = [["X"]]\n[random]\nX = "Gamma(1)"', r"Gamma\(shape, scale\)"),
        ('matrix = [["X"]]\n[random]\nX = "Finite([1, 2], [0.5, 0.6])"', "sum to 1.1"),
        ('matrix = [["X"]]\n[parameters]\nX = 1\n[random]\nX = "Beta(1, 1)"', "declared twice"),
        ("[parameters]\nm = 1\nmatrix = [[1]]", "before the first"),
        ("matrix = [[1, 2], [3]]", "row 2 has 1 entry"),
        ("matrix = [[inf]]", "finite"),
        ("matrix = [[true]]", "finite"),
        ("matrix = 3", "must be a list"),
        ("matrix = [[1]", "not valid TOML"),
        ("matrix = " + "[" * 3000 + "]" * 3000, "not valid TOML"),
        ("", "needs either a matrix"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_model_file(text, message, file):
    with pytest.raises(sd.InputError, match=f"model.toml: .*{message}"):
        sd.load(file(text))


# r₀ and the second-order term, computed from the papers' tables by a separate program.
@pytest.mark.parametrize(
    ("name", "r0", "second"),
    [
        ("fur-seal", 0.07838355886404286, -0.00039850692815679336),
        ("striped-bass", -0.0764831650575, -0.0826988773217 + 0.0764831650575),
    ],
)
def test_the_real_builtin_models(name, r0, second):
    assert sd.series_terms(sd.load(name), 2).values == pytest.approx([r0, 0, second], abs=1e-12)

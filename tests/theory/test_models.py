import pickle

import numpy as np
import pytest
import scipy.stats
import sympy as sp
from sympy import stats

import stochdem as sd
from numeric.evaluation.values import as_float

p = sp.Symbol("p", positive=True)
ONE = [[[1]], [[2]]]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sd.Model([[1, 2], [3]]), "row 2 has 1 entry"),
        (lambda: sd.Model([[1, -0.5], [3, 0]]), r"entry \(1, 2\) of the matrix is negative"),
        (lambda: sd.Model([[1 - p]], values={p: 2}), "negative"),
        (lambda: sd.Model([[1 + 2 * sd.finite("X", [-1, 1])]]), "negative when X = -1"),
        (lambda: sd.Model([[stats.Normal("Z", -1, 1)]]), "negative mean"),
        (lambda: sd.Model([[np.nan]]), "finite number"),
        (lambda: sd.Model([["__import__('os')"]]), "finite number"),
        (lambda: sd.Model([[1 / (1 - p)]]).subs(p=1), "not a finite real number"),
        (lambda: sd.Model([[p]]).subs(pp=1), "did you mean 'p'"),
        (lambda: sd.Model([[p**p]]).subs(p=10**9), "exponent"),
        (lambda: sd.Model([[p * sp.Symbol("p")]]), "both named p"),
        (lambda: sd.Model([[p]]).at_values(), "need a value for p"),
        (lambda: sd.Model(np.eye(501)), "from 1 to 500"),
        (lambda: sd.Model([[1]], initial=[1, 2]), "initial has 2 values"),
        (lambda: sd.Model(matrices=[[[1]], np.eye(2)]), "matrix 2 has 2 rows"),
        (lambda: sd.Model(matrices=ONE, probabilities=[0.5, 0.4]), "sum to 0.9, not 1"),
        (lambda: sd.Model(matrices=ONE, probabilities=[1.5, -0.5]), "negative"),
        (lambda: sd.Model(matrices=ONE, transition=[[1, 0], [0.3, 0.3]]), "row 2 .* sum to 0.6"),
        (lambda: sd.Model(matrices=ONE, transition=np.eye(2)), "not ergodic"),
        (lambda: sd.Model([[stats.Gamma("G", p, 1)]]).subs(p=0), "shape of G must be positive"),
        (lambda: sd.joint_normal("A B", [1, 1], [[1, 2], [2, 1]]), "positive semidefinite"),
        (lambda: sd.joint_normal("A B", [1, 1], [[1, 0], [0.1, 1]]), "not symmetric"),
        (lambda: sd.joint_normal("A B", [1, 1], [[0, 1e-9], [1e-9, 1]]), "positive semidefinite"),
        (lambda: sd.moments("F", 1, 1, 0, 0.5), "no distribution has"),
        (lambda: sd.leslie([1, 1, 1], [0.5]), "need 2 survival rates"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(sd.InputError, match=message):
        build()


def test_lists_arrays_and_sympy_matrices_are_one_model():
    rows = [[0.1, 2], [1 / 3, 0]]
    models = [sd.Model(form(rows)) for form in (list, np.array, sp.Matrix)]
    assert models[0] == models[1] == models[2]
    assert models[0].matrices[0] == sp.Matrix([[sp.Rational(1, 10), 2], [sp.Rational(1, 3), 0]])


def test_models_and_series_survive_pickling():
    model = sd.load("random-fertility")
    series = sd.growth_series(model)
    assert pickle.loads(pickle.dumps((model, series))) == (model, series)


@pytest.mark.parametrize(
    ("variable", "same"),
    [
        (stats.Normal("X", 3, 0.5), scipy.stats.norm(3, 0.5)),
        (stats.LogNormal("X", 0.1, 0.3), scipy.stats.lognorm(0.3, scale=np.exp(0.1))),
        (stats.Gamma("X", 2.5, 0.4), scipy.stats.gamma(2.5, scale=0.4)),
        (stats.GammaInverse("X", 9, 4), scipy.stats.invgamma(9, scale=4)),
        (stats.Beta("X", 3, 0.5), scipy.stats.beta(3, 0.5)),
        (stats.Uniform("X", 1, 3), scipy.stats.uniform(1, 2)),
        (stats.Exponential("X", 2), scipy.stats.expon(scale=0.5)),
        (stats.Weibull("X", 2, 3), scipy.stats.weibull_min(3, scale=2)),
        (stats.Binomial("X", 5, 0.25), scipy.stats.binom(5, 0.25)),
        (stats.Poisson("X", 3), scipy.stats.poisson(3)),
    ],
    ids=lambda x: getattr(getattr(x, "dist", None), "name", ""),
)
def test_means_and_draws_match_scipy(variable, same):
    from numeric.simulation.draws import sampler

    environment = sd.Model([[variable]]).environment
    (x,), mean = environment.variables, environment.averager().mean
    for expr in (x**3, x * sp.exp(-x / 2), 1 / (1 + x**2)):
        assert as_float(mean(expr)) == pytest.approx(same.expect(sp.lambdify(x, expr)), rel=1e-7)
    draws = sampler(environment.laws[0])(np.random.default_rng(0), 20_000)[0]
    cuts = same.ppf([0.1, 0.5, 0.9])
    assert (draws[:, None] <= cuts).mean(axis=0) == pytest.approx(same.cdf(cuts), abs=4 * 0.5 / 141)


def test_sympys_multivariate_normal_is_a_joint_normal():
    covariance = [[0.01, 0.002], [0.002, 0.004]]
    pairs = (
        stats.MultivariateNormal("X", [1, 0.5], covariance),
        sd.joint_normal("A B", [1, 0.5], covariance),
    )
    first, second = (sd.growth_series(sd.Model([[0.5, x[0]], [x[1], 0]]), 4) for x in pairs)
    assert first.terms == second.terms


def test_classical_quantities_of_a_leslie_matrix():
    """Lotka's equation, and the textbook sums for u, v and the generation time."""
    births, survivors = np.array([0, 1.5, 2.0]), np.array([1, 0.5, 0.2])
    model = sd.Model(sd.leslie([*births, 0], [0.5, 0.4, 0.3]))  # the last age is past breeding
    found, ages = sd.classical(model), np.arange(1, 4)
    discounted = survivors * births / found.growth_factor**ages
    assert discounted.sum() == pytest.approx(1, abs=1e-14)
    assert found.generation_time == pytest.approx(ages @ discounted)
    structure = np.append(survivors, 0.06) / found.growth_factor ** np.arange(4)
    assert found.stable_structure == pytest.approx(structure / structure.sum())
    value = discounted[::-1].cumsum()[::-1] / structure[:3]
    assert found.reproductive_value == pytest.approx([*value, 0])
    moduli = sorted(abs(np.roots([1, 0, -0.75, -0.4])))
    assert found.damping_ratio == pytest.approx(moduli[2] / moduli[1])


def test_classical_formulas_equal_the_numbers():
    model = sd.load("random-fertility")
    formulas, numbers = sd.classical_formulas(model), sd.classical(model)
    found = {
        k: sd.lambdify(list(model.values), x)(*model.values.values()) for k, x in formulas.items()
    }
    assert found["T_0"] == pytest.approx(numbers.generation_time)
    assert found["u_2"] == pytest.approx(numbers.stable_structure[1])
    assert found["v_2"] == pytest.approx(numbers.reproductive_value[1])

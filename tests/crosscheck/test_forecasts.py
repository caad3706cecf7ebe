"""Forecasts beside simulation and exact counts, and their commands."""

import itertools
import math

import numpy as np
import pytest
import scipy.stats
import sympy as sp
from sympy.stats import LogNormal

import stochdem as sd

LOGNORMAL = sd.Model([[LogNormal("F", -0.01, 0.2)]], initial=[100])


def test_exact_limits_leave_the_stated_share_of_runs_outside():
    total = sd.project(LOGNORMAL, 5, simulate=True, runs=100_000).simulation.steps[5].total
    exact, rough = total.beyond["lognormal"], total.beyond["root"]
    assert [exact.below, exact.above] == pytest.approx([0.025] * 2, abs=4 * exact.below_se)
    assert abs(rough.below - 0.025) > 4 * rough.below_se


def test_clipping_is_explicit_and_reported():
    """A survival of Normal(0.9, √0.005) clipped at 1 has mean 0.9 − σ(φ(z) − z(1 − Φ(z)))."""
    spread, normal = 0.005**0.5, scipy.stats.norm
    lost = spread * (normal.pdf(z := 0.1 / spread) - z * normal.sf(z))
    for clip, mean in ((False, 0.9), (True, 0.9 - lost)):
        found = sd.project(sd.load("three-class"), 6, simulate=True, runs=50_000, clip=clip)
        rates = found.simulation.rates
        assert rates.mean[rates.names.index("P2")] == pytest.approx(mean, abs=4 * spread / 547)
        assert ("clipped" in found.notes[-1]) == clip


def test_the_binomial_stands_beside_the_normal():
    found = sd.chance_between(sd.load("two-environments"), 100)
    least = math.ceil(100 * math.log(2) / math.log(3.4))
    assert found.exact == pytest.approx(scipy.stats.binom(100, 0.5).sf(least - 1))


def test_enumeration_matches_a_plain_loop():
    pair = np.array([[[0.5, 1], [0.5, 0]], [[0.25, 2], [0.25, 0]]])
    totals = [
        (np.linalg.multi_dot([*pair[list(states)], np.ones(2)])).sum()
        for states in itertools.product(range(2), repeat=8)
    ]
    found = sd.chance_between(sd.Model(matrices=pair, initial=[1, 1]), 8, 1, 2)
    assert 0 < found.exact == pytest.approx(np.mean([1 <= x <= 2 for x in totals]))


def test_a_cycle_has_a_certain_size():
    model = sd.Model(matrices=[[[1.1]], [[0.3]]], sequence=[1] * 9 + [2], initial=[1])
    size = (sp.Rational(11, 10) ** 9 * sp.Rational(3, 10)) ** 2
    found = sd.chance_between(model, 20, size, size)
    assert (found.exact, found.normal) == (1, None)
    assert "geometric mean" in found.reasons["normal"]
    assert sd.project(model, 20).steps[20].total.mean == pytest.approx(float(size))


def test_the_yearly_census_matches_simulated_first_passage_and_the_plain_diffusion_is_high():
    found = sd.extinction(LOGNORMAL, 20, 150, runs=40_000)
    run, years = found.simulation, [50, 100, 150]
    assert (np.abs(found.diffusion.yearly - run.chance)[years] < 4 * run.se[years]).all()
    assert ((found.diffusion.chance - run.chance)[years] > 4 * run.se[years]).all()


def test_the_start_is_weighted_by_reproductive_value():
    """λ = 1, with u = (2, 1)/3 and v = (1, 4)."""
    model = sd.Model([[0, 2 + sd.finite("X", [-0.4, 0.4])], [0.25, 0.5]], initial=[0, 90])
    found = sd.extinction(model, 10, methods="diffusion")
    v, u = np.array([1, 4]), np.array([2, 1]) / 3
    assert found.diffusion.walk.start == pytest.approx(v @ [0, 90] / (v @ u))


@pytest.mark.parametrize("factor", [100, 0.01])
def test_sizes_past_a_double_are_logarithms(factor, run, file):
    path = file(f'matrix = [["{factor}*F"]]\n[random]\nF = "Uniform(0.9, 1.1)"')
    last = run("project", path, "--steps", 400, "--json", "--simulate").data["steps"][400]
    assert last["total"] is None and last["root"]["upper"] is None
    assert last["log_total"] == pytest.approx(400 * math.log(factor))
    assert last["root"]["log_lower"] < last["log_total"] < last["root"]["log_upper"]
    assert "nan" not in run("project", path, "--steps", 400, "--simulate").out


def test_a_model_with_no_start_says_where_it_starts(run):
    assert "stable structure" in run("project", "random-fertility", "--steps", 1).out


@pytest.mark.parametrize(
    ("command", "key"),
    [
        ("extinction three-class --threshold 150 --steps 5", "diffusion"),
        ("chance two-environments --steps 10", "exact"),
        ("chance --rate 0.1 0.2 --steps 2.5 --low 2", "normal"),
        ("derive root-transform --steps 3", "parts"),
        ("derive covariance three-class", "terms"),
        ("derive extinction", "parts"),
        ("project three-class --steps 2 --classes 2-3 --over 1 --given 1:F2=1.1", "steps"),
    ],
)
def test_commands_give_json_and_a_report(command, key, run, tmp_path):
    done = run(*command.split(), "--json", "--report", tmp_path / "page.pdf")
    assert done.status == 0 and done.data[key]
    assert (tmp_path / "page.pdf").exists() or "pdflatex is not installed" in done.err


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("project three-class --steps 2 --initial 1,2", "2 values, but the model has 3"),
        ("project three-class --steps 2 --level 95", "between 0 and 1"),
        ("project three-class --steps -1", "number of steps"),
        ("project three-class --steps 2 --classes 7", "unknown class"),
        ("project three-class --steps 2 --given 3:F1=1", "year that is given"),
        ("project three-class --steps 2 --given 1:F9=1", "unknown random variable"),
        ("extinction three-class --threshold 500", "below the starting total of 230"),
        ("chance two-environments --steps 5 --low 3 --high 2", "low ≤ high"),
    ],
)
def test_bad_input(command, cause, run):
    done = run(*command.split())
    assert (done.status, done.out) == (2, "") and cause in done.err

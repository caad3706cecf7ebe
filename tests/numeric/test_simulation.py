import numpy as np
import pytest
import scipy.stats

import stochdem as sd

SLOW_RUNS = sd.Model(matrices=[[[0.9]], [[1.2]]], transition=[[0.995, 0.005], [0.01, 0.99]])


@pytest.mark.parametrize("reduce_variance", [False, True])
@pytest.mark.parametrize("model", [sd.load("random-fertility"), SLOW_RUNS], ids=["iid", "markov"])
def test_standard_errors_are_the_right_size(model, reduce_variance):
    """Over 30 seeds, the squared errors in units of se must be a plausible chi-square."""
    truth = float(sd.exact_growth_rate(model))
    runs = [
        sd.simulate_growth_rate(model, 1, seed, reduce_variance=reduce_variance)
        for seed in range(30)
    ]
    statistic = sum(((run.value - truth) / run.se) ** 2 for run in runs)
    low, high = scipy.stats.chi2(30).interval(0.999)
    assert low < statistic < high


def test_it_runs_until_it_reaches_the_error_asked_for():
    rough, sharp = (sd.simulate_growth_rate(sd.load("synergy"), se) for se in (1e-3, 1e-4))
    assert sharp.se <= 1e-4 < rough.se <= 1e-3
    assert abs(sharp.value - 0.1954) < 3 * 0.0047  # Tuljapurkar's own estimate, §4.5.2


def test_a_seed_fixes_the_answer_for_any_number_of_threads(monkeypatch):
    model = sd.load("three-class")
    first = sd.simulate_growth_rate(model, 3e-4, seed=5)
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    assert sd.simulate_growth_rate(model, 3e-4, seed=5) == first
    assert sd.simulate_growth_rate(model, 3e-4, seed=6).value != first.value


def test_a_rare_catastrophe_is_met_before_the_run_stops():
    model = sd.Model(matrices=[[[1.01]], [[1e-30]]], probabilities=["0.99999", "0.00001"])
    found = sd.simulate_growth_rate(model, 1e-3)
    assert abs(found.value - float(sd.exact_growth_rate(model))) < 4 * found.se


def test_many_states_are_drawn_with_their_chances():
    rates, chances = np.linspace(0.5, 1.5, 40).round(3), np.arange(1, 41) / 820
    model = sd.Model(matrices=rates.reshape(-1, 1, 1), probabilities=chances)
    found = sd.simulate_growth_rate(model, 3e-4)
    assert abs(found.value - chances @ np.log(rates)) < 4 * found.se

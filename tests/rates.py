"""Comparing a measured rate with an exact probability."""

from scipy.stats import binomtest


def assert_rate(successes, trials, chance):
    assert binomtest(int(successes), trials, chance).pvalue > 1e-4, (successes / trials, chance)


def assert_as_predicted(result):
    """Near one half, where a mistake moves the rate the most."""
    assert 0.2 < result.predicted_success < 0.8, result.predicted_success
    assert_rate(result.successes, result.trials, result.predicted_success)

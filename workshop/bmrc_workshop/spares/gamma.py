"""The gamma distribution function, which is also the tail of Poisson's."""

from math import exp, lgamma, log, log1p, pi, sqrt

_STIRLING_FROM = 100


def gamma_cdf(shape: float, x: float) -> float:
    """For a whole `shape`, the chance of that many events or more where `x` are expected.

    It adds positive terms only, so a tiny chance keeps its digits.
    """
    if x <= 0:
        return 0.0
    if x > shape + 10 * sqrt(shape) + 45:
        # What is missing is below the last digit of 1.
        return 1.0
    total = term = 1.0
    count = shape
    while term > total * 1e-17:
        count += 1
        term *= x / count
        total += term
    return min(1.0, exp(_log_poisson(shape, x) + log(total)))


def _log_poisson(count: float, mean: float) -> float:
    if count < _STIRLING_FROM or mean < count / 2:
        return count * log(mean) - mean - lgamma(count + 1)
    # Those three terms would be huge and nearly cancel; Stirling's series cancels them beforehand.
    excess = (mean - count) / count
    correction = 1 / (12 * count) - 1 / (360 * count**3)
    return count * (log1p(excess) - excess) - log(2 * pi * count) / 2 - correction

"""The arithmetic of spares, against exact sums and seeded simulation."""

from decimal import Decimal, localcontext
from functools import cache
from itertools import islice, product
from math import erf, prod, sqrt

import numpy as np
import pytest

from bmrc_workshop.spares.gamma import gamma_cdf
from bmrc_workshop.spares.rates import PRIOR, Rate
from bmrc_workshop.spares.reserve import compare
from bmrc_workshop.spares.stock import levels

WEIGHTS, MEANS = np.array(PRIOR).T
# Scaled to a median of 1.
_GRID = np.linspace(0.5, 1, 1_000)
MEANS = MEANS / np.interp(0.5, (1 - np.exp(-_GRID[:, None] / MEANS)) @ WEIGHTS, _GRID)


def chances(*given):
    return [each.failure_probability for each in compare(*given)]


@pytest.mark.parametrize(
    ("units", "scheme", "known"),
    [
        (1, 0, "3.638e-03"),
        (15, 0, "5.320e-02"),
        (15, 1, "1.985e-04"),
        (15, 2, "1.441e-03"),
        (6, 2, "2.356e-04"),
    ],
)
def test_known_answers(units, scheme, known):
    assert f"{chances(0.416e-6, units, 1, 8760)[scheme]:.3e}" == known


def test_gain_is_over_the_same_units_with_no_reserve():
    found = compare(0.416e-6, 15, 1, 8760)
    assert [(each.units, round(each.gain)) for each in found] == [(15, 1), (30, 268), (16, 37)]


@pytest.mark.parametrize(
    ("rate", "units", "spares"),
    [
        *product((1e-40, 1e-12, 1e-5, 0.03), (1, 15, 10_000), (0, 1, 5)),
        *product((1e-4,), (100, 1_000), (60, 99, 150, 700, 876, 1_500)),
        (1e-4, 20_000, 17_600),
    ],
)
def test_against_the_plain_formulas_in_400_digits(rate, units, spares):
    with localcontext(prec=400):
        each = Decimal(rate) * 8760
        term = lasts = (-each * units).exp()
        exact = [1 - lasts, 1 - (1 - (1 - (-each).exp()) ** 2) ** units]
        for count in range(1, spares + 1):
            term *= each * units / count
            lasts += term
        exact.append(max(1 - lasts, 0))
    assert chances(rate, units, spares, 8760) == pytest.approx(list(map(float, exact)), rel=1e-10, abs=1e-300)


def test_extremes():
    assert chances(0, 5, 1, 8760) == chances(1, 5, 1, 0) == [0, 0, 0]
    assert chances(1e99, 10**9, 10**9, 1e99) == [1, 1, 1]
    assert compare(1e-99, 1, 10**9, 1e-99)[2][2:] == (0, None)
    # Ramanujan's expansion for as many spares as failures expected.
    assert chances(1, 10**9, 10**9, 1)[2] == pytest.approx(0.5 - 2 / 3 / sqrt(2e9 * np.pi), rel=1e-9)
    for x in (1e-9, 0.3, 4, 60):
        assert gamma_cdf(0.5, x) == pytest.approx(erf(sqrt(x)), rel=1e-12)


def test_against_simulated_lifetimes():
    rate, units, spares, trials = 0.2, 6, 2, 200_000
    lives = np.random.default_rng(1).exponential(1 / rate, (trials, units, spares + 1))
    # Each place's failures come one life after another; the store is empty after `spares` of them.
    cold = (lives.cumsum(axis=2) < 1).sum(axis=(1, 2)) > spares
    hot = (lives[:, :, :2] < 1).all(axis=2).any(axis=1)
    bare = (lives[:, :, 0] < 1).any(axis=1)
    assert chances(rate, units, spares, 1) == pytest.approx([bare.mean(), hot.mean(), cold.mean()], abs=0.004)


@pytest.mark.parametrize(("failures", "exposure"), [(0, 0), (0, 5), (2.4, 0.3), (40, 2)])
def test_the_posterior_agrees_with_bayes_on_a_grid(failures, exposure):
    grid = np.geomspace(1e-8, 1e5, 60_000)
    prior = sum(w / (0.7 * m) * np.exp(-grid / (0.7 * m)) for w, m in zip(WEIGHTS, MEANS, strict=True))
    mass = prior * grid ** (failures + 1) * np.exp(-grid * exposure)
    mass /= mass.sum()
    rate = Rate.after(0.7, failures, exposure)
    assert rate.mean == pytest.approx(mass @ grid, rel=1e-4)
    quantiles = np.interp([0.05, 0.95, 0.5], mass.cumsum(), grid)
    assert (*rate.interval, rate.median) == pytest.approx(quantiles, rel=1e-3)
    ahead = 0.1 * grid
    none, one = mass @ np.exp(-ahead), mass @ (np.exp(-ahead) * (1 + ahead))
    assert list(islice(rate.cover(0.1), 2)) == pytest.approx([none, one], rel=1e-4)


def test_a_huge_fleet_needs_a_little_more_than_it_expects():
    (level,), _ = levels([Rate.after(1, 10_000, 10_000).cover(5_000)], 0.05)
    assert level.stock == pytest.approx(5_000 + 1.645 * sqrt(5_000 * 1.5), abs=3)


# Three types: the assumed rate, and millions of unit-hours behind (three years) and ahead (one).
FLEET = [(0.77, 1.5, 0.5), (2.0, 0.6, 0.2), (0.11, 6.0, 2.0)]


@cache
def advice(*failures):
    rates = [
        Rate.after(assumed, seen, past) for (assumed, past, _), seen in zip(FLEET, failures, strict=True)
    ]
    return levels([rate.cover(ahead) for rate, (*_, ahead) in zip(rates, FLEET, strict=True)], 0.05)


@cache
def interval(failures):
    return Rate.after(FLEET[0][0], failures, FLEET[0][1]).interval


def simulate(times_assumed, random):
    """Shares of trials: a type ran out, the store ran out, and the interval held; then the stated risks."""
    assumed, past, ahead = np.array(FLEET).T
    true = times_assumed * assumed
    seen, needed = random.poisson(true * past).tolist(), random.poisson(true * ahead)
    plans = np.array([advice(*row) for row in seen])
    low, high = np.array([interval(row[0]) for row in seen]).T
    return (
        (needed > plans[:, 0, :, 0]).mean(),
        (needed > plans[:, 1, :, 0]).any(axis=1).mean(),
        ((low <= true[:, 0]) & (true[:, 0] <= high)).mean(),
        plans[:, 0, :, 1].mean(),
        (1 - (1 - plans[:, 1, :, 1]).prod(axis=1)).mean(),
    )


def test_the_stated_risks_and_interval_hold_where_rates_vary_as_the_prior_says():
    random = np.random.default_rng(2)
    true = random.exponential(random.choice(MEANS, (20_000, 3), p=WEIGHTS))
    per_type, store, held, stated_per_type, stated_store = simulate(true, random)
    assert max(per_type, store) <= 0.05
    assert (per_type, store) == pytest.approx((stated_per_type, stated_store), abs=0.004)
    assert held == pytest.approx(0.9, abs=0.007)


@pytest.mark.parametrize(
    ("times", "worst_risk", "least_held"), [(1, 0.05, 0.9), (3, 0.1, 0.8), (10, 0.13, 0.75), (30, 0.1, 0.85)]
)
def test_where_every_assumed_rate_is_wrong_by_one_factor(times, worst_risk, least_held):
    _, store, held, *_ = simulate(np.full((2_000, 3), times), np.random.default_rng(3))
    assert store <= worst_risk
    assert held >= least_held


@pytest.mark.parametrize("failures", [(0, 0, 0), (3, 0, 1), (9, 2, 0)])
def test_no_smaller_store_holds_the_risk(failures):
    covers = [
        list(islice(Rate.after(assumed, seen, past).cover(ahead), 15))
        for (assumed, past, ahead), seen in zip(FLEET, failures, strict=True)
    ]
    enough = (
        stocks
        for stocks in product(range(15), repeat=3)
        if prod(cover[stock] for cover, stock in zip(covers, stocks, strict=True)) >= 0.95
    )
    assert sum(level.stock for level in advice(*failures)[1]) == min(map(sum, enough))

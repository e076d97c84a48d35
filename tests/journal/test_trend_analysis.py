from dataclasses import replace

import numpy as np
import pytest

from bmrc_cli.ageing.trial import CASES, healthy_year, history_of, wearing_out
from bmrc_core.messages import Text
from bmrc_core.series import Series, catalogue
from bmrc_journal.trends.drift import HOURLY, find_drift
from bmrc_journal.trends.outlook import outlook
from bmrc_journal.trends.words import time_left
from support.virtual import demo

DAYS = np.arange(100.0)


def noisy(values, size=0.01):
    return values + np.random.default_rng(1).normal(0, size, len(values))


def toward_one(values, times=DAYS, **options):
    return find_drift(times, values, 1, upper=True, now=options.pop("now", times[-1]), **options)


def test_a_steady_drift_gives_its_rate_and_a_range_around_the_true_time():
    drift = toward_one(noisy(DAYS / 130))
    assert drift.per_day == pytest.approx(1 / 130, rel=0.15)
    assert 15 < drift.soonest < 31 < drift.latest < 100
    assert not drift.quickening


def test_a_quickening_drift_is_not_taken_for_a_line():
    drift = toward_one(noisy(np.exp((DAYS - 106) / 15)))
    assert drift.quickening
    assert drift.soonest < 7 < drift.latest < 25


def test_outliers_and_gaps_do_not_hide_a_drift():
    values = noisy(DAYS / 130)
    values[[5, 40, 71, 93]] = 9, -9, 9, -9
    kept = (DAYS < 50) | (DAYS > 65)
    drift = toward_one(values[kept], DAYS[kept])
    assert drift.soonest < 31 < drift.latest


@pytest.mark.parametrize(
    "values",
    [
        pytest.param(0.7 * (DAYS > 60), id="an old step"),
        pytest.param(0.7 * (DAYS > 95), id="a new step"),
        pytest.param(0.45 * (DAYS > 70) + DAYS / 600, id="a step on a season"),
        pytest.param(0.9 * (DAYS == 99), id="one wild day"),
        pytest.param(DAYS / 400, id="a slight drift"),
        pytest.param(-DAYS / 100, id="away from the limit"),
        pytest.param(DAYS / 130 * (DAYS < 99), id="repaired today"),
        pytest.param(0.7 * -np.expm1(-DAYS / 15), id="levelled off"),
    ],
)
def test_what_is_no_drift_toward_the_limit(values):
    assert toward_one(noisy(values)) is None


def test_old_or_few_values_say_nothing():
    assert toward_one(DAYS / 130, now=140) is None
    assert toward_one(DAYS[:6] / 7, DAYS[:6]) is None


def test_every_evenings_dip_is_no_news_but_a_deeper_one_is():
    hours = np.arange(24 * 10 + 13) / 24
    swing = noisy(0.35 - 0.35 * np.cos(2 * np.pi * hours))
    assert not any(toward_one(swing[:end], hours[:end], pace=HOURLY) for end in range(10, len(hours)))
    assert toward_one(noisy(np.clip(hours - hours[-13], 0, None) * 1.6), hours, pace=HOURLY).latest < 1


def test_insulation_is_judged_by_ratios():
    autumn, failing = 500 * 0.25 ** (DAYS / 99), 500 * 0.03 ** (DAYS / 99)
    assert find_drift(DAYS, autumn, 5, upper=False, now=99) is None
    drift = find_drift(DAYS, failing, 5, upper=False, now=99)
    assert drift.value == pytest.approx(15, rel=0.02)
    assert drift.soonest < 31 < drift.latest


def test_relays_that_slow_with_the_battery_are_not_warned_of():
    series = replace(next(each for each in catalogue(demo()).values() if each.kind == "pickup"), high=80)
    hours = np.arange(24 * 60.0)
    sag = np.clip(hours / 24 - 30, 0, None) / 30
    times, volts = (
        history_of(hours, noisy(45 + 28 * sag), len(hours)),
        history_of(hours, 26 - 4 * sag, len(hours)),
    )
    assert outlook(series, times, 60).warns
    assert outlook(series, times, 60, battery=volts).drift is None


@pytest.mark.parametrize("name", CASES)
def test_modelled_wear_is_warned_of_once_before_it_fails(name):
    case = CASES[name]
    days = 2 if case.days[0] < 1 else 40
    outcome = wearing_out(case._replace(days=(days, days)), seed=3)
    assert len(outcome.warnings) == 1
    # Ballast is first given time to dry out.
    assert outcome.lead > days / (12 if case.kind == "free" else 10)


@pytest.mark.parametrize("name", ["Slowing point", "Wet ballast"])
def test_a_healthy_year_raises_none(name):
    assert healthy_year(CASES[name], seed=3).warnings == []


def test_a_low_track_level_is_taken_for_rain_until_it_lasts():
    def warns(kind, falling_days, outage=(0, 0)):
        days = np.arange(24 * (15.0 + falling_days)) / 24
        end, days = len(days), days[(days < outage[0]) | (days >= outage[1])]
        volts = noisy(0.7 - 0.006 * np.clip(days - 15, 0, None), 0.002)
        series = Series(kind, "1", "1", Text(uk="1", en="1"), "V", low=0.4)
        return outlook(series, history_of(24 * days, volts, end), days[-1]).warns

    assert warns("battery", 27)
    assert not warns("free", 27)
    assert warns("free", 32)
    assert not warns("free", 32, outage=(33, 45))


@pytest.mark.parametrize(
    ("soonest", "latest", "en", "uk"),
    [
        (12.7, 39.2, "in 12 to 40 days", "через 12–40 дн."),
        (0.1, 0.5, "in 2 to 12 hours", "через 2–12 год"),
        (-3, 8.5, "within 9 days", "протягом 9 дн."),
        (20, None, "in 20 days or more", "через 20 дн. або пізніше"),
        (-9, -1, "at any time", "будь-коли"),
    ],
)
def test_a_range_is_rounded_outwards(soonest, latest, en, uk):
    assert time_left(soonest, latest).model_dump() == {"en": en, "uk": uk}

"""What one series' history says: whether to warn, and whether a warning is over. Times are in days."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from bmrc_core.incidents import Incident
from bmrc_core.series import Series
from bmrc_journal.trends.curve import Array
from bmrc_journal.trends.drift import (
    DAILY,
    FEWEST_VALUES,
    HOURLY,
    TO_GO_ON,
    TO_WARN,
    TO_WARN_IN_RAIN,
    Bar,
    Drift,
    find_drift,
)

DAY_S = 86_400
# A sensor still sees a current on which the relay no longer picks up. That share is assumed.
PICKS_UP_AT = 0.75
# A current this near its usual, this lately, speaks for the parts that it went through.
STEADY_SHARE, STEADY_DAYS = 0.93, 14
# Relays are slower on a battery that is this far down, so their times on such days are left out.
SAGGED_SHARE = 0.97
# A warning with no more drift behind it lasts this long from its latest report, or as long as its evidence.
LINGER_DAYS = 14
# Of the way back from the reported value to the start.
RECOVERED = 0.6


class Values(NamedTuple):
    times: Array
    means: Array


@dataclass(frozen=True)
class History:
    days: Values
    hours: Values
    # How far a usual day's lowest and highest readings lie from its mean.
    swing_down: float = 0.0
    swing_up: float = 0.0


@dataclass(frozen=True)
class Outlook:
    series: Series
    drift: Drift | None
    # False for a drift that only keeps a warning going, or joins another's.
    warns: bool
    steady: bool


def outlook(series: Series, history: History, now: float, battery: History | None = None) -> Outlook:
    if series.kind == "pickup" and battery:
        history = _on_a_sound_battery(history, battery)
    days = history.days
    if not series.trended or not len(days.means):
        return Outlook(series, None, warns=False, steady=False)
    low, steady = series.low, False
    if series.kind == "amps":
        low = least_current(series, days)
        known = len(days.means) >= FEWEST_VALUES and now - days.times[-1] <= STEADY_DAYS
        steady = bool(known and days.means[-1] >= STEADY_SHARE * _usual(days))
    # A track is regulated to come close to its maximum on dry or frozen ballast.
    high = None if series.kind == "free" else series.high
    warning = _drift(history, low, high, now, TO_WARN_IN_RAIN if series.kind == "free" else TO_WARN)
    drift = warning or _drift(history, low, high, now, TO_GO_ON)
    return Outlook(series, drift, warns=warning is not None, steady=steady and not drift)


def least_current(series: Series, days: Values) -> float | None:
    """A circuit's limit: a share of its usual current, and never less than its sensor sees."""
    if not len(days.means):
        return series.low
    return max(series.low or 0, float(f"{PICKS_UP_AT * _usual(days):.3g}"))


def is_repaired(warning: Incident, history: History) -> bool:
    """After a recorded repair, one good hour is enough."""
    repairs = [each.at for each in warning.actions if each.what == "repair"]
    return bool(repairs) and _is_back(warning, history.hours, max(repairs[-1], warning.last_at), 1)


def has_settled(warning: Incident, history: History) -> bool:
    """For a series that no longer drifts. Silence settles nothing, nor does a value past the limit."""
    trend, days = warning.trend, history.days
    if not trend or warning.limit is None or not len(days.means):
        return False
    if _is_back(warning, days, warning.last_at, 3):
        return True
    waited = days.times[-1] - warning.last_at.timestamp() / DAY_S
    within = (days.means[-1] - warning.limit) * (trend.start - warning.limit) > 0
    return bool(within and waited >= min(LINGER_DAYS, max(trend.days, 2)))


def _usual(days: Values) -> float:
    return float(np.quantile(days.means, 0.8))


def _is_back(warning: Incident, values: Values, since: datetime, count: int) -> bool:
    if not warning.trend or warning.value is None:
        return False
    start, latest = warning.trend.start, values.means[values.times > since.timestamp() / DAY_S][-count:]
    mark = warning.value + RECOVERED * (start - warning.value)
    return len(latest) == count and bool(np.all((latest - mark) * (start - mark) >= 0))


def _drift(history: History, low: float | None, high: float | None, now: float, bar: Bar) -> Drift | None:
    """By the day if that shows it, since days give the steadier answer."""
    sides = ((low, False, history.swing_down), (high, True, history.swing_up))
    for values, pace in ((history.days, DAILY), (history.hours, HOURLY)):
        for limit, upper, swing in sides:
            stray = swing if pace is DAILY else 0
            if limit is not None and (
                found := find_drift(*values, limit, upper=upper, now=now, pace=pace, bar=bar, swing=stray)
            ):
                return found
    return None


def _on_a_sound_battery(history: History, battery: History) -> History:
    if not len(battery.days.means):
        return history
    least = SAGGED_SHARE * np.quantile(battery.days.means, 0.9)

    def sound(values: Values, volts: Values) -> Values:
        kept = np.interp(values.times, *(volts if len(volts.times) else battery.days)) >= least
        return Values(values.times[kept], values.means[kept])

    return replace(history, days=sound(history.days, battery.days), hours=sound(history.hours, battery.hours))

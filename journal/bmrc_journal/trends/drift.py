"""Whether a series is drifting toward a limit. No I/O and no clock; times are in days.

Hundreds of series are looked at every day, so significance alone would warn all the time. A drift must also
be large: it must have used up a good share of the room that the series had. Seasons and weather do not.
"""

from dataclasses import dataclass, replace
from math import isfinite

import numpy as np

from bmrc_journal.trends.curve import Array, Curve, fit, without_outliers

FEWEST_VALUES = 7
# A value this many times its lower limit, such as insulation's, moves by ratios and not by differences.
WIDE_RANGE = 4
# Wear does not keep to a curve, so the range of the plausible curves is widened by these.
EARLIER, LATER = 0.7, 2.3
# A wet spell on top of a thaw and an adjustment can take half of a track's room. But ballast dries out,
# and wear does not. So the best of these last days must have lost a share too, unless more is gone than
# weather takes.
DRYING_DAYS, USED_WHEN_DRY, BEYOND_WEATHER = 10, 0.4, 2 / 3


@dataclass(frozen=True)
class Pace:
    """The lengths of the windows that are tried, and how far ahead a warning looks."""

    windows: tuple[float, ...]
    horizon: float
    # Values that end longer ago than this say nothing of the present.
    stale: float
    # The values needed before a window, and the quantile of them that stands for a bad spell.
    background: int
    bad_spell: float


DAILY = Pace((10, 20, 40, 80, 160, 320), horizon=60, stale=30, background=0, bad_spell=0.85)
HOURLY = Pace((0.5, 1, 2, 4), horizon=2, stale=0.25, background=24, bad_spell=0.99)


@dataclass(frozen=True)
class Bar:
    """What a drift must clear."""

    # Of the room to the limit at the window's start, the share that is gone.
    used: float
    certainty: float
    # The most of the rise that may have come in one step.
    step: float
    horizons: float
    # The share that is gone of the room which the bad spells before the window left.
    unusual: float | None
    # Whether rain moves the series toward its limit.
    rain: bool = False


TO_WARN = Bar(used=0.5, certainty=5, step=0.4, horizons=1, unusual=0.25)
TO_WARN_IN_RAIN = replace(TO_WARN, rain=True)
TO_GO_ON = Bar(used=0.25, certainty=3, step=0.7, horizons=3, unusual=None)


@dataclass(frozen=True)
class Drift:
    """In the series' own unit. `soonest` and `latest` count from now, and None is perhaps never."""

    limit: float
    since: float
    start: float
    value: float
    per_day: float
    soonest: float
    latest: float | None
    quickening: bool
    # The time of the last value.
    last: float


def find_drift(
    times: Array,
    values: Array,
    limit: float,
    *,
    upper: bool,
    now: float,
    pace: Pace = DAILY,
    bar: Bar = TO_WARN,
    swing: float = 0.0,
) -> Drift | None:
    """`swing` is how far toward the limit single readings usually stray from these values."""
    if len(values) < FEWEST_VALUES or now - times[-1] > pace.stale:
        return None
    by_ratio = not upper and limit > 0 and values.min() > 0 and values.max() > WIDE_RANGE * limit
    sign = 1 if upper else -1
    # From here on the limit is at 0, and the series rises toward it.
    heights = -np.log(values / limit) if by_ratio else sign * (values - limit)
    found = _best_window(times, heights, pace, bar)
    if not found:
        return None
    first, curve = found

    def in_unit(height: float) -> float:
        return float(limit * np.exp(-height) if by_ratio else limit + sign * height)

    value, age = in_unit(curve.level), now - times[-1]
    # The limit is first touched in a bad hour, before the mean gets there.
    stray = 1.5 * curve.scatter + (swing / value if by_ratio else swing)
    soonest = EARLIER * curve.times_to_rise(-curve.level - stray).min()
    latest = LATER * curve.times_to_rise(-curve.level + curve.scatter).max()
    return Drift(
        limit=limit,
        since=float(times[first]),
        start=in_unit(curve.start),
        value=value,
        per_day=sign * curve.rate * (value if by_ratio else 1),
        soonest=float(max(soonest - age, 0)),
        latest=float(max(latest - age, 0)) if isfinite(latest) else None,
        last=float(times[-1]),
        quickening=bool(curve.growths.min() * (times[-1] - times[first]) > 0.5),
    )


def _best_window(times: Array, heights: Array, pace: Pace, bar: Bar) -> tuple[int, Curve] | None:
    """Of the windows that clear the bar, the one that shows the drift most surely."""
    # One wild value at the end is not a drift, and one good value may be a repair.
    present = min(_middle(heights[-3:]), heights[-1])
    firsts = np.searchsorted(times, times[-1] - np.array(pace.windows))
    found: list[tuple[int, Curve]] = []
    for first in sorted({int(each) for each in firsts if len(times) - each >= FEWEST_VALUES}):
        start = _middle(heights[first : first + 5])
        if start >= 0 or present < start * (1 - bar.used):
            continue
        if bar.unusual is not None and not _unusual(present, heights[:first], pace, bar.unusual):
            continue
        curve = fit(times[first:], without_outliers(heights[first:]))
        if (
            curve.start < 0
            and curve.level >= curve.start * (1 - bar.used)
            and curve.certainty >= bar.certainty
            and curve.step <= bar.step * (curve.level - curve.start)
            and curve.times_to_rise(-curve.level)[0] <= bar.horizons * pace.horizon
            and not (bar.rain and _may_be_rain(times, heights, curve.start, min(curve.level, present)))
        ):
            found.append((first, curve))
    return max(found, key=lambda each: each[1].certainty, default=None)


def _may_be_rain(times: Array, heights: Array, start: float, present: float) -> bool:
    # After an outage the last days may be few, and all wet.
    driest = min(heights[times > times[-1] - DRYING_DAYS].min(), heights[-DRYING_DAYS:].min())
    return bool(driest < start * (1 - USED_WHEN_DRY) and present < start * (1 - BEYOND_WEATHER))


def _unusual(present: float, before: Array, pace: Pace, share: float) -> bool:
    """Every evening's dip, or last winter's, is no news."""
    if len(before) < max(pace.background, FEWEST_VALUES):
        return len(before) >= pace.background
    return present >= float(np.quantile(before[before < 0], pace.bad_spell) if before.min() < 0 else 0) * (
        1 - share
    )


def _middle(few: Array) -> float:
    return float(sorted(few)[len(few) // 2])

"""What a plot shows, and the same in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from bmrc_dashboard.filters import day, moment, quantity
from bmrc_dashboard.i18n import _
from bmrc_dashboard.pictures.limits import Limits

FIT_STEPS = 24


class Span(NamedTuple):
    """What a series did over an hour or a day."""

    start: datetime
    end: datetime
    mean: float
    lowest: float
    highest: float

    @property
    def middle(self) -> datetime:
        return self.start + (self.end - self.start) / 2


class Forecast(NamedTuple):
    """A fitted line from `since` to `at`, and when it should reach `limit`. `latest` may be never."""

    since: datetime
    start: float
    at: datetime
    value: float
    limit: float
    soonest: datetime
    latest: datetime | None
    # The slope at `at`.
    per_day: float = 0

    def line(self) -> list[tuple[datetime, float]]:
        """Straight, or bent so that it ends at its present slope if that is steeper."""
        length, moved = self.at - self.since, self.value - self.start
        bend = min(max(self.per_day * (length / timedelta(days=1)) / moved, 1), 6) if moved else 1
        shares = (step / FIT_STEPS for step in range(FIT_STEPS + 1))
        return [(self.since + length * share, self.start + moved * share**bend) for share in shares]


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    limits: Limits
    start: datetime
    end: datetime
    # In order of time. None where there is no archive to ask, which is not the same as no data.
    spans: Sequence[Span] | None
    forecast: Forecast | None = None
    # False for a series of single readings, where a day without one is no loss of data.
    continuous: bool = True
    # The reading that an incident reports, which the archive may not have yet.
    reported: tuple[datetime, float] | None = None


def described(chart: Chart) -> str:
    """The plot's text alternative."""
    when = day if chart.end - chart.start > timedelta(days=1) else moment
    words = [f"{chart.title}, {when(chart.start)} – {when(chart.end)}."]
    if spans := chart.spans:
        figures = {
            "first": spans[0].mean,
            "last": spans[-1].mean,
            "lowest": min(each.lowest for each in spans),
            "highest": max(each.highest for each in spans),
        }
        words.append(
            _("From %(first)s to %(last)s; lowest %(lowest)s, highest %(highest)s.")
            % {name: quantity(value, chart.unit) for name, value in figures.items()}
        )
    elif spans is not None:
        words.append(_("Nothing is recorded for this period."))
    if forecast := chart.forecast:
        names = {"limit": quantity(forecast.limit, chart.unit, exact=True), "dates": dates(forecast)}
        words.append(_("At this rate it reaches %(limit)s: %(dates)s.") % names)
    # A Ukrainian month is abbreviated with a full stop of its own.
    return " ".join(each.removesuffix(".").removesuffix(".") + "." for each in words)


def dates(forecast: Forecast) -> str:
    if forecast.latest is None:
        return _("%(day)s or later") % {"day": day(forecast.soonest)}
    return " – ".join(dict.fromkeys((day(forecast.soonest), day(forecast.latest))))

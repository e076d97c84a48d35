"""What to plot for a series or for an incident."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from bmrc_core.incidents import Incident
from bmrc_core.messages import Finding
from bmrc_core.series import Series, is_held
from bmrc_dashboard.archive import ArchiveUnavailableError
from bmrc_dashboard.filters import say
from bmrc_dashboard.live_view import StationView
from bmrc_dashboard.past import DAY, PERIODS, PeriodName, period_over
from bmrc_dashboard.pictures.chart import Chart, Forecast, Span
from bmrc_dashboard.pictures.limits import Limits
from bmrc_dashboard.site import Visit

# A forecast from the wire may name any number of days.
FARTHEST_DAYS = 3_650
FEWEST_MINUTES = timedelta(minutes=5)


class Plotted(NamedTuple):
    """`series` is None where the station file has no such series, or is not at hand."""

    chart: Chart
    series: Series | None
    period: PeriodName


def series_of(site: Visit, view: StationView | None) -> dict[str, Series]:
    """A centre keeps none."""
    return site.past.catalogue(view.station) if view and not site.live.centre else {}


def troubles(incidents: Iterable[Incident]) -> dict[str, Incident]:
    """The most urgent incident that stands on each series, in that order."""
    found: dict[str, Incident] = {}
    for each in incidents:
        if each.series and each.active:
            found.setdefault(each.series, each)
    return found


def limits_of(site: Visit, station: str, series: Series | None, finding: Finding | None) -> Limits:
    """A finding's limit comes first: it may have been learnt, or the station file changed since."""
    limits = Limits(series.low, series.warn_low, series.warn_high, series.high) if series else Limits()
    if series and series.kind == "amps":
        try:
            limits = Limits(low=site.past.least_current(station, series))
        except ArchiveUnavailableError:
            limits = Limits()
    if finding is None or finding.limit is None or finding.value is None or finding.limit in limits:
        return limits
    if finding.trend:
        upper = finding.trend.per_day > 0
    else:
        upper = (finding.value < finding.limit) == (finding.kind == "warning")
    return limits._replace(high=finding.limit) if upper else limits._replace(low=finding.limit)


def forecast_of(incident: Incident | None) -> Forecast | None:
    if not incident or not (trend := incident.trend) or incident.value is None or incident.limit is None:
        return None

    def after(days: float) -> datetime:
        return incident.last_at + timedelta(days=min(max(days, 0), FARTHEST_DAYS))

    latest = None if trend.latest_days is None else after(trend.latest_days)
    found = incident.last_at, incident.value, incident.limit
    return Forecast(trend.since, trend.start, *found, after(trend.soonest_days), latest, trend.per_day)


def period_of(incident: Incident) -> PeriodName:
    began = min(incident.trend.since, incident.opened_at) if incident.trend else incident.opened_at
    if incident.kind == "warning" and not incident.trend:
        # What matters is how it came so near.
        began -= 30 * DAY
    return period_over((_ended(incident) or datetime.now(UTC)) - began)


def series_chart(
    site: Visit, station: str, series: Series, period: PeriodName, trouble: Incident | None = None
) -> Chart:
    """A forecast of weeks would say nothing on a plot of hours, so it is left off one."""
    now, forecast, length = datetime.now(UTC), forecast_of(trouble), PERIODS[period].length
    if forecast and length < (forecast.at - forecast.since) / 3:
        forecast = None
    spans = _spans(site, station, series.key, period)
    limits, held = limits_of(site, station, series, trouble), is_held(series.key)
    return Chart(say(series.title), series.unit, limits, now - length, now, spans, forecast, held)


def incident_chart(site: Visit, view: StationView | None, incident: Incident) -> Plotted | None:
    """Without the series, a trend is drawn from what the incident itself tells."""
    series, period = series_of(site, view).get(incident.series or ""), period_of(incident)
    forecast, until, now = forecast_of(incident), _ended(incident), datetime.now(UTC)
    length = PERIODS[period].length
    until = until + length / 8 if until and until + length / 8 < now else None
    spans = _spans(site, incident.station, series.key, period, until) if series else None
    if spans is None and forecast is None:
        return None
    end, unit = until or now, series.unit if series else incident.unit or ""
    start = end - length
    if forecast:
        before = (end - forecast.since) * (0.1 if spans is None else 1)
        start = max(start, min(forecast.since - before, end - FEWEST_MINUTES))
    if spans is not None:
        # A series that has only just begun would be a speck at the edge.
        start = max(start, min(end - FEWEST_MINUTES, incident.last_at, *(each.start for each in spans[:1])))
    title = say(series.title if series else incident.summary).rstrip(".")
    ahead = forecast if incident.active or spans is None else None
    limits, held = limits_of(site, incident.station, series, incident), is_held(incident.series or "")
    reported = None if forecast or incident.value is None else (incident.last_at, incident.value)
    return Plotted(Chart(title, unit, limits, start, end, spans, ahead, held, reported), series, period)


def _ended(incident: Incident) -> datetime | None:
    return None if incident.active else incident.returned_at or incident.last_at


def _spans(
    site: Visit, station: str, key: str, period: PeriodName, until: datetime | None = None
) -> list[Span] | None:
    try:
        return site.past.spans(station, key, period, until)
    except ArchiveUnavailableError:
        return None

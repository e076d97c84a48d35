"""The JSON API's series and visit list."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import HTTPException, Query
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from bmrc_core.incidents import Incident
from bmrc_core.messages import Id, Text
from bmrc_core.series import Kind, Series
from bmrc_dashboard import charts, measured
from bmrc_dashboard.api import new_router
from bmrc_dashboard.live_view import StationView
from bmrc_dashboard.past import PERIODS, PeriodName
from bmrc_dashboard.site import Site, Visit
from bmrc_journal.trends.visit import next_visit

Limit = Annotated[int, Query(ge=1, le=1_000)]
Offset = Annotated[int, Query(ge=0)]

router = new_router()


class _Copied(BaseModel):
    model_config = ConfigDict(from_attributes=True)


class SeriesEntry(_Copied):
    key: str
    kind: Kind
    subject: str
    title: Text
    unit: str
    low: float | None
    warn_low: float | None
    warn_high: float | None
    high: float | None
    place: str


class SeriesList(BaseModel):
    series: list[SeriesEntry]
    total: int


class SeriesSpan(_Copied):
    start: datetime
    lowest: float
    mean: float
    highest: float


class SeriesHistory(BaseModel):
    series: SeriesEntry
    step_s: float
    spans: list[SeriesSpan] = Field(description="Oldest first. A step with no data is left out")


class VisitItem(_Copied):
    incident: Incident
    place: str
    soonest: datetime | None = Field(description="When the limit may be reached. Null without a trend")
    latest: datetime | None
    when: Text


class VisitList(BaseModel):
    items: list[VisitItem]
    total: int
    current: bool = Field(description="While false, an empty list does not mean that all is well")


@router.get("/stations/{station}/series")
def series(
    site: Site,
    station: Id,
    q: Annotated[str, Query(max_length=120)] = "",
    limit: Limit = 100,
    offset: Offset = 0,
) -> SeriesList:
    """What is kept over time, with its limits. A centre has none."""
    view = site.station(station)
    found = [each for each in charts.series_of(site, view).values() if measured.series_matches(q, each)]
    return SeriesList(series=_entries(site, view, found[offset:][:limit]), total=len(found))


@router.get("/stations/{station}/series/history")
def series_history(
    site: Site, station: Id, key: str, period: PeriodName = "30d", until: AwareDatetime | None = None
) -> SeriesHistory:
    """One series over a period that ends now, or at `until`. 503 while there is no archive."""
    view = site.station(station)
    if not (found := charts.series_of(site, view).get(key)):
        raise HTTPException(404, "no such series")
    if until and not 2000 <= until.year < 2200:
        raise HTTPException(422, "until: give a year from 2000 to 2199")
    return SeriesHistory(
        series=_entries(site, view, [found])[0],
        step_s=PERIODS[period].step.total_seconds(),
        spans=[*map(SeriesSpan.model_validate, site.past.spans(station, key, period, until))],
    )


@router.get("/stations/{station}/visit")
def visit(site: Site, station: Id, limit: Limit = 100, offset: Offset = 0) -> VisitList:
    """What to look at on the next visit, most urgent first."""
    view = site.station(station)
    items = next_visit(view.incidents, datetime.now(UTC))
    shown = [*map(VisitItem.model_validate, items[offset:][:limit])]
    return VisitList(items=shown, total=len(items), current=view.incidents_current)


def _entries(site: Visit, view: StationView, found: list[Series]) -> list[SeriesEntry]:
    """A circuit's current has the limit that its plot shows."""
    entries, troubles = [*map(SeriesEntry.model_validate, found)], charts.troubles(view.incidents)
    for entry, each in zip(entries, found, strict=True):
        if each.kind == "amps":
            entry.low = charts.limits_of(site, view.id, each, troubles.get(each.key)).low
    return entries

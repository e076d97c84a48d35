"""A station's measurements and trends, one series' plot, and the list for the next visit."""

from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, Field

from bmrc_core.points.plan import POSITIONS
from bmrc_core.series import RATED_V, key_of
from bmrc_dashboard import charts, measured
from bmrc_dashboard.archive import ArchiveUnavailableError
from bmrc_dashboard.live_view import StationView
from bmrc_dashboard.overview import paged
from bmrc_dashboard.past import PERIODS, PeriodName
from bmrc_dashboard.pictures.chart import Chart
from bmrc_dashboard.rendering import page
from bmrc_dashboard.site import Site, Visit
from bmrc_journal.trends.visit import next_visit

VISITS_SHOWN, VALUES_A_PAGE, TRACKS_A_PAGE, WORKINGS_A_PAGE, MOST_PRINTED = 10, 20, 64, 8, 200
SMALL_PERIOD: PeriodName = "90d"
# The other series of the same circuit, track circuit or point.
KIN = {"amps": "pickup", "pickup": "amps", "free": "residual", "residual": "free", "throw": "throw"}

router = APIRouter(prefix="/stations/{station}")


class Asked(BaseModel):
    q: Annotated[str, Field(max_length=120)] = ""
    # The page of each list.
    values: int = 1
    tracks: int = 1
    workings: int = 1


@router.get("/measurements")
def measurements(request: Request, site: Site, station: str, asked: Annotated[Asked, Query()]) -> Response:
    view = site.station(station)
    shared, query = _shared(site, view), asked.q.strip()
    every, troubles = charts.series_of(site, view), shared["troubles"]
    try:
        recorded = site.past.recorded(view.id)
    except ArchiveUnavailableError:
        recorded = None
    values = [
        row for row in measured.values(view, every, troubles) if measured.series_matches(query, row.series)
    ]
    tracks = [
        row
        for row in measured.tracks(view, troubles)
        if measured.matches(query, row.track.name, row.track.feed_end, row.track.spec.place)
    ]
    warned = [item.incident for item in shared["visit"]]
    akin = measured.through_suspects(view, warned[:VISITS_SHOWN])
    drifting = [*(each.series for each in warned), *akin]
    drifting += (key_of("throw", each.point, to) for each in warned if each.point for to in POSITIONS)
    workings = [
        each
        for each in measured.workings(every, drifting, recorded or ())
        if measured.series_matches(query, each)
    ]
    return page(
        request,
        "measurements.html",
        **shared,
        query=query,
        akin=akin,
        archived=recorded is not None,
        visits_shown=VISITS_SHOWN,
        counts={"values": len(values), "tracks": len(tracks), "workings": len(workings)},
        values=paged(values, asked.values, VALUES_A_PAGE),
        tracks=paged(tracks, asked.tracks, TRACKS_A_PAGE),
        workings=paged(workings, asked.workings, WORKINGS_A_PAGE),
    )


@router.get("/visit")
def visit(request: Request, site: Site, station: str) -> Response:
    return page(request, "visit.html", **_shared(site, site.station(station)), most=MOST_PRINTED)


@router.get("/series")
def series(
    request: Request, site: Site, station: str, key: str, period: PeriodName | None = None
) -> Response:
    view = site.station(station)
    every = charts.series_of(site, view)
    if not (shown := every.get(key)):
        raise HTTPException(404, "no such series")
    trouble = charts.troubles(view.incidents).get(key)
    chosen = period or (charts.period_of(trouble) if trouble else "30d")
    return page(
        request,
        "series.html",
        view=view,
        series=shown,
        trouble=trouble,
        reading=measured.reading_of(view, shown, trouble),
        chart=charts.series_chart(site, view.id, shown, chosen, trouble),
        period=chosen,
        periods=PERIODS,
        rated_v=RATED_V,
        related=[
            each
            for each in every.values()
            if each.subject == shown.subject and each.kind == KIN.get(shown.kind) and each != shown
        ],
    )


def _shared(site: Visit, view: StationView) -> dict[str, Any]:
    every, troubles = charts.series_of(site, view), charts.troubles(view.incidents)

    def small_chart(key: str | None) -> Chart | None:
        found = every.get(key or "")
        return (
            charts.series_chart(site, view.id, found, SMALL_PERIOD, troubles.get(found.key))
            if found
            else None
        )

    visit = next_visit(view.incidents, datetime.now(UTC))
    return {"view": view, "troubles": troubles, "visit": visit, "small_chart": small_chart}

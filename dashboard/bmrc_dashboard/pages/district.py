"""The first page: the gravest incidents, then every station."""

from collections import Counter

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from bmrc_dashboard import overview, rendering
from bmrc_dashboard.site import Site

STATIONS_A_PAGE = 25
LISTED_INCIDENTS = 8

router = APIRouter()


@router.get("/")
def district(request: Request, site: Site, q: str = "", page: int = 1) -> HTMLResponse:
    stations, incidents = site.live.stations(), site.live.incidents()
    cards, warnings = overview.cards(incidents), overview.warnings(incidents)
    carded = set(map(id, cards + warnings))
    others = [each for each in incidents if id(each) not in carded]
    found = overview.worst_first(overview.matching(stations, q))
    return rendering.page(
        request,
        "district.html",
        cards=cards,
        warnings=warnings,
        others=others[:LISTED_INCIDENTS],
        unlisted=len(others[LISTED_INCIDENTS:]),
        incidents=incidents,
        total=len(stations),
        tones=Counter(map(overview.tone, stations)),
        unheard={each.id for each in stations if each.state != "live"},
        outdated={each.id for each in stations if not each.incidents_current},
        stations=overview.paged(found, page, STATIONS_A_PAGE),
        query=q,
    )


@router.get("/pulse")
def pulse(request: Request) -> HTMLResponse:
    """The frame alone, which keeps the banners current on a page that has nothing else live."""
    return rendering.page(request, "base.html")

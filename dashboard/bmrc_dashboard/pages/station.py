"""One station as it stands now, and the Acknowledge button of an incident's card."""

from typing import Annotated

from fastapi import APIRouter, Form, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response

from bmrc_dashboard import overview, rendering
from bmrc_dashboard.filters import station_url
from bmrc_dashboard.i18n import _
from bmrc_dashboard.live_view import StationView
from bmrc_dashboard.pictures import View, station_picture
from bmrc_dashboard.site import Site

router = APIRouter()

Name = Annotated[str, Form(min_length=1, max_length=200)]


def picture_view(view: StationView, remote: bool = False) -> View:
    return View(
        attempts=view.attempts,
        findings=[each for each in view.incidents if each.active and each.kind != "warning"],
        pressed={name for name, pressed in view.buttons.items() if pressed},
        occupied={name for name, active in view.inputs.items() if active},
        stale=view.state != "live",
        relays=None if remote else view.inputs,
    )


@router.get("/stations/{station_id}")
def station(request: Request, site: Site, station_id: str) -> HTMLResponse:
    view = site.drawn(site.station(station_id))
    return rendering.page(
        request,
        "station.html",
        view=view,
        cards=overview.cards(view.incidents),
        picture=station_picture(view.station, picture_view(view, site.live.centre)) if view.station else None,
    )


@router.post("/acknowledge")
async def acknowledge(
    request: Request, site: Site, station: Name, incident: Name, on_district: Annotated[bool, Form()] = False
) -> Response:
    back = "/" if on_district else station_url(station)
    reply = await site.act(station, incident, "acknowledge")
    if reply.ok:
        return RedirectResponse(back, 303)
    heading = _("The acknowledgement was not confirmed")
    return rendering.page(request, "error.html", 409, heading=heading, detail=reply.detail, back=back)

"""A period of the archive, played on the station's picture."""

from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any

from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from bmrc_core.station import Station
from bmrc_dashboard.archive import ArchiveUnavailableError
from bmrc_dashboard.i18n import _
from bmrc_dashboard.period import PeriodError, read_period
from bmrc_dashboard.pictures import station_picture
from bmrc_dashboard.playback import Frame, Scene
from bmrc_dashboard.rendering import page
from bmrc_dashboard.site import Site, Visit
from bmrc_journal import queries

MOST_EVENTS, MOST_PICTURE_CHARACTERS = 500, 3_000_000
MOST_READ = 10_000
USUAL_PERIOD, MARGIN = timedelta(hours=1), timedelta(seconds=3)
# A stall is reported some time after its throw began.
THROW = timedelta(seconds=15)

router = APIRouter()


@router.get("/stations/{station}/replay")
def replay(
    request: Request, site: Site, station: str, since: str = "", until: str = "", incident: str = ""
) -> Response:
    view = site.station(station)
    if incident:
        found = site.incident(station, incident)
        attempt = timedelta(milliseconds=max((each.ms for each in found.timeline), default=0))
        attempt = max(attempt, THROW) if found.point else attempt
        since, until = (
            f"{at.astimezone().replace(microsecond=0).isoformat(' ')}"
            for at in (found.last_at - attempt - MARGIN, found.last_at + 10 * MARGIN)
        )
    shown: dict[str, Any] = {"view": view, "since": since, "until": until}
    try:
        start, end = read_period(since, until)
        end = end or datetime.now(UTC)
        recording = _recording(site, station, view.station, start or end - USUAL_PERIOD, end)
    except PeriodError as error:
        return page(request, "replay.html", 422, **shown, problem=str(error))
    except ArchiveUnavailableError:
        return page(request, "replay.html", 503, **shown, problem=_("The archive cannot be read."))
    return page(request, "replay.html", **shown, **recording, problem=None)


def levels_of(station: Station) -> list[queries.LevelKey]:
    return [
        *(("ButtonState", name) for name in station.buttons),
        *(("InputState", name) for name in station.contacts),
        *(("Presence", name) for name in station.sensors),
        *(("Progress", name) for name in (*station.routes, *station.relay_routes)),
    ]


def _recording(
    site: Visit, station_id: str, station: Station | None, start: datetime, end: datetime
) -> dict[str, Any]:
    """Each distinct picture is sent once. `rest` is where the next page begins, if the period has more."""
    levels = levels_of(station) if station else []
    relays = station.contacts.keys() - station.inputs.keys() if station else set()
    with site.archive.connect() as connection:
        scene = Scene(queries.active_at(connection, station_id, start), relays)
        for event in queries.levels_at(connection, station_id, start, levels):
            scene.play(event)
        events = list(islice(queries.period(connection, station_id, start, end), MOST_READ + 1))
    pictures: dict[Markup, int] = {}
    frames: list[tuple[Frame, int]] = []

    def show(frame: Frame) -> None:
        if frames and frames[-1][0].view == frame.view:
            frames.append((frame, frames[-1][1]))
        else:
            picture = station_picture(station, frame.view) if station else Markup()
            frames.append((frame, pictures.setdefault(picture, len(pictures))))

    if events:
        show(Frame(start, _("The recording begins"), False, scene.view()))
    for read, event in enumerate(events):
        if (
            read == MOST_READ
            or len(frames) > MOST_EVENTS
            or sum(map(len, pictures)) > MOST_PICTURE_CHARACTERS
        ):
            return {"frames": frames, "pictures": list(pictures), "rest": event.time}
        dull, frame = scene.stays_off(event), scene.play(event)
        if not dull:
            show(frame)
    return {"frames": frames, "pictures": list(pictures), "rest": None}

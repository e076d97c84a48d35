"""One incident: what to do, the evidence, the record, and its printable report."""

import contextlib
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse
from pydantic import BaseModel, ValidationError

from bmrc_core.incidents import Deed
from bmrc_core.messages import Finding
from bmrc_dashboard import charts, pictures
from bmrc_dashboard.archive import ArchiveUnavailableError
from bmrc_dashboard.filters import incident_url
from bmrc_dashboard.i18n import _
from bmrc_dashboard.live import NO_ANSWER, NO_BROKER
from bmrc_dashboard.rack import racks
from bmrc_dashboard.rendering import page
from bmrc_dashboard.site import Site, Visit
from bmrc_journal import queries, tables
from bmrc_journal.lifecycle import TRANSITIONS

SHELF_HOURS = (1, 4, 12, 24, 72)
MOST_EARLIER, MOST_PARTS, MOST_ACTIONS = 10, 4, 1_000
ADDRESS = "/stations/{station}/incidents/{incident}"

router = APIRouter()


class Typed(BaseModel):
    action: Deed
    who: str = ""
    note: str = ""
    replaced: str = ""
    hours: int = SHELF_HOURS[0]


@router.get(ADDRESS)
def show(request: Request, site: Site, station: str, incident: str) -> Response:
    return page(request, "incident.html", **_context(site, station, incident), typed=None, refusal=None)


@router.get(ADDRESS + "/report")
def report(request: Request, site: Site, station: str, incident: str) -> Response:
    return page(request, "incident_report.html", **_context(site, station, incident, whole_record=True))


@router.post(ADDRESS)
async def act(
    request: Request, site: Site, station: str, incident: str, typed: Annotated[Typed, Form()]
) -> Response:
    status, refusal = await _ask(site, station, incident, typed)
    if not refusal:
        return RedirectResponse(incident_url(station, incident), 303)
    context = await run_in_threadpool(_context, site, station, incident)
    return page(request, "incident.html", status, **context, typed=typed, refusal=refusal)


async def _ask(site: Visit, station: str, incident: str, typed: Typed) -> tuple[int, str | None]:
    if typed.hours not in SHELF_HOURS:
        return 422, _("Choose one of the listed times.")
    if typed.action == "note" and not typed.note.strip():
        return 422, _("The note is empty.")
    try:
        reply = await site.act(
            station,
            incident,
            typed.action,
            who=typed.who,
            note=typed.note.replace("\r\n", "\n").strip(),
            until=datetime.now(UTC) + timedelta(hours=typed.hours) if typed.action == "shelve" else None,
            replaced=(typed.replaced.strip() or None) if typed.action == "repair" else None,
        )
    except ValidationError:
        return 422, _("Too long: a note takes 2,000 characters, a part 120 and a name 80.")
    if reply.ok:
        return 200, None
    if reply.detail == NO_BROKER:
        return 503, _("The broker is out of reach. Nothing was recorded.")
    if reply.detail == NO_ANSWER:
        return 504, _("The journal does not answer. Look at the record before you try again.")
    return 409, _("The journal refused: %(why)s") % {"why": reply.detail}


def _replaceable(finding: Finding) -> list[str]:
    """What a repair record offers: the parts blamed, then the rest of what the evidence shows."""
    names = [part.name for part in finding.parts]
    names += [each.part for each in finding.suspects]
    names += [step for step in finding.chain if not step.startswith("@")]
    names += [name for link in reversed(finding.trail) for name in (link.relay, *link.relays)]
    return list(dict.fromkeys(names + [step.relay for step in finding.steps]))


def _context(site: Visit, station: str, incident_id: str, whole_record: bool = False) -> dict[str, Any]:
    incident, view = site.incident(station, incident_id), site.live.station(station)
    earlier, record = None, list(incident.actions)
    with contextlib.suppress(ArchiveUnavailableError), site.archive.connect() as connection:
        found = {
            each.id: each
            for part in incident.parts[:MOST_PARTS]
            for each in islice(queries.block_history(connection, station, part.name), MOST_EARLIER + 1)
            if each.id != incident.id
        }
        earlier = sorted(found.values(), key=lambda each: each.opened_at, reverse=True)[:MOST_EARLIER]
        if whole_record:
            rows = queries.actions(connection, queries.Filter(station=station, incident=incident.id))
            record = max(record, [row.action for row in islice(rows, MOST_ACTIONS)][::-1], key=len)
    drawn = site.drawn(view).station if view else None
    point = drawn.points.get(incident.point or "") if drawn else None
    return {
        "incident": incident,
        "url": incident_url(station, incident.id),
        "outdated": incident.state != "closed" and not (view and view.incidents_current),
        "allowed": TRANSITIONS[incident.state] if site.can_act and view else (),
        "shelf_hours": SHELF_HOURS,
        "racks": racks(drawn, incident),
        "point_place": point.place if point else None,
        "replaceable": _replaceable(incident),
        "plotted": charts.incident_chart(site, view, incident),
        "earlier": earlier,
        "record": record,
        "pictures": pictures,
        "word": tables.say,
    }

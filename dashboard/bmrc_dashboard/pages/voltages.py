"""The journal's daily voltage record, for any day."""

from datetime import UTC, date, datetime, timedelta
from importlib.resources import files

from fastapi import APIRouter, HTTPException, Request, Response
from markupsafe import Markup

from bmrc_dashboard.archive import ArchiveUnavailableError
from bmrc_dashboard.i18n import _, language
from bmrc_dashboard.rendering import page
from bmrc_dashboard.site import Site
from bmrc_journal.record.page import daily_record, file_name

FIRST_DAY, DAY = date(2000, 1, 1), timedelta(days=1)

router = APIRouter()


@router.get("/stations/{station}/voltages")
def voltages(request: Request, site: Site, station: str, day: str = "", save: bool = False) -> Response:
    view, today = site.station(station), datetime.now(UTC).astimezone().date()
    if not view.station or not (view.station.gauges or view.station.battery):
        raise HTTPException(404, "no voltages of this station are kept here")
    chosen = _read_day(day, today) if day else today - DAY

    def answer(status: int, **shown: object) -> Response:
        at = chosen or today
        days = {"before": at - DAY if at > FIRST_DAY else None, "after": at + DAY if at < today else None}
        return page(request, "voltages.html", status, view=view, day=at, today=today, **days, **shown)

    if chosen is None:
        return answer(422, problem=_("Choose a day up to today."))
    try:
        with site.archive.connect() as connection:
            record = daily_record(connection, view.station, chosen, language())
    except ArchiveUnavailableError:
        return answer(503, problem=_("The archive cannot be read."))
    if save:
        named = f'attachment; filename="{file_name(view.station, chosen)}"'
        return Response(record, media_type="text/html", headers={"Content-Disposition": named})
    # The journal has escaped it.
    return answer(200, problem=None, record=Markup(record.partition("</style>")[2].replace("</html>", "")))


@router.get("/voltages.css")
def record_style() -> Response:
    """The record's own, served apart because the content security policy allows no inline style."""
    template = files("bmrc_journal.record").joinpath("record.html").read_text("utf-8")
    return Response(template.partition("<style>")[2].partition("</style>")[0], media_type="text/css")


def _read_day(text: str, today: date) -> date | None:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        return None
    return day if FIRST_DAY <= day <= today else None

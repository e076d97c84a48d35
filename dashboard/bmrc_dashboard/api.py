"""The JSON API. docs/api.md is its manual."""

from collections.abc import Callable, Coroutine, Iterable
from itertools import islice
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from fastapi.routing import APIRoute
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from bmrc_core.incidents import Deed, Incident, Note, State, Who
from bmrc_core.messages import Id, Kind
from bmrc_dashboard.live import NO_ANSWER, NO_BROKER
from bmrc_dashboard.live_view import StationSummary, StationView
from bmrc_dashboard.logins import WINDOW_S, Logins, TooManyTriesError
from bmrc_dashboard.site import Site
from bmrc_journal import queries


class _Route(APIRoute):
    """FastAPI's own 422 repeats the input, which may be a password, or something that JSON cannot hold."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def discreetly(request: Request) -> Response:
            try:
                return await handle(request)
            except RequestValidationError as error:
                told = [{key: each[key] for key in ("loc", "msg", "type")} for each in error.errors()]
                raise HTTPException(422, told) from None

        return discreetly


def new_router() -> APIRouter:
    return APIRouter(prefix="/api", route_class=_Route)


router = new_router()
Words = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")]


class _Given(BaseModel):
    # A mistyped key would otherwise turn a request into a different one.
    model_config = ConfigDict(extra="forbid")


class ActionBody(_Given):
    action: Deed
    who: Who | None = Field(None, description="Ignored with a login, which gives the user's name")
    note: Note = ""
    until: AwareDatetime | None = Field(None, description="The end of a shelf")
    replaced: Annotated[str, Field(max_length=120)] | None = None


class ActionDone(BaseModel):
    state: str


class HistoryQuery(_Given):
    station: Words | None = None
    since: AwareDatetime | None = None
    until: AwareDatetime | None = None
    part: Words | None = None
    route: Words | None = None
    kind: Kind | None = None
    state: State | Literal["open"] | None = None
    text: Words | None = None
    limit: int = Field(100, ge=1, le=1_000)


class History(BaseModel):
    incidents: list[Incident]
    more: bool = Field(description="Ask again with `until` set to the last one's `opened_at`")


class Credentials(_Given):
    name: str
    password: str


class Token(BaseModel):
    token: str


def unavailable(_request: Request, error: Exception) -> JSONResponse:
    return JSONResponse({"detail": str(error)}, 503)


@router.get("/stations")
def stations(site: Site) -> list[StationSummary]:
    """Every station, with the state and age of its data."""
    return site.live.stations()


@router.get("/stations/{station}")
def station(site: Site, station: Id) -> StationView:
    """One station's live state."""
    return site.station(station)


@router.get("/incidents")
def incidents(site: Site, station: Id | None = None) -> list[Incident]:
    """The open incidents as last known, most urgent first. `/api/stations` says whether they are current."""
    return list(site.station(station).incidents) if station else site.live.incidents()


@router.get("/stations/{station}/incidents/{incident}")
def incident(site: Site, station: Words, incident: Words) -> Incident:
    """One incident, open or closed."""
    return site.incident(station, incident)


@router.post("/stations/{station}/incidents/{incident}/actions")
async def act(site: Site, station: Id, incident: Id, body: ActionBody) -> ActionDone:
    """Asks the journal to record an action. 409 if it refuses; 503 or 504 if it is out of reach."""
    reply = await site.act(
        station,
        incident,
        body.action,
        who=body.who or "",
        note=body.note,
        until=body.until,
        replaced=body.replaced,
    )
    if not reply.ok:
        raise HTTPException({NO_BROKER: 503, NO_ANSWER: 504}.get(reply.detail, 409), reply.detail)
    return ActionDone(state=reply.detail)


@router.get("/history")
def history(site: Site, query: Annotated[HistoryQuery, Query()]) -> History:
    """Incidents from the archive, newest first. 503 while there is no archive."""
    with site.archive.connect() as connection:
        wanted = queries.Filter(**query.model_dump(exclude={"limit"}))
        return _page(queries.incidents(connection, wanted), query.limit)


@router.post("/session")
async def log_in(request: Request, body: Credentials) -> Token:
    """A token for `Authorization: Bearer`."""
    logins: Logins | None = request.app.state.logins
    if logins is None:
        raise HTTPException(404, "this dashboard has no login")
    try:
        token = await logins.log_in(body.name, body.password, request.client.host if request.client else "")
    except TooManyTriesError:
        raise HTTPException(429, "too many tries", {"Retry-After": str(WINDOW_S)}) from None
    if token is None:
        raise HTTPException(401, "wrong name or password", {"WWW-Authenticate": "Bearer"})
    return Token(token=token)


@router.delete("/session", status_code=204)
async def log_out(request: Request) -> None:
    """Ends the token's session."""
    if logins := request.app.state.logins:
        logins.log_out(request.state.visitor.token)


def _page(found: Iterable[Incident], limit: int) -> History:
    """Incidents that opened together stay together, or the next page's `until` would skip some."""
    rest = iter(found)
    page = list(islice(rest, limit))
    for each in rest:
        if each.opened_at != page[-1].opened_at:
            return History(incidents=page, more=True)
        page.append(each)
    return History(incidents=page, more=False)

"""What a route is given: `def page(site: Site)`.

The guard has by then checked the login, and for a POST the operator's role and the CSRF token,
which a form sends as the field `csrf` and a script as the header `X-CSRF-Token`.
"""

import contextlib
import os
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request

from bmrc_core.incidents import ActionRequest, Deed, Incident
from bmrc_core.logic import JOURNAL
from bmrc_core.messages import Reply
from bmrc_dashboard.archive import Archive, ArchiveUnavailableError
from bmrc_dashboard.drawings import Drawings
from bmrc_dashboard.live import Live
from bmrc_dashboard.live_view import StationView
from bmrc_dashboard.past import Past
from bmrc_dashboard.users import Role
from bmrc_journal import queries


@dataclass(frozen=True)
class Visit:
    live: Live
    archive: Archive
    past: Past
    demo: Any
    user: str | None
    role: Role
    csrf: str
    drawings: Drawings | None = None

    @property
    def can_act(self) -> bool:
        return self.role == "operator"

    def station(self, station_id: str) -> StationView:
        if view := self.live.station(station_id):
            return view
        raise HTTPException(404, "no such station")

    def drawn(self, view: StationView) -> StationView:
        """With its station file, which a centre may block to fetch."""
        if self.drawings and (fingerprint := self.live.fingerprint(view.id)):
            return view.model_copy(update={"station": self.drawings.of(view.id, fingerprint)})
        return view

    def incident(self, station_id: str, incident_id: str) -> Incident:
        """Live, or else from the archive, which blocks."""
        if found := self.live.incident(station_id, incident_id):
            return found
        wanted = queries.Filter(station=station_id, incident=incident_id)
        with contextlib.suppress(ArchiveUnavailableError), self.archive.connect() as connection:
            if found := next(queries.incidents(connection, wanted), None):
                return found
        raise HTTPException(404, "no such incident")

    async def act(
        self,
        station_id: str,
        incident_id: str,
        action: Deed,
        *,
        who: str = "",
        note: str = "",
        until: datetime | None = None,
        replaced: str | None = None,
    ) -> Reply:
        """`who` counts only without a login. Raises pydantic's `ValidationError` for a bad field."""
        self.station(station_id)
        request = ActionRequest(
            id=os.urandom(8).hex(),
            to=JOURNAL,
            incident=incident_id,
            action=action,
            who=self.user or who.strip() or "dashboard",
            note=note,
            until=until,
            replaced=replaced,
        )
        return await self.live.act(station_id, request)


def site_of(request: Request) -> Visit:
    state, visitor = request.app.state, request.state.visitor
    return Visit(
        state.live,
        state.archive,
        state.past,
        state.demo,
        visitor.user,
        visitor.role,
        visitor.csrf,
        state.drawings,
    )


Site = Annotated[Visit, Depends(site_of)]

"""One station's open incidents, and everything that can happen to them. No I/O and no clock."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from bmrc_core.incidents import Action, ActionRequest, Incident
from bmrc_core.messages import Finding, Progress
from bmrc_journal.findings import GRAVITY, NODE_OFFLINE, severity_of
from bmrc_journal.lifecycle import RefusedError, Trigger, next_state
from bmrc_journal.relay_routes import disproves

LONGEST_SHELF = timedelta(days=7)
ACTIONS_SHOWN, ROUTES_SHOWN = 50, 100


class Done(NamedTuple):
    incident: str
    action: Action
    request: str | None = None


def id_prefix(archive: str) -> str:
    """Of its incidents' ids: short enough to read over the telephone, and new with a new archive."""
    return f"{archive[:5]}-"


@dataclass
class Book:
    """Work on a `draft`, and keep it only once its `versions` and `done` are on disk."""

    station: str
    station_name: str
    archive: str
    change: int = 0
    opened: int = 0
    # By cause.
    open: dict[str, Incident] = field(default_factory=dict)
    versions: list[Incident] = field(default_factory=list)
    done: list[Done] = field(default_factory=list)

    def draft(self) -> "Book":
        return replace(self, open=dict(self.open), versions=[], done=[])

    def active(self, cause: str) -> Incident | None:
        incident = self.open.get(cause)
        return incident if incident and incident.active else None

    def report(self, finding: Finding, at: datetime) -> Incident | None:
        """Opens the cause's incident, or counts a repeat."""
        if finding.kind == "refused":
            return None
        news = {name: getattr(finding, name) for name in Finding.model_fields}
        old, severity = self.open.get(finding.cause), severity_of(finding)
        routes = dict.fromkeys(filter(None, (*(old.routes if old else ()), finding.route)))
        news |= {
            "active": True,
            "last_at": at,
            "routes": tuple(routes)[-ROUTES_SHOWN:],
            "intermittent": finding.kind == "intermittent" or bool(old and old.intermittent),
        }
        if old is None:
            self.opened += 1
            new = Incident(
                **news,
                id=f"{id_prefix(self.archive)}{self.opened}",
                station=self.station,
                station_name=self.station_name,
                change=0,
                state="unacknowledged",
                severity=severity,
                count=1,
                opened_at=at,
            )
            return self._keep(new, Action(at=at, what="opened"))
        if old.active and finding.reason == NODE_OFFLINE and old.reason != NODE_OFFLINE:
            # Diagnosis has noticed the same silence as the journal.
            return self._keep(old.model_copy(update=news))
        graver = GRAVITY[severity] > GRAVITY[old.severity]
        news |= {
            "count": old.count + 1,
            "returned_at": None,
            "severity": severity if graver else old.severity,
        }
        worse = graver or _repair_failed(old, at) or not _overlap(old, finding) or _sooner(old, finding, at)
        return self._move(old, "worsened" if worse else "repeated", Action(at=at, what="repeated"), news)

    def recover(self, cause: str, at: datetime, *, late: bool = False) -> Incident | None:
        if not (old := self.active(cause)):
            return None
        at = max(at, old.last_at)
        news = {"active": False, "returned_at": at, "intermittent": old.intermittent or late}
        return self._move(old, "returned", Action(at=at, what="returned"), news)

    def route_set(self, progress: Progress, at: datetime) -> None:
        """A diagnosis that has lost its memory sends no recovery, but still shows the circuit working."""
        for incident in list(self.open.values()):
            earlier = incident.attempt != progress.attempt and incident.cause.startswith(
                ("part:", "circuit:")
            )
            if (earlier and incident.circuit in progress.carried) or disproves(progress, incident):
                self.recover(incident.cause, at)

    def expire_shelves(self, at: datetime) -> None:
        for incident in list(self.open.values()):
            until = incident.shelved_until
            # Too far ahead means that the clock has gone back, which must not lengthen a shelf.
            if incident.state == "shelved" and not (until and timedelta() < until - at <= 2 * LONGEST_SHELF):
                self._move(incident, "shelf_expired", Action(at=at, what="shelf_expired"), {})

    def act(self, incident: Incident, request: ActionRequest, at: datetime) -> Incident:
        """Raises `RefusedError`."""
        _check(request, at)
        action = Action(
            at=at,
            what=request.action,
            who=request.who.strip(),
            note=request.note,
            until=request.until,
            replaced=(request.replaced or "").strip() or None,
        )
        news: dict[str, Any] = {
            "shelved_until": action.until or incident.shelved_until,
            "replaced": action.replaced or incident.replaced,
        }
        if request.action != "note":
            news["acknowledged_at"] = incident.acknowledged_at or at
        return self._move(incident, request.action, action, news, request.id)

    def hide(self, incident: Incident, behind: str | None) -> None:
        if incident.hidden_by != behind:
            self._keep(incident.model_copy(update={"hidden_by": behind}))

    def adopt(self, incident: Incident) -> bool:
        """Takes in an open incident that was made without this archive, unless its cause has another."""
        own = self.open.get(incident.cause)
        if own and own.id != incident.id:
            return False
        self.done += [
            Done(incident.id, each) for each in incident.actions if not own or each not in own.actions
        ]
        self._keep(incident)
        return True

    def _move(
        self,
        old: Incident,
        trigger: Trigger,
        action: Action,
        news: dict[str, Any],
        request: str | None = None,
    ) -> Incident:
        state = next_state(old.state, trigger, active=news.get("active", old.active))
        news = news | {"state": state} | ({} if state == "shelved" else {"shelved_until": None})
        closing = [Action(at=action.at, what="closed")] if state == "closed" != old.state else []
        return self._keep(old.model_copy(update=news), action, *closing, request=request)

    def _keep(self, incident: Incident, *actions: Action, request: str | None = None) -> Incident:
        self.change += 1
        shown = (*incident.actions, *actions)[-ACTIONS_SHOWN:]
        incident = incident.model_copy(update={"change": self.change, "actions": shown})
        if incident.state != "closed":
            self.open[incident.cause] = incident
        elif (own := self.open.get(incident.cause)) and own.id == incident.id:
            del self.open[incident.cause]
        self.versions.append(incident)
        self.done += [Done(incident.id, action, request) for action in actions]
        return incident


def _repair_failed(incident: Incident, at: datetime) -> bool:
    return any(action.what == "repair" and incident.last_at <= action.at < at for action in incident.actions)


def _overlap(old: Finding, new: Finding) -> bool:
    """Whether the part that somebody is already seeing to is still among those blamed."""
    before, after = ({part for group in each.breaks for part in group} for each in (old, new))
    return not after or bool(before & after)


def _sooner(old: Incident, new: Finding, at: datetime) -> bool:
    """Whether a drift's limit will now be reached before the earliest day that was given."""
    if not old.trend or not new.trend or new.trend.latest_days is None:
        return False
    return (at - old.last_at) / timedelta(days=1) + new.trend.latest_days < old.trend.soonest_days


def _check(request: ActionRequest, at: datetime) -> None:
    if request.expires_at and request.expires_at < at:
        raise RefusedError(f"the request has expired: the journal's time is {at:%Y-%m-%d %H:%M:%S %Z}")
    if not request.who.strip():
        raise RefusedError("who: give a name")
    if request.action == "note" and not request.note.strip():
        raise RefusedError("note: the text is empty")
    if request.replaced is not None and request.action != "repair":
        raise RefusedError("replaced: only a repair takes this")
    if request.action != "shelve":
        if request.until:
            raise RefusedError("until: only shelve takes this")
    elif not request.until or not timedelta() < request.until - at <= LONGEST_SHELF:
        raise RefusedError(
            f"until: give a time within {LONGEST_SHELF.days} days after {at:%Y-%m-%d %H:%M %Z}; "
            "for longer, take it out of service"
        )

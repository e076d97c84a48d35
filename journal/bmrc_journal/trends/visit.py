"""What to look at on the next visit: the open warnings, most urgent first."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import inf

import sqlalchemy as sa

from bmrc_core.incidents import Incident
from bmrc_core.messages import Text
from bmrc_journal import queries
from bmrc_journal.trends.outlook import DAY_S
from bmrc_journal.trends.words import time_left

_URGENCY = {"out_of_limits": 0, "warning": 1}


@dataclass(frozen=True)
class Item:
    """The words, evidence and series are the incident's: `summary`, `advice`, `notes`, `trend`, `series`."""

    incident: Incident
    # Where in the racks to look; empty if the station file does not say.
    place: str
    # When the limit should be reached. Both are null without a trend; `latest` alone, if it may never be.
    soonest: datetime | None
    latest: datetime | None
    # The same, counted from now: "in 12 to 40 days".
    when: Text


def next_visit(incidents: Iterable[Incident], now: datetime) -> list[Item]:
    """Any incidents may be given. One that has ended, or is out of service, is left out."""
    items = [
        _item(each, now)
        for each in incidents
        if each.kind in _URGENCY and each.active and each.state not in ("closed", "out_of_service")
    ]
    # A series that is both drifting and in its warning band is one thing to look at.
    once: dict[tuple[str, str], Item] = {}
    for item in sorted(items, key=_order):
        once.setdefault((item.incident.station, item.incident.series or item.incident.cause), item)
    return list(once.values())


def read_next_visit(connection: sa.Connection, station: str, now: datetime) -> list[Item]:
    return next_visit(queries.incidents(connection, queries.Filter(station=station, state=queries.OPEN)), now)


def _item(incident: Incident, now: datetime) -> Item:
    place = incident.place or ""
    if not (trend := incident.trend):
        beyond = Text(uk="межу вже перейдено", en="already past it")
        near = Text(uk="близько до межі", en="close to it")
        return Item(incident, place, None, None, near if incident.kind == "warning" else beyond)
    age = (now - incident.last_at) / timedelta(days=1)
    soonest, latest = trend.soonest_days, trend.latest_days
    return Item(
        incident,
        place,
        incident.last_at + timedelta(days=soonest),
        None if latest is None else incident.last_at + timedelta(days=latest),
        time_left(soonest - age, None if latest is None else latest - age),
    )


def _order(item: Item) -> tuple[int, float, datetime]:
    """By the day on which the present rate would reach the limit. Those with no trend come last."""
    each, due = item.incident, inf
    if each.trend and each.trend.per_day and each.limit is not None and each.value is not None:
        due = each.last_at.timestamp() + DAY_S * (each.limit - each.value) / each.trend.per_day
    return _URGENCY[each.kind], due, each.opened_at

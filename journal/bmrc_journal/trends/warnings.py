"""Opens, refreshes and ends the warnings of drift. The open incidents are all the state that there is."""

from collections.abc import Callable, Collection, Sequence
from datetime import UTC, datetime, timedelta

from bmrc_core.incidents import Incident
from bmrc_core.messages import Finding, Suspect, Trend
from bmrc_core.station import Station
from bmrc_journal.book import Book
from bmrc_journal.trends import words
from bmrc_journal.trends.causes import OF_CIRCUITS, Group
from bmrc_journal.trends.outlook import DAY_S

PREFIX = "trend:"
# A warning is refreshed when its time has halved, and by at least this many days.
NOTICEABLE_DAYS = 0.25


def standing(book: Book) -> list[Incident]:
    """Oldest first."""
    found = (each for each in book.open.values() if each.active and each.cause.startswith(PREFIX))
    return sorted(found, key=lambda each: each.opened_at)


def enter(
    book: Book,
    station: Station,
    groups: Sequence[Group],
    settled: Collection[str],
    ended: Callable[[], Sequence[Incident]],
    at: datetime,
) -> None:
    """`settled` are the causes that end unless a group keeps them going. `ended` gives earlier warnings."""
    unclaimed = standing(book)
    for group in groups:
        keys = {each.series.key for each in group.members}
        own = [each for each in unclaimed if each.series in keys] or [
            each for each in unclaimed if _same_place(each, group)
        ][:1]
        unclaimed = [each for each in unclaimed if each not in own]
        for merged in own[1:]:
            book.recover(merged.cause, at)
        if own:
            news = finding(station, group, own[0].cause, at)
            if _worth_telling(own[0], news, at):
                book.report(news, at)
        elif group.members[0].warns and not any(_predates(group, each) for each in ended()):
            cause = PREFIX + group.members[0].series.key
            if not book.active(cause):
                book.report(finding(station, group, cause, at), at)
    for each in unclaimed:
        if each.cause in settled:
            book.recover(each.cause, at)


def finding(station: Station, group: Group, cause: str, at: datetime) -> Finding:
    series, drift, _ = group.members[0]
    since = datetime.fromtimestamp(round(drift.since * DAY_S), UTC)
    trend = Trend(
        since=since,
        days=max(1, round(drift.last - drift.since)),
        start=_rounded(drift.start),
        per_day=_rounded(drift.per_day),
        soonest_days=round(drift.soonest, 2),
        latest_days=None if drift.latest is None else round(drift.latest, 2),
    )
    circuit = series.subject if series.kind in OF_CIRCUITS else None
    rates = {name: station.failure_rate(name) for name in group.parts}
    places = dict.fromkeys(filter(None, (station.parts[name].place for name in group.parts)))
    return Finding(
        kind="warning",
        reason="trend",
        cause=cause,
        summary=words.summary(series, drift),
        advice=words.advice(group),
        notes=words.notes(group),
        circuit=circuit,
        string=station.string_of(circuit) if circuit else None,
        point=series.subject if series.kind == "throw" else None,
        track=series.subject if series.kind in ("free", "residual") else None,
        suspects=tuple(
            Suspect(part=name, share=round(rate / sum(rates.values()), 3)) for name, rate in rates.items()
        ),
        place=("; ".join(places) if circuit else series.place) or None,
        series=series.key,
        value=_rounded(drift.value),
        limit=_rounded(drift.limit),
        unit=series.unit,
        trend=trend,
    )


def _worth_telling(old: Incident, new: Finding, at: datetime) -> bool:
    """Markedly nearer, pinned on fewer parts, or still to come after its range has run out."""
    if not old.trend or not new.trend:
        return False
    before, now = old.trend, new.trend
    age = (at - old.last_at) / timedelta(days=1)
    nearer = now.soonest_days <= min(before.soonest_days / 2, before.soonest_days - NOTICEABLE_DAYS)
    if before.days > 4:
        # Of a slow drift, the last hours are not worth counting down.
        nearer = nearer and before.soonest_days >= 3
    outlived = before.latest_days is not None and age > max(before.latest_days, 1) and now.soonest_days >= 1
    narrower = set() < _suspects(new) < _suspects(old)
    return nearer or outlived or narrower


def _same_place(warning: Incident, group: Group) -> bool:
    lead = group.members[0].series
    if lead.kind in OF_CIRCUITS:
        shares = not _suspects(warning).isdisjoint(group.parts)
        return warning.circuit is not None and (
            shares or warning.circuit in group.subjects or not warning.suspects
        )
    return warning.series == lead.key or (lead.kind == "throw" and warning.point == lead.subject)


def _predates(group: Group, ended: Incident) -> bool:
    """A circuit that has not been used since a repair still shows the old drift."""
    if not ended.returned_at or not _same_place(ended, group):
        return False
    return all(
        each.drift.last * DAY_S <= ended.returned_at.timestamp() for each in group.members if each.warns
    )


def _suspects(finding: Finding) -> set[str]:
    return {each.part for each in finding.suspects}


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")

"""The record as one HTML file that needs no other."""

import re
from datetime import UTC, date, datetime
from pathlib import Path

import sqlalchemy as sa

from bmrc_core.amounts import amount
from bmrc_core.printing import page_template
from bmrc_core.series import Series
from bmrc_core.station import Station
from bmrc_journal.record.figures import Line, TrackLines, day_period, figures
from bmrc_journal.series.reading import SeriesReader

MOST_GAPS = 3


def file_stem(station: Station) -> str:
    return re.sub(r"[^\w-]", "_", station.id)[:50]


def file_name(station: Station, day: date) -> str:
    return f"{file_stem(station)}-{day}.html"


def daily_record(
    db: sa.Connection, station: Station, day: date, language: str, now: datetime | None = None
) -> str:
    """`day` is local. One that has not ended is recorded up to `now`."""
    now = now or datetime.now(UTC)
    start, end = day_period(day)
    until = max(start, min(end, now))
    tracks, others = figures(SeriesReader(db, station.id), station, (start, until))
    of_tracks = (line for each in tracks for line in (each.generator, each.free, each.residual) if line)
    lines = {line.series.key: line for line in (*others, *of_tracks)}.values()

    def say(en: str, uk: str) -> str:
        return uk if language == "uk" else en

    def number(value: float, places: int | None = None) -> str:
        shown = float(f"{value:.4g}") if abs(value) < 1_000 else round(value)
        return amount(shown if places is None else value, places=places).pick(language).replace("-", "−")

    def norm(series: Series) -> str:
        low, high = series.low, series.high
        if low is not None and high is not None:
            return f"{number(low)} … {number(high)}"
        return f"≥ {number(low)}" if low is not None else "" if high is None else f"≤ {number(high)}"

    def clock(time: datetime) -> str:
        return "24:00" if time == end else f"{time.astimezone():%H:%M}"

    def gaps(line: Line) -> str:
        if line.day is None:
            return say("no data all day", "немає даних за добу")
        spans = [f"{clock(since)}–{clock(to)}" for since, to in line.gaps[:MOST_GAPS]]
        if more := len(line.gaps[MOST_GAPS:]):
            spans.append(say(f"and {more} more", f"і ще {more}"))
        lead = say("gaps within", "пропуски в межах") if line.rough else say("no data", "немає даних")
        return f"{lead} {', '.join(spans)}" if spans else ""

    def track_gaps(track: TrackLines) -> str:
        own = gaps(track.receiver)
        notes = [own] if own else []
        if not own and (free := gaps(track.free)):
            notes.append(f"{say('free level', 'вільне коло')}: {free}")
        if track.generator and (generator := gaps(track.generator)) not in ("", own):
            notes.append(f"{say('generator', 'генератор')}: {generator}")
        return "; ".join(notes)

    return page_template(Path(__file__).with_name("record.html")).render(
        language=say("en", "uk"),
        station=station,
        day=f"{day:%d.%m.%Y}" if language == "uk" else str(day),
        zone=f"{start:%Z}",
        unfinished=clock(until) if until < end else None,
        made=f"{now.astimezone():{say('%F', '%d.%m.%Y')} %H:%M}",
        tracks=tracks,
        others=others,
        departures=sum(line.departs for line in lines),
        incomplete=sum(map(bool, (*map(gaps, others), *map(track_gaps, tracks)))),
        say=say,
        number=number,
        norm=norm,
        gaps=gaps,
        track_gaps=track_gaps,
    )

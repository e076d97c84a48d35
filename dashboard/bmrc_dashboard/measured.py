"""The rows of the measurements page: each live value or track circuit, with what stands against it."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from bmrc_core.incidents import Incident
from bmrc_core.series import BATTERY, Series, key_of
from bmrc_core.tracks.plan import Track
from bmrc_dashboard.i18n import N_
from bmrc_dashboard.labels import BANDS, SENSOR_FAULTS
from bmrc_dashboard.live_view import StationView
from bmrc_dashboard.overview import TONES
from bmrc_dashboard.pictures.limits import Limits

WORKINGS = ("amps", "pickup", "throw")


class Reading(NamedTuple):
    """A value now, with the tone and the untranslated word for how it stands."""

    value: float | None
    tone: str
    word: str


class Value(NamedTuple):
    series: Series
    reading: Reading
    trouble: Incident | None


class End(NamedTuple):
    """A track circuit's generator or receiver. `key` is the series to plot."""

    key: str
    value: float | None
    limits: Limits


class TrackRow(NamedTuple):
    track: Track
    # As its relay shows. None is unknown.
    occupied: bool | None
    generator: End | None
    receiver: End
    trouble: Incident | None

    @property
    def tone(self) -> str:
        heard = self.occupied is not None and self.receiver.value is not None
        return self.trouble.severity if self.trouble else "ok" if heard else "unknown"


UNHEARD = Reading(None, "unknown", N_("No reading"))


def reading_of(view: StationView, series: Series, trouble: Incident | None = None) -> Reading | None:
    """None for a series that has no present value, such as a point's throw time."""
    if series.key == BATTERY:
        if view.battery_v is None:
            return UNHEARD
        value, band = view.battery_v, "low" if view.battery_low else "normal"
    elif series.kind != "measurement":
        return None
    elif (heard := view.measurements.get(series.subject)) is None:
        return UNHEARD
    elif heard.fault:
        return Reading(None, "unknown", SENSOR_FAULTS[heard.fault])
    elif heard.value is None:
        return Reading(None, "ok", N_("Switched off"))
    elif heard.band is None:
        return Reading(heard.value, "unknown", N_("Not judged yet"))
    else:
        value, band = heard.value, heard.band
    if band == "normal" and series.departs(value):
        return Reading(value, "unknown", N_("Not judged yet"))
    if band == "normal" and trouble and trouble.trend:
        return Reading(value, "low", N_("Drifting"))
    tone = "ok" if band == "normal" else "low" if band.startswith("warn") else "medium"
    if band == "normal" and (series.low, series.warn_low, series.warn_high, series.high) == (None,) * 4:
        return Reading(value, tone, N_("No limits are set"))
    return Reading(value, tone, BANDS[band])


def values(view: StationView, every: Mapping[str, Series], troubles: Mapping[str, Incident]) -> list[Value]:
    """Worst first. The battery is listed once, though a measurement may share its channel."""
    if not (station := view.station):
        return []
    keys = [
        *(() if station.battery_gauge else (BATTERY,)),
        *(key_of("measurement", n) for n in station.measurements),
    ]
    rows = [
        Value(every[key], reading_of(view, every[key], troubles.get(key)) or UNHEARD, troubles.get(key))
        for key in keys
        if key in every
    ]
    return sorted(rows, key=lambda row: TONES.index(row.reading.tone))


def tracks(view: StationView, troubles: Mapping[str, Incident]) -> list[TrackRow]:
    """Those with an incident first. A level is not judged here: a train nearby lowers it lawfully."""
    blamed = {each.track: each for each in reversed(view.incidents) if each.active}

    def level(gauge: str) -> float | None:
        heard = view.measurements.get(gauge)
        return max(heard.value, 0) if heard and heard.value is not None else None

    rows = []
    for name, track in view.station.tracks.items() if view.station else ():
        contact, spec = view.inputs.get(track.spec.relay), track.spec
        occupied = None if contact is None else contact == track.occupied_when
        key = key_of("residual" if occupied else "free", name)
        limits = Limits(high=spec.residual_v) if occupied else Limits(low=spec.min_v, high=spec.max_v)
        receiver, generator = End(key, level(track.receiver), limits), None
        if track.generator:
            fed = key_of("measurement", track.generator)
            generator = End(fed, level(track.generator), Limits(high=track.generator_v))
        own = (key_of("free", name), key_of("residual", name), generator.key if generator else "")
        trouble = blamed.get(name) or next((troubles[each] for each in own if each in troubles), None)
        rows.append(TrackRow(track, occupied, generator, receiver, trouble))
    return sorted(rows, key=lambda row: TONES.index(row.tone))


def workings(
    every: Mapping[str, Series], first: Iterable[str | None], recorded: Collection[str]
) -> list[Series]:
    """Currents, pick-up times and throw times: `first` in its order, then those that have a history."""
    rank = {key: place for place, key in enumerate(dict.fromkeys(first))}
    rows = (each for each in every.values() if each.kind in WORKINGS)
    return sorted(rows, key=lambda each: (rank.get(each.key, len(rank)), each.key not in recorded))


def through_suspects(view: StationView, incidents: Iterable[Incident]) -> list[str]:
    """The currents of the circuits that hold every suspect of a warning, which names only one of them."""
    if not (station := view.station):
        return []
    return [
        key_of("amps", name)
        for each in incidents
        if each.suspects and each.string
        for name, spec in station.circuits.items()
        if station.string_of(name) == each.string and all(one.part in spec.parts for one in each.suspects)
    ]


def matches(query: str, *texts: str) -> bool:
    searched = " ".join(texts).casefold() if query else ""
    return all(word in searched for word in query.casefold().split())


def series_matches(query: str, series: Series) -> bool:
    return matches(query, series.title.uk, series.title.en, series.key, series.place, *series.parts)

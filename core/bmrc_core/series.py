"""The quantities of a station that are kept over time, each with its limits."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from bmrc_core import gauge_words
from bmrc_core.amounts import unit_text
from bmrc_core.messages import Text
from bmrc_core.points.plan import POSITIONS, PointPlan
from bmrc_core.station import Station
from bmrc_core.strings import SS

Kind = Literal["measurement", "battery", "amps", "pickup", "throw", "free", "residual"]

BATTERY = "battery"
# Currents are kept as they would be at this voltage.
RATED_V = 24.0

_HELD = ("measurement", "battery", "free")
_UNITS = {"battery": "V", "amps": "A", "pickup": "ms", "throw": "s", "free": "V", "residual": "V"}
_POSITIONS_UK = {"plus": "плюс", "minus": "мінус"}


@dataclass(frozen=True, slots=True)
class Series:
    kind: Kind
    # The measurement, circuit, point or track circuit, as the station file calls it.
    subject: str
    key: str
    title: Text
    unit: str
    low: float | None = None
    high: float | None = None
    warn_low: float | None = None
    warn_high: float | None = None
    place: str = ""
    # A circuit's parts, from plus to minus.
    parts: tuple[str, ...] = ()
    # False where traffic moves the value, so that its drift means nothing.
    trended: bool = True

    def unit_in(self, language: str) -> str:
        return unit_text(self.unit).pick(language)

    def departs(self, value: float) -> bool:
        return (self.low is not None and value < self.low) or (self.high is not None and value > self.high)


def key_of(kind: Kind, *names: str) -> str:
    """Such as `amps:<circuit>` or `throw:<point>:plus`."""
    return ":".join((kind, *names))


def is_held(key: str) -> bool:
    """Whether a value stands until the next. The others are single readings, one for each working."""
    return key.partition(":")[0] in _HELD


def unit_of(key: str) -> str:
    """Empty for a measurement, which has its own."""
    return _UNITS.get(key.partition(":")[0], "")


def at_rated_voltage(amps: float, battery_v: float | None) -> float:
    """A string is a resistance across the battery, so its current is in proportion to the voltage."""
    return amps * RATED_V / battery_v if battery_v else amps


def catalogue(station: Station) -> dict[str, Series]:
    """By key. A large station has thousands, so keep the result."""
    every = (
        *_battery(station),
        *_measurements(station),
        *_tracks(station),
        *_throws(station),
        *_circuits(station),
    )
    return {series.key: series for series in every}


def _battery(station: Station) -> Iterator[Series]:
    if station.battery:
        title = Text(uk="Напруга батареї", en="Battery voltage")
        yield Series("battery", BATTERY, BATTERY, title, "V", low=station.battery.low_v)


def _measurements(station: Station) -> Iterator[Series]:
    receivers = {track.receiver for track in station.tracks.values()}
    for name, spec in station.gauges.items():
        yield Series(
            "measurement",
            name,
            key_of("measurement", name),
            gauge_words.title(name, spec),
            spec.unit,
            low=spec.low,
            high=spec.high,
            warn_low=spec.warn_low,
            warn_high=spec.warn_high,
            place=spec.place,
            trended=name not in receivers,
        )


def _tracks(station: Station) -> Iterator[Series]:
    for name, spec in station.track_circuits.items():
        title = Text(uk=f"Рівень вільного рейкового кола {name}", en=f"Free level of track circuit {name}")
        yield Series("free", name, key_of("free", name), title, "V", spec.min_v, spec.max_v, place=spec.place)
        title = Text(uk=f"Залишкова напруга рейкового кола {name}", en=f"Residual of track circuit {name}")
        key = key_of("residual", name)
        yield Series("residual", name, key, title, "V", high=spec.residual_v, place=spec.place)


def _throws(station: Station) -> Iterator[Series]:
    for name, spec in station.points.items():
        limit = PointPlan(station, name).throw_s
        for to in POSITIONS:
            title = Text(
                uk=f"Час переведення стрілки {name} у {_POSITIONS_UK[to]}",
                en=f"Throw time of point {name} to {to}",
            )
            yield Series("throw", name, key_of("throw", name, to), title, "s", high=limit, place=spec.place)


def _circuits(station: Station) -> Iterator[Series]:
    for name, spec in station.circuits.items():
        sensor, parts = station.sensors[spec.sensor], spec.parts
        place = ", ".join(dict.fromkeys(filter(None, (station.parts[part].place for part in parts))))
        title = Text(uk=f"Робочий струм кола {name}", en=f"Working current of circuit {name}")
        key = key_of("amps", name)
        yield Series("amps", name, key, title, "A", low=sensor.present_a, place=place, parts=parts)
        title = Text(uk=f"Час спрацювання кола {name}", en=f"Pick-up time of circuit {name}")
        key, rule = key_of("pickup", name), station.rule(sensor.string)
        # These wait for points to go over, or for a time delay.
        own = rule.id != SS and not rule.trigger
        yield Series(
            "pickup", name, key, title, "ms", high=rule.deadline_ms, place=place, parts=parts, trended=own
        )

"""Makes up a station's past from the ageing models, and writes it to an archive."""

from collections.abc import Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bmrc_core.logic import DIAGNOSIS
from bmrc_core.series import RATED_V, Series, catalogue, is_held
from bmrc_core.station import Channel, Station
from bmrc_journal import database
from bmrc_journal.archive import Archive
from bmrc_journal.series.summary import HOUR_MS, Summary, hour_of, time_of
from bmrc_journal.series.writing import SeriesWriter
from bmrc_simulator import ageing
from bmrc_simulator.ageing import Array, Weather
from bmrc_simulator.analogue import healthy
from bmrc_simulator.point_machine import USUAL_SHARE
from bmrc_simulator.wiring import Wiring

# The hours between workings. Few, since a station has hundreds of circuits and the demo must start at once.
THROW_EVERY_H, CIRCUIT_EVERY_H, DRIFTING_EVERY_H = 8, 96, 6
# A drifting series has worn this far by the end, where 1 is its limit.
WORN = 0.68
# The weather is the same whatever the date, or a season could hide the wear that the past is made to show.
LAST_DAY_OF_YEAR = 230


class Drifting(NamedTuple):
    """A series that has been wearing for this many days."""

    key: str
    days: float = 60


def fill_past(
    location: str | Path,
    station: Station,
    now: datetime,
    drifting: Collection[Drifting] = (),
    *,
    days: int = 120,
    usual: Mapping[str, float] | None = None,
    only: Collection[str] | None = None,
    seed: int = 1,
) -> dict[str, float]:
    """Call it before the journal starts. `usual` overrides healthy values, by key.

    Returns each series' last value, from which the live simulation should go on.
    """
    chance, first = np.random.default_rng(seed), hour_of(now) - 24 * days
    sky = ageing.weather(chance, days, LAST_DAY_OF_YEAR - days)
    starts = [time_of((first + hour) * HOUR_MS) for hour in range(sky.hours)]
    wearing, values = dict(drifting), usual_values(station) | dict(usual or {})
    last: dict[str, float] = {}
    engine = database.open_writer(database.locate(location))
    try:
        with engine.begin() as db:
            Archive(db, station.id).load(station.name)
            writer = SeriesWriter(db, station.id)
            for key, series in catalogue(station).items():
                if key not in values or (only is not None and key not in only):
                    continue
                worn = np.zeros(sky.hours)
                if key in wearing:
                    # The same for every series, as when one contact is in several circuits.
                    same = np.random.default_rng(seed)
                    worn = WORN * ageing.wear(same, sky.hours, days - wearing[key], wearing[key], 1.5)
                hourly = modelled(series, values[key], chance, sky, worn)
                hours = _hours(series, hourly.tolist(), starts, key in wearing)
                writer.add_hours(_source(station, series), key, hours)
                last[key] = hours[-1].mean
    finally:
        engine.dispose()
    return last


def usual_values(station: Station) -> dict[str, float]:
    """What the simulator gives when all is well. Pick-up times and residual levels have no model."""
    wiring, found = Wiring(station), {}
    for key, series in catalogue(station).items():
        if series.kind == "amps":
            found[key] = wiring.chains[series.subject].working_a * RATED_V / wiring.rated_v
        elif series.kind == "battery":
            found[key] = wiring.rated_v
        elif series.kind == "throw" and series.high:
            found[key] = USUAL_SHARE * series.high
        elif series.kind == "free" and series.low and series.high:
            found[key] = (series.low + series.high) / 2
        elif series.kind == "measurement" and series.trended:
            found[key] = healthy(station.gauges[series.subject])
    return found


def modelled(series: Series, usual: float, chance: Generator, sky: Weather, worn: Array) -> Array:
    """Each hour's value. A measurement of no known nature swings with the temperature."""
    limit = next((each for each in (series.low, series.high) if each is not None), 0.8 * usual)
    match series.kind:
        case "amps":
            return usual * ageing.current(chance, sky, worn) * chance.normal(1, 0.01, sky.hours)
        case "battery":
            return usual * ageing.battery(chance, sky, worn, limit / usual)
        case "throw":
            return usual * ageing.throw_time(chance, sky, worn, limit / usual)
        case "free":
            return usual * ageing.track_level(chance, sky, worn, limit / usual)
    swing = 0.008 * (sky.outdoors_c - 8) + 0.03 * ageing.wander(chance, sky.hours, 24)
    return usual + (limit - usual) * (swing + worn)


def _hours(series: Series, values: list[float], starts: list[datetime], drifting: bool) -> list[Summary]:
    if is_held(series.key):
        edges = zip(starts, [values[0], *values], values, strict=False)
        return [Summary(start, min(a, b), (a + b) / 2, max(a, b), 3600) for start, a, b in edges]
    every = DRIFTING_EVERY_H if drifting else THROW_EVERY_H if series.kind == "throw" else CIRCUIT_EVERY_H
    used = range((len(values) - 1) % every, len(values), every)
    return [Summary(starts[hour], values[hour], values[hour], values[hour], 1) for hour in used]


def _source(station: Station, series: Series) -> str:
    if series.kind == "measurement":
        return Channel.parse(station.gauges[series.subject].at).node
    return (
        Channel.parse(station.battery.at).node if series.kind == "battery" and station.battery else DIAGNOSIS
    )

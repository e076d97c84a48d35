"""One modelled series before the journal's own review, with no chips or archive, so that years are quick."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bmrc_cli.ageing.past import modelled
from bmrc_core.incidents import Incident
from bmrc_core.messages import Text
from bmrc_core.series import Kind, Series, catalogue, key_of
from bmrc_core.station import Station, load_station
from bmrc_journal.book import Book
from bmrc_journal.trends.history import DAYS, DAYS_BY_HOUR
from bmrc_journal.trends.outlook import DAY_S, History, Values
from bmrc_journal.trends.review import Review
from bmrc_simulator import ageing
from bmrc_simulator.ageing import Array
from bmrc_simulator.circuits import PICK_UP
from bmrc_simulator.demo import demo_station_path

# Of the hours, those with a wild value; and the most that an adjustment moves a series. Of its room.
WILD, ADJUSTED = 0.003, 0.25
# To save time, less often than the journal looks. It comes round to every hour of the day.
LOOK_EVERY_H = 7


class Case(NamedTuple):
    kind: Kind
    usual: float
    fails_at: float
    # The share of the hours that have a value.
    used: float = 1
    # The shortest and the longest time from the onset of wear to the limit.
    days: tuple[float, float] = (30, 240)


CASES = {
    "Corroding contact": Case("amps", 0.2, 0.2 * PICK_UP, used=1 / 6),
    "The same, used twice a week": Case("amps", 0.2, 0.2 * PICK_UP, used=1 / 84),
    "Sagging battery": Case("battery", 26.4, 21.6),
    "The same, in 12 to 72 hours": Case("battery", 26.4, 21.6, days=(0.5, 3)),
    "Slowing point": Case("throw", 3.5, 8, used=1 / 6),
    "Wet ballast": Case("free", 0.7, 0.4),
}


@dataclass(frozen=True)
class Outcome:
    # In days from the start. None if it did not fail.
    failed: float | None
    # Each as it was opened.
    warnings: list[Incident]

    @property
    def lead(self) -> float | None:
        """Days from the warning to the failure."""
        if self.failed is None or not self.warnings:
            return None
        return self.failed - self.warnings[0].opened_at.timestamp() / DAY_S

    @property
    def in_range(self) -> bool:
        if self.lead is None or not (trend := self.warnings[0].trend):
            return False
        return trend.soonest_days <= self.lead <= (np.inf if trend.latest_days is None else trend.latest_days)


def healthy_year(case: Case, seed: int) -> Outcome:
    """With two outages of the monitor, wild values and one adjustment."""
    chance = np.random.default_rng([seed, 0])
    sky = ageing.weather(chance, 365, chance.uniform(0, 365))
    values = modelled(_series(case), case.usual, chance, sky, np.zeros(sky.hours))
    values[chance.integers(sky.hours) :] += chance.uniform(-ADJUSTED, ADJUSTED) * (case.fails_at - case.usual)
    known = chance.random(sky.hours) < case.used
    for start in chance.integers(sky.hours, size=2):
        known[start : start + chance.integers(24, 15 * 24)] = False
    return Outcome(None, _follow(case, _with_wild(case, chance, values), known, 0, sky.hours))


def wearing_out(case: Case, seed: int) -> Outcome:
    """It fails at the first value past the limit, whether wear or weather takes it there."""
    chance = np.random.default_rng([seed, 1])
    onset, days = chance.uniform(20, 200), float(np.exp(chance.uniform(*np.log(case.days))))
    sky = ageing.weather(chance, int(onset + 2 * days + 30), chance.uniform(0, 365))
    worn = np.minimum(ageing.wear(chance, sky.hours, onset, days, chance.uniform(1, 3)), 3)
    values = modelled(_series(case), case.usual, chance, sky, worn)
    known = chance.random(sky.hours) < case.used
    failed = int(np.argmax(known & ((values - case.fails_at) * (case.usual - case.fails_at) < 0)))
    return Outcome(
        failed / 24, _follow(case, _with_wild(case, chance, values), known, int(24 * onset), failed)
    )


def history_of(hours: Array, values: Array, end: int) -> History:
    """As the archive would give it at hour `end`, from the numbers of the known hours and their values."""
    first, recent, last = np.searchsorted(hours, (end - 24 * DAYS, end - 24 * DAYS_BY_HOUR, end))
    times = (hours + 0.5) / 24
    by_hour = Values(times[recent:last], values[recent:last])
    if first == last:
        return History(by_hour, by_hour)
    starts = np.unique(np.searchsorted(hours[first:last], np.arange(end - 24 * DAYS, end, 24)))
    starts = starts[starts < last - first]
    counts, within = np.diff(starts, append=last - first), values[first:last]
    means = np.add.reduceat(within, starts) / counts
    return History(
        Values(np.add.reduceat(times[first:last], starts) / counts, means),
        by_hour,
        float(np.median(means - np.minimum.reduceat(within, starts))),
        float(np.median(np.maximum.reduceat(within, starts) - means)),
    )


def _follow(case: Case, values: Array, known: np.ndarray, first: int, end: int) -> list[Incident]:
    station, series, book = _station(), _series(case), Book("trial", "Trial", "trial")
    hours, values = np.flatnonzero(known).astype(float), values[known]
    for hour in range(first, end, 1 if case.days[1] < 10 else LOOK_EVERY_H):
        review, at = Review(station), datetime.fromtimestamp(3600 * hour, UTC)
        review.look(book, series, history_of(hours, values, hour), at)
        review.conclude(book, lambda: book.versions, at)
    return [each for each in book.versions if each.active and (each.count == 1 or _reopened(book, each))]


def _reopened(book: Book, version: Incident) -> bool:
    return not book.versions[book.versions.index(version) - 1].active


def _with_wild(case: Case, chance: Generator, values: Array) -> Array:
    wild = (chance.random(len(values)) < WILD) * chance.uniform(-1, 1, len(values))
    return values + wild * (case.fails_at - case.usual)


@cache
def _station() -> Station:
    return load_station(demo_station_path())


@cache
def _series(case: Case) -> Series:
    if case.kind == "amps":
        circuit = next(each for each in catalogue(_station()).values() if each.kind == "amps")
        return replace(circuit, low=case.usual / 2.2)
    series = Series(case.kind, "1", key_of(case.kind, "1"), Text(uk="Ряд", en="Series"), "")
    return (
        replace(series, high=case.fails_at)
        if case.fails_at > case.usual
        else replace(series, low=case.fails_at)
    )

"""How many of each type one store needs, for one station or several."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

from bmrc_core.errors import InputError
from bmrc_core.parts import DEFAULT_RATES
from bmrc_workshop.spares.failures import Tally
from bmrc_workshop.spares.inventory import Inventory, Unit, stock_key
from bmrc_workshop.spares.rates import Rate

MILLION = 1e6
MOST_STOCK = 100_000
# Per million hours. Beyond these a rate is a slip, and the arithmetic would overflow.
LEAST_RATE, MOST_RATE = 1e-12, 1e6

_USUAL_SPELLING = {stock_key(name): name for name in DEFAULT_RATES}


class Experience(NamedTuple):
    """One station, and what its archive shows."""

    station: str
    inventory: Inventory
    hours: float
    tally: Tally


@dataclass(frozen=True)
class Line:
    """One type. Rates are per million hours, and a risk is that of this type running out."""

    type: str
    units: int
    unit_hours: float
    replaced: int
    named: int
    shared: float
    assumed_rate: float
    rate: float
    rate_low: float
    rate_high: float
    expected_failures: float
    stock_per_type: int
    risk_per_type: float
    stock_whole_store: int
    risk_whole_store: float


class Total(NamedTuple):
    stock: int
    # That any type runs out.
    store_risk: float


@dataclass(frozen=True)
class Stock:
    risk: float
    hours: float
    types: list[Line]
    per_type: Total
    whole_store: Total


class Level(NamedTuple):
    stock: int
    risk: float


class _Shelf:
    """One type's stock as it grows, with the chance that it lasts, and that one more would."""

    def __init__(self, cover: Iterator[float]) -> None:
        self._cover = cover
        self.stock, self.lasts, self.with_one_more = 0, next(cover), next(cover)

    def add(self) -> None:
        if self.stock == MOST_STOCK:
            raise InputError(f"a type needs over {MOST_STOCK:,} spares; check the rates and the period")
        self.stock, self.lasts, self.with_one_more = self.stock + 1, self.with_one_more, next(self._cover)

    @property
    def level(self) -> Level:
        return Level(self.stock, 1 - self.lasts)


def levels(covers: Sequence[Iterator[float]], risk: float) -> tuple[list[Level], list[Level]]:
    """Stocks that hold each type to `risk`, and stocks that hold the whole store to it."""
    shelves = [_Shelf(cover) for cover in covers]
    for shelf in shelves:
        while shelf.lasts < 1 - risk:
            shelf.add()
    per_type = [shelf.level for shelf in shelves]
    while prod(shelf.lasts for shelf in shelves) < 1 - risk:
        max(shelves, key=lambda shelf: shelf.with_one_more / shelf.lasts).add()
    return per_type, [shelf.level for shelf in shelves]


def plan_stock(stations: Sequence[Experience], risk: float, hours: float) -> Stock:
    fleets: dict[str, list[Unit]] = {}
    unit_hours: dict[str, float] = {}
    for station in stations:
        for unit in station.inventory.units:
            key = stock_key(unit.type)
            fleets.setdefault(key, []).append(unit)
            unit_hours[key] = unit_hours.get(key, 0) + station.hours * unit.watched
    tallies = [station.tally for station in stations]
    seen = [_Seen.of(key, fleet, unit_hours[key], tallies) for key, fleet in fleets.items()]
    per_type, whole = levels([each.rate.cover(each.units * hours / MILLION) for each in seen], risk)
    lines = [each.line(hours, *two) for each, *two in zip(seen, per_type, whole, strict=True)]
    lines.sort(key=lambda line: (-line.expected_failures, line.type))
    return Stock(risk, hours, lines, _total(per_type), _total(whole))


def _total(shelves: Sequence[Level]) -> Total:
    return Total(sum(each.stock for each in shelves), 1 - prod(1 - each.risk for each in shelves))


class _Seen(NamedTuple):
    """The first fields of a `Line`."""

    type: str
    units: int
    unit_hours: float
    replaced: int
    named: int
    shared: float
    assumed_rate: float

    @staticmethod
    def of(key: str, fleet: Sequence[Unit], unit_hours: float, tallies: Sequence[Tally]) -> "_Seen":
        name = _USUAL_SPELLING.get(key) or Counter(unit.type for unit in fleet).most_common(1)[0][0]
        assumed = sum(unit.assumed_rate for unit in fleet) / len(fleet)
        if not LEAST_RATE <= assumed <= MOST_RATE:
            raise InputError(
                f"type {name!r}: its failure rate of {assumed:g} per million hours in the station file "
                f"is not from {LEAST_RATE:g} to {MOST_RATE:g}"
            )
        return _Seen(
            name,
            len(fleet),
            unit_hours,
            sum(tally.replaced[key] for tally in tallies),
            sum(tally.named[key] for tally in tallies),
            sum(tally.shared.get(key, 0.0) for tally in tallies),
            assumed,
        )

    @property
    def rate(self) -> Rate:
        failures = self.replaced + self.named + self.shared
        return Rate.after(self.assumed_rate, failures, self.unit_hours / MILLION)

    def line(self, hours: float, per_type: Level, whole: Level) -> Line:
        rate = self.rate
        expected = rate.mean * self.units * hours / MILLION
        return Line(*self, rate.median, *rate.interval, expected, *per_type, *whole)

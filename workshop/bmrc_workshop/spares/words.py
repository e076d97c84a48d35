"""The comparison and the stock as tables and sentences, in English and Ukrainian."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple

from bmrc_core.amounts import with_decimal_mark
from bmrc_core.export import Value
from bmrc_workshop.spares.rates import CONFIDENCE
from bmrc_workshop.spares.reserve import Reserve
from bmrc_workshop.spares.stock import Experience, Stock

SHORT_ARCHIVE_HOURS = 30 * 24
UNKNOWN_SHOWN = 10

Table = tuple[list[str], list[list[Value]]]

# English, then Ukrainian.
_WORDS = {
    "reserve_columns": (
        "Reserve|Units in all|Failure probability|Times safer",
        "Резерв|Усього одиниць|Імовірність відмови|Виграш, разів",
    ),
    "none": ("None", "Без резерву"),
    "hot": ("A hot spare for each unit", "Навантажений, для кожної одиниці"),
    "cold": ("Shared cold spares", "Ненавантажений, спільний"),
    "given": (
        "Working units: {}. Shared spares: {}. Rate: {} per hour. Period: {} h.",
        "Робочих одиниць: {}. Спільних запасних: {}. Інтенсивність відмов: {} за годину. Період: {} год.",
    ),
    "per_million": (
        "Warning: --rate is per hour, so a unit would last {} h. "
        "If it is per million hours, as in a station file, give --rate {}.",
        "Увага: --rate задають за годину, тож одиниця працювала б {} год. "
        "Якщо це на мільйон годин, як у файлі станції, вкажіть --rate {}.",
    ),
    "title": (
        "Spares for {} h between deliveries, at a risk of {}% of running out",
        "Запас на {} год між поставками, ризик нестачі {}%",
    ),
    "columns": (
        "Type|In use|Failures|Assumed|Rate|{}% interval|Stock A|Stock B",
        "Тип|У роботі|Відмов|Припущення|Оцінка|Інтервал {}%|Запас А|Запас Б",
    ),
    "file_columns": (
        "Type|In use|Unit-hours in the archive|Replaced|Named by a verdict|Share of group verdicts|"
        "Assumed rate, per million h|Rate, per million h|{0}% interval, from|{0}% interval, to|"
        "Expected failures|Stock A (risk per type)|Type's risk with A|Stock B (risk for the whole store)|"
        "Type's risk with B",
        "Тип|У роботі|Напрацювання в архіві, год|Замінено|Названо у висновку|Частка групових висновків|"
        "Припущена інтенсивність, на млн год|Оцінка інтенсивності, на млн год|Інтервал {0}%, від|"
        "Інтервал {0}%, до|Очікувано відмов|Запас А (ризик для типу)|Ризик типу із запасом А|"
        "Запас Б (ризик для всього складу)|Ризик типу із запасом Б",
    ),
    "fuse": ("fuse", "запобіжник"),
    "button": ("button", "кнопка"),
    "relay": ("relay", "реле"),
    "per_type": (
        "Stock A holds each type to {}%. Pieces: {}. The risk that some type runs out is {}%.",
        "Запас А: ризик до {}% для кожного типу окремо. Штук: {}. Ризик, що забракне хоч одного типу: {}%.",
    ),
    "whole_store": (
        "Stock B holds the whole store to {}%. Pieces: {}. The risk that some type runs out is {}%.",
        "Запас Б: ризик до {}% для всього складу. Штук: {}. Ризик, що забракне хоч одного типу: {}%.",
    ),
    "unit": ("Rates are failures per million hours.", "Інтенсивності подано у відмовах на мільйон годин."),
    "assumed": (
        "No archive covers these stations: the rates are assumed, not measured.",
        "Архіву цих станцій немає: інтенсивності припущені, а не виміряні.",
    ),
    "absent": ("{}: no archive covers it.", "{}: в архіві даних немає."),
    "covered": ("{}: the archive covers {} h.", "{}: архів охоплює {} год."),
    "short": (
        "{}: that is under 30 days. If its failures were tests, leave them out with --since.",
        "{}: це менше за 30 діб. Якщо відмови були випробуваннями, відкиньте їх через --since.",
    ),
    "unplaced": (
        "{}: not counted, incidents with no part named or replaced: {}.",
        "{}: не враховано інцидентів без названого чи заміненого елемента: {}.",
    ),
    "without_failure": (
        "{}: not counted, parts replaced with no failure, as after a warning: {}.",
        "{}: не враховано замін без відмови, як-от після попередження: {}.",
    ),
    "unknown": (
        "{}: not counted, replaced but not in the station file: {}.",
        "{}: не враховано замінене, чого немає у файлі станції: {}.",
    ),
}


def say(key: str, language: str, *values: object) -> str:
    shown = (figure(value, language) if isinstance(value, float) else value for value in values)
    return _WORDS[key][language == "uk"].format(*shown)


def figure(value: float, language: str, digits: int = 3) -> str:
    text = f"{value:.0f}" if 10 ** (digits - 1) <= value < 1e9 else f"{value:.{digits}g}"
    return with_decimal_mark(text, language)


def reserve_sheet(reserves: Sequence[Reserve], language: str) -> Table:
    rows: list[list[Value]] = [[say(each.scheme, language), *each[1:]] for each in reserves]
    return say("reserve_columns", language).split("|"), rows


def reserve_table(reserves: Sequence[Reserve], language: str) -> Table:
    headings, rows = reserve_sheet(reserves, language)
    return headings, [[figure(v, language, 4) if isinstance(v, float) else v for v in row] for row in rows]


def stock_sheet(stock: Stock, language: str) -> Table:
    rows: list[list[Value]] = [[_type(line.type, language), *astuple(line)[1:]] for line in stock.types]
    return say("file_columns", language, 100 * CONFIDENCE).split("|"), rows


def stock_table(stock: Stock, language: str) -> Table:
    rows: list[list[Value]] = [
        [
            _type(line.type, language),
            line.units,
            figure(round(line.replaced + line.named + line.shared, 2), language),
            figure(line.assumed_rate, language, 2),
            figure(line.rate, language, 2),
            f"{figure(line.rate_low, language, 2)}–{figure(line.rate_high, language, 2)}",
            line.stock_per_type,
            line.stock_whole_store,
        ]
        for line in stock.types
    ]
    return say("columns", language, 100 * CONFIDENCE).split("|"), rows


def stock_title(stock: Stock, language: str) -> str:
    return say("title", language, stock.hours, 100 * stock.risk)


def stock_notes(stock: Stock, stations: Sequence[Experience], language: str) -> Iterator[str]:
    for key, total in (("per_type", stock.per_type), ("whole_store", stock.whole_store)):
        yield say(key, language, 100 * stock.risk, total.stock, 100.0 * total.store_risk)
    yield say("unit", language)
    if not any(map(has_evidence, stations)):
        yield say("assumed", language)
        return
    for station in stations:
        yield from _station_notes(station, language)


def has_evidence(station: Experience) -> bool:
    return station.hours > 0 or _has_failures(station)


def _has_failures(station: Experience) -> bool:
    return bool(station.tally.replaced or station.tally.named or station.tally.shared)


def _station_notes(station: Experience, language: str) -> Iterator[str]:
    name, tally = station.station, station.tally
    yield say("covered" if has_evidence(station) else "absent", language, name, station.hours)
    if _has_failures(station) and station.hours < SHORT_ARCHIVE_HOURS:
        yield say("short", language, name)
    unknown = "; ".join(f"{text} ({times})" for text, times in tally.unknown.most_common(UNKNOWN_SHOWN))
    unknown += "; …" if len(tally.unknown) > UNKNOWN_SHOWN else ""
    left_out = {"unplaced": tally.unplaced, "without_failure": tally.without_failure, "unknown": unknown}
    yield from (say(key, language, name, what) for key, what in left_out.items() if what)


def _type(name: str, language: str) -> str:
    return say(name, language) if name in ("fuse", "button", "relay") else name

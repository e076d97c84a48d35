"""A warning's words."""

from collections.abc import Sequence
from math import ceil, floor

from bmrc_core.amounts import amount
from bmrc_core.messages import Text
from bmrc_core.series import Series
from bmrc_journal.trends.causes import OF_CIRCUITS, Group
from bmrc_journal.trends.drift import Drift
from bmrc_journal.trends.outlook import PICKS_UP_AT

# Under this many days, the time is given in hours.
HOURS_BELOW = 3
MOST_NAMED = 8

_ADVICE = {
    "battery": Text(
        uk="Перевірте зарядний пристрій, елементи батареї та її клеми.",
        en="Check the charger, the battery's cells and its terminals.",
    ),
    "throw": Text(
        uk="Очистіть і змастіть подушки стрілки, перевірте тяги, фрикцію і двигун.",
        en="Clean and grease the point's slide chairs, and check its rods, clutch and motor.",
    ),
    "free": Text(
        uk="Перевірте баласт і водовідведення, стикові з'єднувачі, перемички та рівень генератора.",
        en="Check the ballast and its drainage, the rail bonds, the leads and the generator's level.",
    ),
    "residual": Text(
        uk="Перевірте шунтову чутливість і чистоту головок рейок.",
        en="Test the shunt sensitivity, and check that the rail heads are clean.",
    ),
    "supply": Text(
        uk="Так змінюється більшість кіл. Перевірте напругу батареї, запобіжники і шини живлення.",
        en="Most circuits are changing alike. Measure the battery, and check its fuses and busbars.",
    ),
}
_ANY = Text(
    uk="Під час наступного огляду виміряйте це значення приладом і знайдіть причину.",
    en="On the next visit, confirm the value with a meter and look for the cause.",
)


def summary(series: Series, drift: Drift) -> Text:
    when = time_left(drift.soonest, drift.latest)
    uk, en = ("зростає", "is rising") if drift.per_day > 0 else ("знижується", "is falling")
    value, limit = amount(drift.value, series.unit, digits=3), amount(drift.limit, series.unit)
    return Text(
        uk=f"{series.title.uk} {uk}: зараз {value.uk}, межі {limit.uk} може досягти {when.uk.rstrip('.')}.",
        en=f"{series.title.en} {en}: now {value.en}, it may reach the limit of {limit.en} {when.en}.",
    )


def advice(group: Group) -> Text:
    kind = "supply" if group.supply else group.members[0].series.kind
    if kind not in OF_CIRCUITS:
        return _ADVICE.get(kind, _ANY)
    parts = _listed(group.parts)
    return Text(
        uk=f"Під струмом виміряйте спад напруги на контактах і штепселях: {parts.uk}. "
        "Це припущення: нічого не замінюйте без вимірювання.",
        en=f"With current flowing, measure the voltage drop across the contacts and plugs of: {parts.en}. "
        "This is inference: replace nothing before measuring.",
    )


def notes(group: Group) -> tuple[Text, ...]:
    series, drift, _ = group.members[0]
    days = drift.last - drift.since
    count, uk, en, per = (
        (round(days), "дн.", "days", 1) if days >= HOURS_BELOW else (round(24 * days), "год", "hours", 24)
    )
    start, value = amount(drift.start, series.unit, digits=3), amount(drift.value, series.unit, digits=3)
    rate = amount(abs(drift.per_day) / per, series.unit, digits=2)
    found = [
        Text(
            uk=f"За {count} {uk} значення змінилося з {start.uk} до {value.uk}; зараз на {rate.uk} "
            f"за {'добу' if per == 1 else 'годину'}{', і дедалі швидше' * drift.quickening}.",
            en=f"In {count} {en} it has gone from {start.en} to {value.en}, and now moves by {rate.en} "
            f"{'a day' if per == 1 else 'an hour'}{', ever faster' * drift.quickening}.",
        )
    ]
    if series.kind == "amps" and drift.limit != series.low:
        found.append(
            Text(
                uk=f"За межу взято {PICKS_UP_AT:.0%} звичайного струму: нижче реле може не спрацювати.",
                en=f"The limit is {PICKS_UP_AT:.0%} of the usual current: on less, a relay may not pick up.",
            )
        )
    if len(group.subjects) > 1:
        circuits = _listed(group.subjects)
        found.append(
            Text(
                uk=f"Разом змінюються кола: {circuits.uk}.",
                en=f"Circuits that drift together: {circuits.en}.",
            )
        )
    if len(group.subjects) > 1 and group.parts:
        parts = _listed(group.parts)
        found.append(
            Text(
                uk=f"Спільні для них, без тих, що справно працюють в інших колах: {parts.uk}.",
                en=f"The parts that they share, less those that work well in other circuits: {parts.en}.",
            )
        )
    if series.kind == "throw" and len(group.members) > 1:
        found.append(Text(uk="Стрілка сповільнюється в обидва боки.", en="The point is slowing both ways."))
    return tuple(found)


def time_left(soonest: float, latest: float | None) -> Text:
    """Days, rounded outwards."""
    if latest is not None and latest <= 0:
        return Text(uk="будь-коли", en="at any time")
    hourly = (soonest if latest is None else latest) < HOURS_BELOW
    scale, uk, en = (24, "год", "hour") if hourly else (1, "дн.", "day")
    first = max(0, floor(soonest * scale))
    if latest is None and not first:
        return Text(uk="будь-коли", en="at any time")
    last = first if latest is None else max(first + 1, ceil(latest * scale))
    en += "s" * (last != 1)
    if latest is None:
        return Text(uk=f"через {first} {uk} або пізніше", en=f"in {first} {en} or more")
    if not first:
        return Text(uk=f"протягом {last} {uk}", en=f"within {last} {en}")
    return Text(uk=f"через {first}–{last} {uk}", en=f"in {first} to {last} {en}")


def _listed(names: Sequence[str]) -> Text:
    first, more = ", ".join(names[:MOST_NAMED]), len(names) - MOST_NAMED
    return (
        Text(uk=f"{first} та ще {more}", en=f"{first} and {more} more")
        if more > 0
        else Text(uk=first, en=first)
    )

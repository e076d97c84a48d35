"""What an alert says. Lengths are in UTF-16 units, as an SMS counts them."""

import re
from collections.abc import Sequence
from datetime import tzinfo
from typing import Literal, NamedTuple

from bmrc_core.incidents import Incident
from bmrc_core.messages import Text
from bmrc_core.text import printable

# One Cyrillic SMS: all that a locked phone shows, and all that arrives if later parts are lost.
HEAD = 70
_LEAST_STATION = 12
# The most incidents that a digest names.
MAX_DIGEST = 100

Why = Literal["fault", "again", "unanswered", "passed", "recovered"]


class News(NamedTuple):
    incident: Incident
    why: Why


class Words(NamedTuple):
    summary: Text
    advice: Text


_TAGS: dict[Why, Text] = {
    "fault": Text(uk="", en=""),
    "again": Text(uk=" - ЗНОВУ", en=" - AGAIN"),
    "unanswered": Text(uk=" - НЕ КВИТОВАНО", en=" - NO ACK"),
    "passed": Text(uk=" - БУЛО, МИНУЛО", en=" - CAME AND WENT"),
    "recovered": Text(uk=" - ВІДНОВЛЕНО", en=" - RESTORED"),
}
# Nothing has failed, so an early warning never shouts.
_EARLY, _EARLY_OVER = Text(uk=" - не терміново", en=" - not urgent"), Text(uk=" - минуло", en=" - over")
# In place of figures for which the headline has no room: a number cut short would mislead.
_IN_BRIEF = {
    "warning": Text(uk="", en=""),
    "out_of_limits": Text(uk=": поза межами", en=": out of limits"),
    "track_circuit": Text(uk=": перевірте", en=": check it"),
}
_OR, _AND = Text(uk="або", en="or"), Text(uk="і", en="and")
_MORE = Text(uk="ще {}", en="{} more")
_DIGEST = Text(uk="Усього подій: {}.", en="{} in all.")
_WORKS = Text(uk="Знову в нормі.", en="Back to normal.")
TEST = Text(uk="перевірка сповіщень. Нічого робити не треба.", en="a test of alerts. Nothing needs doing.")
JOURNAL_SILENT = Words(
    Text(uk="Журнал мовчить: сповіщень не буде.", en="The journal is silent: no alerts will come."),
    Text(
        uk="Перевірте службу bmrc journal, брокер і мережу.",
        en="Check bmrc journal, the broker and the network.",
    ),
)
STATION_SILENT = Words(
    Text(uk="Немає зв'язку зі станцією.", en="The station is silent."),
    Text(
        uk="Перевірте лінію зв'язку, а на станції - брокер і службу bmrc journal.",
        en="Check the line, and the station's broker and bmrc journal.",
    ),
)
BROKER_LOST = Words(
    Text(uk="Центр втратив брокер: станцій не чути.", en="The centre has lost its broker."),
    Text(
        uk="Перевірте Mosquitto в центрі. Станції сповіщають самі.",
        en="Check Mosquitto at the centre. Stations still send their own alerts.",
    ),
)


def units(text: str) -> int:
    return len(text.encode("utf-16-le")) // 2


def cut(text: str, limit: int) -> str:
    if units(text) <= limit:
        return text
    return text.encode("utf-16-le")[: max(limit - 1, 0) * 2].decode("utf-16-le", "ignore").rstrip() + "…"


def compose(news: Sequence[News], language: str, zone: tzinfo, limit: int) -> str:
    """One incident in full, or a digest that names as many as fit."""
    if len(news) > 1:
        return _digest(news, language, limit)
    incident, why = news[0]
    over = why in ("passed", "recovered")
    at = (incident.returned_at if why == "recovered" else None) or incident.last_at
    head, summary = headline(news[0], language), _plain(incident.summary.pick(language))
    lines = [head, f"{at.astimezone(zone):%d.%m %H:%M}"]
    if why != "recovered" and summary.rstrip(".") not in head:
        lines[1] += f" {summary}"
    lines.append(_plain((_WORKS if over else incident.advice).pick(language)))
    gist = _gist(incident, summary.rstrip("."))
    if units("\n".join(lines)) > limit and gist in head and gist != summary.rstrip("."):
        # The advice needs the room more than a repeat of the headline does.
        lines[1] = lines[1].replace(f": {gist}", "").replace(f"{gist}: ", "")
    return cut("\n".join(lines), limit) if limit > HEAD else head


def headline(news: News, language: str) -> str:
    """Station, block and place. The place is abbreviated first, then the station is cut, then the rest."""
    station, tag = _plain(news.incident.station_name), _tag(news).pick(language)
    room = HEAD - units(tag) - len(": ")
    forms = _subjects(news.incident, language)
    for form in forms[:2]:
        if units(station + form) <= room:
            return f"{station}: {form}{tag}"
    for form in forms[1:] or forms:
        if min(units(station), _LEAST_STATION) + units(form) <= room:
            return f"{cut(station, room - units(form))}: {form}{tag}"
    # A long summary is cut either way and follows in full, so the station keeps more of its name.
    station = cut(station, _LEAST_STATION if news.incident.breaks else 2 * _LEAST_STATION)
    return f"{station}: {_squeezed(news.incident, language, room - units(station))}{tag}"


def _tag(news: News) -> Text:
    if news.incident.kind != "warning":
        return _TAGS[news.why]
    return _EARLY_OVER if news.why in ("passed", "recovered") else _EARLY


def _named(incident: Incident) -> list[tuple[str, str]]:
    places = {part.name: part.place for part in incident.parts}
    return [(_plain(name), _plain(places.get(name, ""))) for group in incident.breaks for name in group]


def _subjects(incident: Incident, language: str) -> list[str]:
    """From the fullest form to the shortest."""
    if not _named(incident):
        gist = _gist(incident, _plain(incident.summary.pick(language)).rstrip("."))
        place = _place(incident)
        return [_placed(gist, place), _placed(gist, _brief(place))]
    places = dict(_named(incident))

    def listed(brief: bool) -> str:
        def one(name: str) -> str:
            return _placed(name, _brief(places[name]) if brief else places[name])

        groups = (f" {_OR.pick(language)} ".join(one(_plain(n)) for n in group) for group in incident.breaks)
        return "; ".join(groups)

    name, place = _named(incident)[0]
    return [listed(False), listed(True), _placed(name, _brief(place)) + _others(incident, language)]


def _place(incident: Incident) -> str:
    """Of the point or relay to look at, where no part is blamed."""
    return _plain(incident.place or "")


def _gist(incident: Incident, summary: str) -> str:
    """The half of a small station's summary that names the relay or the point. The whole follows."""
    before, _, after = summary.partition(": ")
    if incident.kind == "monitor_fault":
        return summary
    if incident.relay and (incident.relay in after or (incident.point and after)):
        return after
    return before if incident.steps else summary


def _squeezed(incident: Incident, language: str, room: int) -> str:
    if not _named(incident) and incident.kind in _IN_BRIEF:
        subject = _plain(incident.summary.pick(language)).rstrip(".").partition(": ")[0]
        state = _IN_BRIEF[incident.kind].pick(language)
        gist = cut(subject, room - units(state)) + state
        placed = _placed(gist, _brief(_place(incident)))
        return placed if units(placed) <= room else gist
    if not _named(incident):
        gist = _gist(incident, _plain(incident.summary.pick(language)).rstrip("."))
        # The advice gives the place too, so it yields where it would cut the gist to less than half.
        place = _brief(_place(incident))
        left = room - units(place) - len(", ")
        return _placed(cut(gist, left), place) if place and left >= room // 2 else cut(gist, room)
    (name, place), others = _named(incident)[0], _others(incident, language)
    room -= units(others) + (len(", ") if place else 0)
    place = cut(_brief(place), max(room // 2, room - units(name)))
    return _placed(cut(name, room - units(place)), place) + others


def _others(incident: Incident, language: str) -> str:
    """So that one part of a group never reads as the culprit."""
    count = len(_named(incident)) - 1
    joint = _OR if len(incident.breaks[0]) > 1 else _AND
    return f" {joint.pick(language)} {_MORE.pick(language).format(count)}" if count else ""


def _placed(name: str, place: str) -> str:
    return f"{name}, {place}" if place else name


def _brief(place: str) -> str:
    words = {
        "статив": "ст.",
        "місце": "м.",
        "полиця": "пол.",
        "ряд": "р.",
        "position": "pos.",
        "place": "pl.",
    }
    return re.sub(rf"(?i)\b({'|'.join(words)}) ", lambda word: words[word[1].lower()], place).replace(
        ", ", " "
    )


def _digest(news: Sequence[News], language: str, limit: int) -> str:
    failures_first = sorted(news, key=lambda item: item.incident.kind == "warning")
    lines = [headline(item, language) for item in failures_first[:MAX_DIGEST]]
    for shown in range(len(lines), 0, -1):
        left = f"+{len(news) - shown}. " if shown < len(news) else ""
        text = "\n".join([*lines[:shown], left + _DIGEST.pick(language).format(len(news))])
        if units(text) <= limit:
            break
    return cut(text, limit)


def _plain(text: str) -> str:
    return " ".join(printable(text).split())

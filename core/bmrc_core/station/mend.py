"""Mends the slips in a station file that can mean only one thing. A sound file never comes here."""

import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from bmrc_core.station.model import Station
from bmrc_core.station.problems import KeyPath, Problem, likeness, misread
from bmrc_core.station.rules import rule_problems
from bmrc_core.station.shape import keys_of, salvage
from bmrc_core.station.source import PROSE
from bmrc_core.text import plain

# A mended key uncovers those under it, and a channel has a node and a device to mend in turn.
_ROUNDS = 10
_MAX_MENDS = 100_000

_SLIP = re.compile(
    rf"""(?P<curly>[“„][^“”„"\\\n]*+[”“])|{PROSE}"""
    r"|(?<![\w-])(?P<key>[\w-]++)?(?P<equals>\s?[ \t]{0,80}=[^\S\n]*+)"
    r"(?P<number>[-−–—‑]?\d++(?:[^\S\n]\d{3})*+(?:,\d++)?)(?=[^\S\n]*+(?:[,}#\n]|\Z))"
    r"|(?P<typographic>[−–—‑\u00a0\u2000-\u200f\u202f\u2060\ufeff])"
)
# No voltage or current here runs to thousands, so "1,652" has a decimal comma. Elsewhere it may be 1652.
_SMALL_KEYS = ("_v", "_a", "vref", "volts_per_amp")


def mend_syntax(text: str) -> tuple[str, list[tuple[int, str]]]:
    """The text without typography outside its strings and comments, and what changed on which line."""
    mends: list[tuple[int, str]] = []
    line, counted = 1, 0

    def mend(slip: re.Match[str]) -> str:
        nonlocal line, counted
        better = _retyped(slip)
        if better != slip[0]:
            line, counted = line + text.count("\n", counted, slip.start()), slip.start()
            shown = [repr(words)[1:-1] for words in (slip[0][:80], better[:80])]
            mends.append((line, f"read `{shown[0]}` as `{shown[1]}`"))
        return better

    return _SLIP.sub(mend, text), mends


def _retyped(slip: re.Match[str]) -> str:
    if slip["curly"]:
        return f'"{slip[0][1:-1]}"'
    if slip["typographic"]:
        return " " if slip[0].isspace() else plain(slip[0])
    if not slip["number"]:
        return slip[0]
    key, number = slip["key"] or "", plain(slip["number"]).replace(" ", "")
    if key.lower().endswith(_SMALL_KEYS) or not re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", number):
        number = number.replace(",", ".")
    return key + re.sub(r"[^\t\n=]", " ", slip["equals"]) + number


def mend_names(document: dict[str, Any]) -> list[Problem]:
    """Respells, in place, the keys, words and references that are wrong only in their looks."""
    mends: list[Problem] = []
    for _ in range(_ROUNDS):
        station: Station | None
        try:
            station, found = Station.model_validate(document), []
        except ValidationError as error:
            errors = error.errors(include_url=False)[:_MAX_MENDS]
            found = [mend for one in errors for mend in _mend_shape(document, one)]
            station = None if found else salvage(document, errors)[0]
        if station:
            found = list(_mend_references(document, station))
        if not found:
            break
        mends += found
    return mends


def _mend_shape(document: dict[str, Any], error: ErrorDetails) -> Iterator[Problem]:
    path, typed = error["loc"], error["input"]
    if error["type"] == "extra_forbidden":
        key = _only(str(path[-1]), _by_likeness(keys_of(Station, path[:-1])))
        if key and _rename(_at(document, path[:-1]), str(path[-1]), key):
            yield _mended(path, path[-1], key)
    elif isinstance(typed, str) and path[-1] != "[key]":
        word = None
        if error["type"] == "literal_error":
            word = _only(typed, _by_likeness(re.findall("'(.*?)'", error["ctx"]["expected"])))
        elif error["type"] in ("value_error", "string_pattern_mismatch"):
            word = "/".join(map(plain, typed.split("/")))
        if word and word != typed:
            _at(document, path[:-1])[path[-1]] = word
            yield _mended(path, typed, word)


def _mend_references(document: dict[str, Any], station: Station) -> Iterator[Problem]:
    indexes: dict[KeyPath, dict[str, list[str]]] = {}
    for problem in islice(rule_problems(station), _MAX_MENDS):
        value = _at(document, problem.path)
        if not (problem.choices and isinstance(value, str)):
            continue
        typed, where = str(problem.about[-1]), problem.about[:-1]
        declared = _at(document, where) or {}
        if where not in indexes:
            # A faulty entry is not among the choices, but a reference to it must not be bent to another.
            indexes[where] = _by_likeness({*problem.choices, *declared})
        name = _only(typed, indexes[where])
        if name is None or name == typed:
            continue
        if plain(name) == typed:
            # The stray space is in the declaration.
            if name in declared and _rename(declared, name, typed):
                yield _mended((*where, name), name, typed)
        elif (better := _with_name(value, typed, name, where)) != value:
            _at(document, problem.path[:-1])[problem.path[-1]] = better
            yield _mended(problem.path, *((typed, name) if where == ("relays",) else (value, better)))


def _with_name(value: str, typed: str, name: str, table: KeyPath) -> str:
    """The name is the whole value, a relay among contacts, or one level of a channel."""
    if value == typed:
        return name
    if table == ("relays",):
        return re.sub(rf"(?<![\w/.-]){re.escape(typed)}(?![\w/-])", lambda _: name, value)
    return re.sub(rf"(?:^|(?<=[@/])){re.escape(typed)}(?=/)", lambda _: name, value, count=1)


def _by_likeness(names: Collection[str]) -> dict[str, list[str]]:
    index: dict[str, list[str]] = {}
    for name in names:
        index.setdefault(likeness(name), []).append(name)
    return index


def _only(typed: str, index: dict[str, list[str]]) -> str | None:
    names = index.get(likeness(typed), [])
    return names[0] if len(names) == 1 else None


def _at(document: Any, path: KeyPath) -> Any:
    try:
        for key in path:
            document = document[key]
    except (LookupError, TypeError):
        return None
    return document


def _rename(table: dict[str, Any], old: str, new: str) -> bool:
    """Keeps the key's place. `[Routes.a]` joins `[routes.b]`, but nothing is overwritten."""
    if new not in table:
        entries = [(new if key == old else key, value) for key, value in table.items()]
        table.clear()
        table.update(entries)
        return True
    ours, theirs = table[old], table[new]
    if isinstance(ours, dict) and isinstance(theirs, dict) and ours.keys().isdisjoint(theirs):
        theirs.update(table.pop(old))
        return True
    return False


def _mended(path: KeyPath, typed: object, meant: str) -> Problem:
    return Problem(path, misread(str(typed), meant))

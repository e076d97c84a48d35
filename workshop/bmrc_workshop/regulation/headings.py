"""What the columns of a regulation table mean, under a header of one row or several."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from bmrc_core.text import plain
from bmrc_workshop.tables import Vocabulary

NAME, SECTION, RANGE = "name", "section", "range"

_QUANTITIES = Vocabulary[str](
    {
        NAME: "track, track circuit, circuit, TC, РЦ, РК, ТРЦ, ТРК, рейкове коло, рейкового кола, "
        "рельсовая цепь, рельсовой цепи, назва, найменування, наименование, название",
        SECTION: "line, line section, station, перегон, перегін, станція, станция",
        "length_m": "L, Lрц, Lрк, length, довжина, длина, довжина РК, довжина РЦ, длина РЦ",
        "frequency_hz": "f, fн, frequency, carrier, частота, несуча частота, несущая частота",
        "generator_v": "Uг, Ur, Ug, Ugen, Uген, Uгп, generator, generator voltage, генератор, "
        "напруга генератора, напряжение генератора, напруга на виході генератора, "
        "напряжение на выходе генератора",
        "receiver": "Uпп, Uпн, Uпт, Uпр, Urx, receiver voltage, receiver input, приймач, приемник, "
        "приёмник, напруга приймача, напряжение приемника, напруга на вході приймача, "
        "напряжение на входе приемника, напряжение на входе приёмника",
        "residual_v": "Uзал, Uост, Ures, residual, residual voltage, залишкова напруга, "
        "остаточное напряжение",
        "min_v": "",
        "max_v": "",
    }
)
_BOUNDS = {
    "min_v": re.compile(r"min(imum|imal)?|[мm][іиi][нh](імальн\w+|имальн\w+|імум|имум)?|не мен(ше|ее)"),
    "max_v": re.compile(r"max(imum|imal)?|[мm][аa]([кk][сc]|[хx])(имальн\w+|имум)?|не б(ільше|олее)"),
}
_UNITS = Vocabulary[str](
    {"1": "V, В, volts, m, м, Hz, Гц", "0.001": "mV, мВ", "1000": "km, км, kHz, кГц"},
)
_FEED_END = Vocabulary[str]({"ПК": "ЖК"})
_SHUNTED = re.compile("shunt|шунт")
_OTHER_MODE = re.compile("контрольн|алс|broken|control|cab")


class Heading(NamedTuple):
    # A key of a track circuit, `NAME`, `SECTION` or `RANGE`.
    key: str
    # From the column's unit to that of the key.
    factor: float


class _Label(NamedTuple):
    quantity: str | None
    bound: str | None
    factor: float | None
    understood: bool


def name_column(cells: Sequence[str]) -> int | None:
    """After "ПК", the feed end, "РК" is the relay end."""
    for place, (before, cell) in enumerate(pairwise(["", *cells])):
        if cell and _label(cell).quantity == NAME and not _FEED_END.get(before[:200]):
            return place
    return None


def stacks(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """Each column's labels from the top. A merged cell is saved in its first column alone."""
    width = max(map(len, rows))
    columns = [[plain(row[at]).strip("-") if at < len(row) else "" for row in rows] for at in range(width)]
    for left, column in pairwise(columns):
        first = next((depth for depth, label in enumerate(column) if label), 0)
        # A label with nothing under it is merged downwards, and spans no other column.
        if any(left[first:]):
            column[:first] = left[:first]
    return [list(dict.fromkeys(filter(None, column))) for column in columns]


def meaning(stack: Sequence[str]) -> Heading | None:
    labels = [_label(text) for text in stack]
    if not labels or not labels[-1].understood:
        return None
    quantity = next((label.quantity for label in reversed(labels) if label.quantity), None)
    bound = next((label.bound for label in reversed(labels) if label.bound), None)
    factor = next((label.factor for label in reversed(labels) if label.factor), 1.0)
    modes = " ".join(stack).lower()
    if _OTHER_MODE.search(modes):
        return None
    if _SHUNTED.search(modes) or quantity == "residual_v":
        key = "residual_v" if quantity in ("receiver", "residual_v") and bound != "min_v" else None
    elif quantity == "receiver":
        key = bound or RANGE
    elif quantity is None:
        # With no unit, a bare "max" may have lost the heading of another quantity.
        key = bound if len(labels) == 1 and labels[0].factor else None
    else:
        key = None if bound == "min_v" else quantity
    return Heading(key, factor) if key else None


def _label(cell: str) -> _Label:
    text = re.sub(r"\\text|[${}]", "", plain(cell[:200]).lower())
    if quantity := _QUANTITIES.get(text):
        return _Label(quantity, None, None, True)
    factor = None
    for word in reversed(list(re.finditer(r"(?:^|[,;(\[ ]) ?(\w+)[.)\]]*(?=$| ?[,;])", text))):
        if unit := _UNITS.get(word[1]):
            text, factor = text[: word.start()] + text[word.end() :], float(unit)
            break
    bound = None
    for key, pattern in _BOUNDS.items():
        if pattern.search(text):
            text, bound = pattern.sub(" ", text), key
    text = re.sub(r"[,;()\[\]№#]|^(no|n|номер|назва|найменування|наименование)\b\.?(?= \w)", " ", text)
    quantity = _QUANTITIES.get(text)
    return _Label(quantity, bound, factor, bool(quantity) or text.strip(" ._") in ("", "u"))

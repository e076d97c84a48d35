"""Which columns of a recording hold time and current, and in what units."""

import re
from typing import NamedTuple

from bmrc_core.errors import InputError
from bmrc_core.station.problems import quote
from bmrc_core.text import plain
from bmrc_workshop.tables import Vocabulary, number
from bmrc_workshop.tables.table import MAX_CELL

_QUANTITIES = Vocabulary(
    {
        "time": "t,x,x-axis,timestamp,час,время",
        "current": "i,rail current,струм,сила струму,струм у рейці,ток,сила тока",
        "signal": "u,y,ch,channel,ampl,amplitude,value,voltage,канал,напруга,напряжение",
    }
)
# Cyrillic "с" and "В" look like Latin letters that mean something else, so these are matched as typed.
_UNITS = {
    spelling: (quantity, factor)
    for quantity, factor, spellings in (
        ("time", 1.0, "s sec secs second seconds с c сек секунди"),
        ("time", 1e-3, "ms msec milliseconds мс"),
        ("time", 1e-6, "us μs microseconds мкс"),
        ("time", 1e-9, "ns нс"),
        ("current", 1.0, "a amp amps ampere amperes а ампер ампери"),
        ("current", 1e-3, "ma milliamps ма мa"),
        ("current", 1e3, "ka ка"),
        ("signal", 1.0, "v volt volts в"),
        ("signal", 1e-3, "mv мв"),
    )
    for spelling in spellings.split()
}


class Heading(NamedTuple):
    text: str
    # "time", "current", or "signal" for an instrument's channel that is not in amperes.
    quantity: str | None
    # To seconds, amperes or volts. None for a unit that is not known.
    factor: float | None = 1.0


class Layout(NamedTuple):
    time: int
    current: int
    seconds_per_unit: float
    amps_per_unit: float
    width: int


def heading(cell: str) -> Heading:
    text = plain(cell[:MAX_CELL]).lstrip("# -")
    *name, last = re.findall(r"[^\s_,/()\[\]]+", text.replace("(t)", "")) or [""]
    if (unit := _UNITS.get(last.casefold())) and (not name or _quantity(" ".join(name))):
        # In "Channel A" the letter is a name.
        named_by_letter = name and _quantity(" ".join(name)) == "signal" and text.endswith(f" {last}")
        return Heading(text, "signal") if named_by_letter and len(last) == 1 else Heading(text, *unit)
    if quantity := _quantity(" ".join([*name, last])):
        return Heading(text, quantity)
    return Heading(text, _quantity(" ".join(name)), None)


def _quantity(name: str) -> str | None:
    return _QUANTITIES.get(name) or _QUANTITIES.get(re.sub(r" ?\d\d?$| [A-H]$", "", name))


def layout(
    cells: list[str], below: list[str], place: str, scale: float | None, channel: int | None
) -> tuple[Layout, bool] | None:
    """None unless `cells` are the headings. The flag says that the row `below` holds their units."""
    found = [heading(cell) for cell in cells]
    units = [heading(cell) for cell in below]
    # Rigol numbers the samples, and gives their step under the heading "Increment".
    numbered = "Increment" in cells and below[:1] == ["Sequence"]
    has_units = numbered or (any(unit.quantity for unit in units) and not re.search(r"\d", "".join(below)))
    if has_units:
        found = [
            unit if unit.quantity or (unit.text and name.quantity and not numbered) else name
            for name, unit in zip(found, units + [Heading("", None)] * len(found), strict=False)
        ]
        found = [
            Heading(each.text, heading(cell).quantity, None) if each.text and not each.quantity else each
            for cell, each in zip(cells, found, strict=True)
        ]
    times = [at for at, each in enumerate(found) if each.quantity == "time"]
    values = [at for at, each in enumerate(found) if each.quantity in ("current", "signal")]
    if not times or not values:
        return None
    if len(times) > 1:
        raise InputError(f"{place}: two columns hold time; remove or rename one")
    if channel is None:
        values = [at for at in values if found[at].quantity == "current"] or values
    if (channel is None and len(values) > 1) or (channel or 1) > len(values):
        raise InputError(f"{place}: give --channel for the column of rail current: {_choices(cells, found)}")
    time, current = found[times[0]], found[at := values[(channel or 1) - 1]]
    if time.factor is None or current.factor is None:
        unknown = time if time.factor is None else current
        raise InputError(
            f"{place}: the unit in {quote(unknown.text)} is not known; use s, ms, us, ns; A, mA, kA; V or mV"
        )
    if current.quantity == "signal" and scale is None:
        raise InputError(
            f"{place}: column {quote(cells[at])} is not in amperes; give --scale, the amperes per volt"
        )
    step = time.factor
    if numbered:
        try:
            step = number("".join(below[cells.index("Increment") :][:1]))
        except ValueError as error:
            raise InputError(f"{place}: Increment: {error}") from None
    return Layout(times[0], at, step, current.factor * (scale or 1), len(cells)), has_units


def _choices(cells: list[str], found: list[Heading]) -> str:
    names = [cell for cell, each in zip(cells, found, strict=True) if each.quantity in ("current", "signal")]
    return ", ".join(f"{count} for {quote(name)}" for count, name in enumerate(names, 1))

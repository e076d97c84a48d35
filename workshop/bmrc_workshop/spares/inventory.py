"""A station's blocks, fuses, buttons and relays, by type."""

import re
from typing import NamedTuple

from bmrc_core.parts import DEFAULT_RATES, RELAY_RATE, type_key
from bmrc_core.station import Station
from bmrc_core.station.problems import skeleton
from bmrc_core.text import plain

_TRANSLATED = {type_key("кнопка"): type_key("button"), type_key("запобіжник"): type_key("fuse")}
_NOUN = re.compile(r"^(блок|реле|block|relay) ", re.IGNORECASE)


def stock_key(part_type: str) -> str:
    key = type_key(part_type)
    return _TRANSLATED.get(key, key)


class Unit(NamedTuple):
    # As the station file spells it.
    type: str
    # Failures per million hours.
    assumed_rate: float
    # A part on no circuit cannot be seen to fail, so its quiet hours prove nothing.
    watched: bool


class Inventory:
    def __init__(self, station: Station) -> None:
        wired = {part for circuit in station.circuits.values() for part in circuit.parts}
        rates = {stock_key(name): rate for name, rate in (DEFAULT_RATES | station.failure_rates).items()}
        named = [
            (name, Unit(part.type, station.failure_rate(name), name in wired))
            for name, part in station.parts.items()
        ] + [
            (name, Unit(relay.type, rates.get(stock_key(relay.type), RELAY_RATE), True))
            for name, relay in station.relays.items()
        ]
        self.units = [unit for _, unit in named]
        # The stock key of each name.
        self.types = {name: stock_key(unit.type) for name, unit in named}
        self._alike: dict[str, list[str]] = {}
        for name in self.types:
            self._alike.setdefault(_shape(name), []).append(name)

    def replaced(self, text: str) -> dict[str, str | None]:
        """What a repair's record names, each with its stock key; null for a wire or anything else unknown."""
        name, key = self._find(text)
        pieces = [piece for piece in re.split("[,;]", text) if piece.strip()]
        return {name: key} if key or not pieces else dict(map(self._find, pieces))

    def _find(self, text: str) -> tuple[str, str | None]:
        for words in (text, plain(text), _NOUN.sub("", plain(text)).rstrip(".")):
            alike = [words] if words in self.types else self._alike.get(_shape(words), [])
            if len(alike) == 1:
                return alike[0], self.types[alike[0]]
        # A type alone is enough to count by.
        return plain(text), stock_key(words) if stock_key(words) in self.types.values() else None


def _shape(name: str) -> str:
    return skeleton("".join(plain(name).upper().split()))

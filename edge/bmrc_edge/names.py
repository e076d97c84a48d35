"""The names in a request by hand, turned into those of the station file."""

from collections.abc import Collection, Iterable

from bmrc_core.messages import ReadRequest, Request, ScanRequest, Text, ZeroRequest
from bmrc_core.station.model import Station
from bmrc_core.typed import TAP_PLACE, RefusedError, same_name, suggestion
from bmrc_edge.admission import TOO_SOON, HandLimit
from bmrc_edge.sampler import Sampler

# A search among all names takes milliseconds, so a flood of wrong ones gets few.
SEARCH_GAP_S = 0.1
MOST_INEXACT = 16

SENSOR, BUTTON = Text(uk="датчика", en="sensor"), Text(uk="кнопки", en="button")
INPUT, CIRCUIT = Text(uk="входу", en="input"), Text(uk="кола", en="circuit")
TAP, RELAY = Text(uk="відводу", en="tap"), Text(uk="реле", en="relay")
MEASUREMENT = Text(uk="вимірювання", en="measurement")


class Names:
    def __init__(
        self, station: Station, node: str, sampler: Sampler, taps: Collection[str], gauges: Collection[str]
    ) -> None:
        self._station, self._node, self._sampler, self._taps = station, node, sampler, taps
        self._gauges = gauges
        self._limit = HandLimit(SEARCH_GAP_S)
        self._searches, self._mono = 0, 0.0

    def mend(self, request: Request, mono: float) -> Request:
        """Raises `RefusedError` for a name that it cannot be sure of."""
        self._searches, self._mono = 0, mono
        match request:
            case ScanRequest():
                circuit = request.circuit and self._find(request.circuit, self._station.circuits, CIRCUIT)
                taps = tuple(self._tap(tap, circuit) for tap in request.taps)
                return request.model_copy(update={"circuit": circuit, "taps": taps})
            case ZeroRequest():
                return request.model_copy(
                    update={"sensors": self._all(request.sensors, self._sampler.sensors)}
                )
            case ReadRequest():
                return self._read(request)
        return request

    def _read(self, request: ReadRequest) -> ReadRequest:
        """Plain words arrive as `sensors`, whatever they name."""
        sampler = self._sampler
        known = dict.fromkeys((*sampler.sensors, *sampler.buttons, *sampler.inputs, *self._gauges))
        only_relays = not sampler.sensors and any(name not in self._station.inputs for name in sampler.inputs)
        named = self._all(request.sensors, known, RELAY if only_relays else SENSOR)
        others = [name for name in named if name not in sampler.sensors]
        buttons = [self._find(name, sampler.buttons, BUTTON) for name in request.buttons]
        inputs = [self._find(name, sampler.inputs, INPUT) for name in request.inputs]
        gauges = [self._find(name, self._gauges, MEASUREMENT) for name in request.measurements]
        return request.model_copy(
            update={
                "measurements": (*gauges, *(name for name in named if name in self._gauges)),
                "sensors": tuple(name for name in named if name in sampler.sensors),
                "buttons": (*buttons, *(name for name in others if name in sampler.buttons)),
                "inputs": (*inputs, *(name for name in others if name in sampler.inputs)),
            }
        )

    def _all(self, names: Iterable[str], known: Collection[str], kind: Text = SENSOR) -> tuple[str, ...]:
        """A name may hold spaces, and so may a list of names."""
        found: list[str] = []
        for name in names:
            words = name.split()
            is_list = name not in known and words and all(word in known for word in words)
            found += words if is_list else [self._find(name, known, kind)]
        return tuple(found)

    def _tap(self, name: str, circuit: str | None) -> str:
        place = TAP_PLACE.fullmatch(name)
        if not place:
            return self._find(name.removeprefix("@"), self._taps, TAP)
        if not circuit:
            raise RefusedError(
                f"{name} відлічується вздовж кола: назвіть також коло",
                f"{name} is counted along a circuit: name the circuit too",
            )
        taps = self._station.circuits[circuit].taps
        if int(place[1]) >= len(taps):
            raise RefusedError(
                f"коло {circuit!r} не має {name}: відводів у ньому {len(taps)}, лічба від RM0",
                f"circuit {circuit!r} has no {name}: its taps number {len(taps)}, counted from RM0",
            )
        return taps[int(place[1])]

    def _find(self, name: str, known: Collection[str], kind: Text) -> str:
        if name in known:
            return name
        if not self._searches and not self._limit.has_room(self._mono):
            raise RefusedError(TOO_SOON.uk, TOO_SOON.en)
        self._searches += 1
        if self._searches <= MOST_INEXACT and (found := same_name(name, known)):
            return found
        instead = suggestion(name, known)
        raise RefusedError(
            f"вузол {self._node} не має {kind.uk} {name!r}{instead.uk}",
            f"node {self._node} has no {kind.en} {name!r}{instead.en}",
        )

"""Answers in words, for requests by hand."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from bmrc_core.gauge_words import reading_text, troubled
from bmrc_core.messages import Readings, SelfTest, SensorReading, TapReading, Text
from bmrc_core.station.measure_tables import Measurement
from bmrc_core.station.model import Circuit
from bmrc_edge.problems import scan_problem

MOST_LISTED = 8

UNSTABLE = Text(
    uk="Покази змінювалися під час опитування: повторіть його", en="The readings changed: scan again"
)
IDLE = Text(
    uk="Коло без заданого маршруту теж розімкнене, тож це ще не несправність",
    en="An idle circuit also reads open, so this alone is not a fault",
)


def joined(sentences: Iterable[Text]) -> Text:
    texts = list(sentences)
    return Text(uk=" ".join(f"{t.uk}." for t in texts), en=" ".join(f"{t.en}." for t in texts))


def scan_text(
    node: str,
    circuit: Circuit | None,
    readings: Sequence[TapReading],
    tests: Sequence[SelfTest],
    stable: bool,
) -> Text:
    if not readings:
        return joined(_self_test(node, test) for test in tests)
    places = {tap: f"RM{place}" for place, tap in enumerate(circuit.taps if circuit else ())}
    row = " ".join(f"{places.get(each.tap, each.tap)}={each.plus}" for each in readings)
    doubts = [scan_problem(node, test) for test in tests if test.result == "failed"]
    doubts += [] if stable else [UNSTABLE]
    return joined([Text(uk=row, en=row), *(doubts or _meaning(circuit, readings))])


def _meaning(circuit: Circuit | None, readings: Sequence[TapReading]) -> list[Text]:
    if circuit is None or tuple(each.tap for each in readings) != circuit.taps:
        return [Text(uk="1 означає, що відвід з'єднаний із плюсом", en="1 means joined to plus"), IDLE]
    first = next((place for place, each in enumerate(readings) if not each.plus), len(readings))
    if any(each.plus for each in readings[first:]):
        return [
            Text(
                uk="Після 0 знову 1: живлення надходить з іншого кола, або відводи переплутано",
                en="A 1 follows a 0: another circuit feeds that tap, or taps are swapped",
            )
        ]
    parts = ", ".join(circuit.groups[first])
    if first == len(readings):
        return [
            Text(
                uk="Плюс доходить до всіх відводів" + (parts and f"; далі не перевірено: {parts}"),
                en="Plus reaches every tap" + (parts and f"; untested beyond them: {parts}"),
            )
        ]
    where = parts and f": {parts}"
    return [Text(uk=f"Коло розімкнене перед RM{first}{where}", en=f"Open before RM{first}{where}"), IDLE]


def _self_test(node: str, test: SelfTest) -> Text:
    mux = f"{node}/{test.mux}"
    if test.result == "failed":
        return scan_problem(node, test)
    if test.result == "passed":
        return Text(
            uk=f"Мультиплексор {mux} пройшов самоперевірку", en=f"Multiplexer {mux} passed its self-test"
        )
    return Text(
        uk=f"Мультиплексор {mux}: несправностей не знайдено, але не всі лінії вдалося перевірити",
        en=f"Multiplexer {mux} showed no fault, but not every line could be tried",
    )


def readings_text(readings: Readings, relays: Collection[str], gauges: Mapping[str, Measurement]) -> Text:
    """A few sensors in full; of many, only which carry a current."""
    sensors = readings.sensors
    levels = {name: each.on for name, each in (*readings.buttons.items(), *readings.inputs.items())}
    if len(sensors) <= MOST_LISTED:
        sentences = [_sensor(name, each) for name, each in sensors.items()]
        unknown = []
    else:
        sentences = [_listed("Струм є", "Current in", [name for name, s in sensors.items() if s.present])]
        unknown = [name for name, each in sensors.items() if each.present is None]
    own_relays = {name: each.on for name, each in readings.inputs.items() if name in relays}
    if others := [name for name in levels if name not in own_relays]:
        active = [name for name in others if levels[name]]
        sentences.append(_listed("Натиснуті або активні", "Pressed or active", active))
    for up, uk, en in ((True, "Реле під струмом", "Relays up"), (False, "Реле без струму", "Relays down")):
        if names := [name for name, on in own_relays.items() if on is up]:
            sentences.append(_listed(uk, en, names))
    if unknown := unknown + [name for name, on in levels.items() if on is None]:
        sentences.append(_listed("Стан невідомий", "Unknown", unknown))
    if (volts := readings.battery_v) is not None:
        sentences.append(Text(uk=f"Батарея {volts:.1f} В", en=f"Battery {volts:.1f} V"))
    sentences += _gauges(readings, gauges)
    return joined(sentences or [Text(uk="Показів немає", en="There is nothing to read")])


def _gauges(readings: Readings, gauges: Mapping[str, Measurement]) -> list[Text]:
    """Of many, those in trouble come first."""
    names = sorted(gauges, key=lambda name: not troubled(readings.measurements.get(name)))
    texts = [
        reading_text(name, gauges[name], readings.measurements.get(name)) for name in names[:MOST_LISTED]
    ]
    if (more := len(names) - MOST_LISTED) > 0:
        texts.append(Text(uk=f"Інших вимірювань: {more}", en=f"Other measurements: {more}"))
    return texts


def _listed(uk: str, en: str, names: list[str]) -> Text:
    shown = ", ".join(names[:MOST_LISTED]) + (f", … ({len(names)})" if len(names) > MOST_LISTED else "")
    return Text(uk=f"{uk}: {shown or 'немає'}", en=f"{en}: {shown or 'none'}")


def _sensor(name: str, reading: SensorReading) -> Text:
    states = {
        True: ("струм є", "current"),
        False: ("струму немає", "no current"),
        None: ("невідомо", "unknown"),
    }
    uk, en = states[reading.present]
    if reading.fault:
        uk, en = f"{uk} ({reading.fault})", f"{en} ({reading.fault})"
    if reading.volts is not None:
        uk, en = f"{uk}, {reading.volts:.3f} В", f"{en}, {reading.volts:.3f} V"
    if reading.lowest_v is not None:
        low, high = f"{reading.lowest_v:.3f}", f"{reading.highest_v:.3f}"
        uk, en = f"{uk}, було від {low} до {high} В", f"{en}, held from {low} to {high} V"
    return Text(uk=f"{name}: {uk}", en=f"{name}: {en}")

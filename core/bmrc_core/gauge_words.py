"""A slow channel's name and state, in the words that railway staff read."""

from bmrc_core.amounts import amount
from bmrc_core.messages import GaugeReading, Measured, Text
from bmrc_core.station.measure_tables import Measurement

_BANDS = {
    "low": Text(uk="нижче за межу", en="below its limit"),
    "warn_low": Text(uk="близько до нижньої межі", en="near its lower limit"),
    "warn_high": Text(uk="близько до верхньої межі", en="near its upper limit"),
    "high": Text(uk="вище за межу", en="above its limit"),
}


def title(name: str, spec: Measurement) -> Text:
    return Text(uk=spec.name or name, en=spec.name_en or spec.name or name)


def reading_text(name: str, spec: Measurement, reading: GaugeReading | Measured | None) -> Text:
    if reading is None:
        state = Text(uk="ще не виміряно", en="not read yet")
    elif reading.fault:
        state = Text(uk=f"невідомо ({reading.fault})", en=f"unknown ({reading.fault})")
    elif reading.value is None:
        state = Text(uk="вимкнено", en="off")
    else:
        state = amount(reading.value, reading.unit)
        if band := _BANDS.get(reading.band or ""):
            state = Text(uk=f"{state.uk}, {band.uk}", en=f"{state.en}, {band.en}")
    subject = title(name, spec)
    return Text(uk=f"{subject.uk}: {state.uk}", en=f"{subject.en}: {state.en}")


def troubled(reading: GaugeReading | Measured | None) -> bool:
    return reading is not None and (reading.fault is not None or reading.band in _BANDS)

import re

import pytest

from bmrc_core.station import StationError, model, parse_station
from bmrc_core.strings import RULES
from support.small_station import DOCS, TEXT, edited

MANUAL = (DOCS / "station-file.md").read_text("utf-8")
SECTIONS = dict(re.findall(r"^### (.*)\n((?:[^#].*\n|\n)*)", MANUAL.replace("\n\n", "\n"), re.MULTILINE))
HEADINGS = {
    "Station": "Top level",
    "Battery": "`battery`",
    "StringSettings": "`strings.",
    "Node": "`nodes.<node>`",
    "Drawing": "`drawing`",
    "Item": ".items.",
    "Adc": ".adcs.",
    "Mux": ".muxes.",
    "PoleAddresses": ".muxes.",
    "RelayRoute": "`relay_routes.<id>`",
    "PointOrder": "`points.",
    "Scheme": "`schemes.<name>`",
    "SchemeStep": ".steps`",
    "TrackCircuit": "`track_circuits.<name>`",
    "TrackLevels": "`track_levels`",
    "Cascade": ".cascades`",
}


@pytest.mark.parametrize(
    "table",
    [table for table in model.Table.__subclasses__() if table.__module__.startswith("bmrc_core.station")],
)
def test_every_key_is_described_under_its_table(table):
    mark = HEADINGS.get(table.__name__, f"`{table.__name__.lower()}s.")
    (section,) = (body for heading, body in SECTIONS.items() if mark in heading)
    for key, field in table.model_fields.items():
        assert f"`{key}`" in section or any(re.search(rf"[`.]{key}[`.]", heading) for heading in SECTIONS), (
            key
        )
        if isinstance(field.default, int | float):
            assert f"| `{key}` | {field.default}" in section


def test_every_built_in_string_has_its_deadline():
    for rule in RULES.values():
        assert f"| `{rule.id}` | {rule.name_uk} | {rule.deadline_ms:,} |" in MANUAL


def test_the_example_and_its_problems_are_shown_as_they_are():
    assert TEXT in MANUAL
    with pytest.raises(StationError) as caught:
        parse_station(edited(("spi =", "spy ="), ('"НСС 2/4", "@', '"НСС 2/5", "@')), "station.toml")
    assert f"```text\n{caught.value}\n```" in MANUAL

from types import SimpleNamespace

from bmrc_cli.verdict_text import Style, render
from bmrc_core import messages as m
from bmrc_core.clock import Now, Stamper
from bmrc_core.station.model import Route

STATION = SimpleNamespace(routes={"r": Route(buttons=("Н",), circuits=("c",), name="Н на колію 3")})
BARE = m.Verdict(
    **Stamper("diagnosis", "b").event(Now(0, 0)),
    id="v",
    kind="undetermined",
    reason="r",
    cause="c",
    summary=m.Text(uk="Підсумок", en="Summary"),
    advice=m.Text(uk="Порада", en="Look"),
)
FULL = BARE.model_copy(
    update={
        "route": "r",
        "string": "PU_MU",
        "part": (2, 3),
        "breaks": (("НСС 7/9",),),
        "parts": (m.NamedPart(name="НСС 7/9", type="НСС", place="статив\x1b[2J 12"),),
        "chain": ("НПМ Н", "@pi/taps/4", "НСС 7/9", "@pi/taps/11"),
        "readings": (m.TapReading(tap="pi/taps/4", plus=1), m.TapReading(tap="pi/taps/11", plus=0)),
        "path": (m.Step(vertex="KN", outcome="yes"),) * 12,
        "search_ms": 2.34,
    }
)


def test_a_verdict_that_names_nothing_has_no_empty_rows():
    assert render(BARE, STATION, "en", Style()).splitlines() == ["┃ Summary", "┃", "┃ Advice       Look"]


def test_every_finding_is_shown():
    text = render(FULL, STATION, "uk", Style())
    chain = "(+) ─ [НПМ Н] ─ RM4 ─ [✗ НСС 7/9] ─ RM11 ─ (−)"
    for finding in ("Н на колію 3 (r)", "ПУ/МУ, частина 2 з 3", "RM4=1 RM11=0", chain, "2.3 мс", "Порада"):
        assert finding in text


def test_it_fits_a_narrow_terminal_without_splitting_a_name():
    text = render(FULL, STATION, "en", Style(width=44))
    assert max(map(len, text.splitlines())) <= 44
    assert "[✗ НСС 7/9]" in text


def test_text_cannot_steer_the_terminal():
    assert "\x1b" not in render(FULL, STATION, "en", Style())


def test_an_early_warning_is_not_red_and_a_track_circuit_has_its_place():
    warning = render(BARE.model_copy(update={"kind": "warning"}), STATION, "en", Style(colour=True))
    assert "nothing has failed" in warning
    assert "31m" not in warning
    track = BARE.model_copy(update={"kind": "track_circuit", "track": "5П", "place": "статив 41"})
    assert "Рейкове коло 5П\n┃ Місце        статив 41" in render(track, STATION, "uk", Style())

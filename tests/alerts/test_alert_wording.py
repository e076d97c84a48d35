from datetime import UTC
from typing import get_args

from hypothesis import given, settings
from hypothesis import strategies as st

from bmrc_alerts.wording import News, Why, compose, headline, units
from support.alerting import incident

LONG = "Нижньодніпровськ-Вузол-Сортувальний, парк прибуття"


def test_a_message_begins_with_station_block_and_place():
    assert compose([News(incident(), "fault")], "en", UTC, 268) == (
        "Вузлова: НСС 7/9, статив 11, місце 3\n04.01 10:00 Н-3: open at НСС 7/9.\nReplace НСС 7/9."
    )


def test_the_place_is_abbreviated_and_the_station_cut_before_the_block():
    head = headline(News(incident(station_name=LONG, block="НСОх2 101/103"), "recovered"), "uk")
    assert head.startswith("Нижньодніпровськ-Вузол")
    assert "…: НСОх2 101/103, ст" in head
    assert head.endswith("3 - ВІДНОВЛЕНО")


def test_one_of_a_group_never_reads_as_the_culprit():
    group = ["НСС 7/9", *(f"НСОх2 {number}" for number in range(9))]
    assert headline(News(incident(breaks=[group]), "fault"), "en") == "Вузлова: НСС 7/9, ст.11 м.3 or 9 more"


names = st.text("Їжак 7/W😀\n\0", min_size=1, max_size=120)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(names, names, names, st.sampled_from(get_args(Why)), st.integers(0, 3), st.integers(1, 9))
def test_any_names_fit(station, block, place, why, parts, count):
    breaks = [[block] * parts] if parts else []
    news = News(incident(station_name=station, block=block, place=place, breaks=breaks), why)
    for language in ("uk", "en"):
        assert units(headline(news, language)) <= 70
        text = compose([news] * count, language, UTC, 268)
        assert text.startswith(headline(news, language))
        assert units(text) <= 268
        assert "\0" not in text


def measured(kind, summary, **fields):
    return incident(kind=kind, breaks=[], parts=[], summary={"uk": summary, "en": summary}, **fields)


def test_an_early_warning_says_that_it_can_wait_and_never_leads_a_digest():
    summary = "Throw time of point 4 is rising: now 6.1 s, it may reach the limit of 8 s in 12 to 40 days."
    warning = measured("warning", summary)
    for why in ("fault", "again", "unanswered"):
        assert headline(News(warning, why), "en") == "Вузлова: Throw time of point 4 is rising - not urgent"
    assert summary in compose([News(warning, "fault")], "en", UTC, 268)
    assert headline(News(warning, "recovered"), "uk").endswith(" - минуло")
    digest = compose([News(warning, "fault"), News(incident(), "recovered")], "en", UTC, 268)
    assert digest.startswith("Вузлова: НСС 7/9")


def test_a_figure_is_given_whole_or_not_at_all():
    def head(kind, summary):
        return headline(News(measured(kind, summary), "fault"), "en")

    figures = ": 180 V, below the limit of 187 V"
    assert head("out_of_limits", f"Feeder 1{figures}.") == f"Вузлова: Feeder 1{figures}"
    assert head("out_of_limits", f"Feeder 1 of the eastern cabin{figures}.") == (
        "Вузлова: Feeder 1 of the eastern cabin: out of limits"
    )
    occupied = "Track circuit 5П: occupied, and no train was seen to enter; 0.02 V at the receiver."
    assert head("track_circuit", occupied) == "Вузлова: Track circuit 5П: check it"

import html
import re
from datetime import UTC, datetime, timedelta

import pytest

from bmrc_cli.ageing.past import fill_past, usual_values
from bmrc_core import messages as m
from bmrc_core.series import catalogue
from bmrc_dashboard.past import _in_steps, _stretches
from bmrc_journal import database
from bmrc_journal.trends.history import read_days
from bmrc_journal.trends.outlook import least_current
from bmrc_simulator.demo import demo_station_path, measured_demo_station
from support.dashboard import Board

CABLE, NOW = "measurement:cable-7", datetime.now(UTC)
PAGE, API = "/stations/demo/measurements", "/api/stations/demo"
DRIFT = {
    "kind": "warning",
    "severity": "low",
    "breaks": [],
    "parts": [],
    "summary": {"uk": "Ізоляція знижується.", "en": "The insulation is falling."},
    "series": CABLE,
    "value": 20,
    "limit": 5,
    "unit": "MΩ",
    "at": NOW,
    "trend": {
        "since": NOW - timedelta(days=20),
        "days": 20,
        "start": 50,
        "per_day": -1,
        "soonest_days": 10,
        "latest_days": 30,
    },
}


@pytest.fixture(scope="module")
def station():
    return measured_demo_station(demo_station_path())


@pytest.fixture(scope="module")
def archive(station, tmp_path_factory):
    path = tmp_path_factory.mktemp("past") / "journal.sqlite"
    fill_past(path, station, NOW, days=30, only={CABLE, "amps:ks-CH-2"})
    return path


@pytest.fixture
def board(station, archive):
    return Board(station, archive=archive)


def get(board, path, status=200, **query):
    answer = board.client.get(path, params={"lang": "en"} | query)
    assert answer.status_code == status, answer.text
    return answer.text


def words(page, start, end="</li>"):
    part = page.partition(start)[2].partition(end)[0].partition(">")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", part)).split())


def read(board, node, values, **levels):
    gauges = {
        name: {"value": value, "unit": "V", "band": "normal", "mono": 1} for name, value in values.items()
    }
    stamp = board.stamp(node, seq=1)
    board.feed(m.Readings(**stamp, fingerprint=board.station.fingerprint, measurements=gauges, **levels))


def test_a_value_follows_its_node_and_is_unknown_once_that_is_silent(board):
    def feeder():
        return words(get(board, PAGE), "feeder-1")

    assert "No reading" in feeder()
    read(board, "selection", {"feeder-1": 221})
    assert "221 V 187–253 V Normal" in feeder()
    for seq, (band, word) in enumerate([("normal", "Not judged yet"), ("low", "Below its limit")], 2):
        board.feed(
            m.Measured(
                **board.stamp("selection", seq), measurement="feeder-1", value=180, unit="V", band=band
            )
        )
        assert f"180 V 187–253 V {word}" in feeder()
    board.wait(10)
    assert "– 187–253 V No reading" in feeder()


def test_a_track_is_set_against_the_limits_for_what_its_relay_shows(board):
    relays = {"Зайнятість Ч2П": {"on": False, "since": 0}, "Зайнятість Ч4П": {"on": True, "since": 0}}
    read(board, "even", {"Ч2П receiver": 0.9, "Ч4П receiver": 0.04, "Ч2/4 generator": 4.6}, inputs=relays)
    board.open(kind="track_circuit", track="Ч12П", breaks=[], parts=[])
    page = get(board, PAGE)
    assert "Free Receiver 0.90 V 0.45–1.2 Generator 4.60 V ≤ 4.6" in words(page, 'id="track-%D0%A72%D0%9F')
    assert "Occupied Receiver 0.04 V ≤ 0.2" in words(page, 'id="track-%D0%A74%D0%9F')
    assert words(page, 'id="track-').startswith("Ч12П Fault No reading Receiver ?")


def test_circuits_come_drifting_first_then_with_a_history_and_are_found_by_block(board):
    def listed(**query):
        return re.findall(r'id="series-\w+%3A([^"]+)', get(board, PAGE, **query))

    board.open(**DRIFT | {"series": "amps:ks-CH-3"})
    assert listed()[:2] == ["ks-CH-3", "ks-CH-2"]
    assert set(listed()).isdisjoint(listed(workings=2)[1:])
    assert listed(q="сп 10сп ks-ch-2") == ["ks-CH-2", "ks-CH-2"]


def test_a_circuit_has_the_limit_of_its_warning_before_there_is_one(board, station, archive):
    key = "amps:ks-CH-2"
    engine = database.open_writer(archive)
    with engine.connect() as db:
        limit = least_current(catalogue(station)[key], read_days(db, station.id, key, NOW))
    engine.dispose()
    assert limit == pytest.approx(0.75 * usual_values(station)[key], rel=0.03)
    shown = f"{1000 * limit:g}\N{NO-BREAK SPACE}mA"
    assert f"≥ {1000 * limit:g} mA" in words(get(board, PAGE), "series-amps%3Aks-CH-2", "</tr>")
    plotted = get(board, "/stations/demo/series", key=key)
    assert f"limit {shown}" in plotted
    assert re.search('"plot-unit"[^>]*>mA<', plotted)
    assert board.client.get(f"{API}/series", params={"q": key}).json()["series"][0]["low"] == limit


def test_a_warning_is_silent_and_stands_below_every_failure(board):
    board.open("failure", severity="low", state="acknowledged")
    board.open("early", **DRIFT)
    assert [each["id"] for each in board.client.get("/api/incidents").json()] == ["failure", "early"]
    for path in ("/", "/stations/demo"):
        page = get(board, path)
        assert page.index("card-demo/failure") < page.index('card-demo/early" class="panel warning"')
        assert 'data-unacknowledged="0"' in page


@pytest.mark.parametrize("path", ["/incidents/i1", "/incidents/i1/report", "/series"])
def test_a_warning_is_plotted_with_its_history_and_its_fan(board, path):
    board.open(**DRIFT)
    page = get(board, f"/stations/demo{path}", key=CABLE)
    assert all(part in page for part in ("plot-mean", "plot-fan", "At this rate it reaches"))


def test_a_centre_draws_a_trend_from_the_incident_alone(station):
    board = Board(station)
    board.live.centre = True
    board.open("early", **DRIFT)
    board.open("beyond", **DRIFT | {"kind": "out_of_limits", "series": "battery", "trend": None, "value": 3})
    page = get(board, "/stations/demo/incidents/early/report")
    assert "plot-fan" in page
    assert "plot-mean" not in page
    assert "plot-gap" not in page
    assert "3.00 MΩ limit 5 MΩ" in words(
        get(board, "/stations/demo/incidents/beyond"), 'id="plot"', "</section>"
    )
    assert "The insulation is falling" in words(get(board, PAGE), 'id="visit-early')
    get(board, "/stations/demo/series", 404, key=CABLE)


def test_without_an_archive_no_page_says_that_there_is_no_data(station):
    board = Board(station)
    for page in (get(board, PAGE), get(board, "/stations/demo/series", key=CABLE)):
        assert "The archive cannot be read" in page
        assert "No data" not in page
    get(board, f"{API}/series/history", 503, key=CABLE)
    get(board, "/stations/demo/voltages", 503)


def test_an_empty_visit_list_is_good_news_only_while_the_station_is_heard(board):
    assert "No warning is open" in get(board, "/stations/demo/visit")
    board.wait(10)
    assert "No warning is open" not in get(board, "/stations/demo/visit")
    assert board.client.get(f"{API}/visit").json() == {"items": [], "total": 0, "current": False}


def test_the_api_gives_series_and_the_visit_list_in_bounded_sizes(board):
    def ask(path, **query):
        return board.client.get(API + path, params=query)

    first = ask("/series").json()
    assert len(first["series"]) == 100 < first["total"]
    assert ask("/series", offset=1, limit=1).json()["series"] == first["series"][1:2]
    week = ask("/series/history", key=CABLE, period="7d").json()
    assert (week["step_s"], week["series"]["low"]) == (3600, 5)
    assert len(week["spans"]) in (167, 168)
    assert ask("/series/history", key=CABLE, until="2001-01-01T00:00Z").json()["spans"] == []
    board.open(**DRIFT)
    (item,) = ask("/visit").json()["items"]
    assert datetime.fromisoformat(item["soonest"]) == NOW + timedelta(days=10)
    assert ask("/series/history", key="nothing").status_code == 404
    assert ask("/series", limit=1001).status_code == 422
    assert ask("/series/history", key=CABLE, period="9y").status_code == 422
    assert ask("/series/history", key=CABLE, until="0001-01-01T00:00Z").status_code == 422


def test_the_daily_record_needs_no_inline_style_and_can_be_saved(board):
    page = get(board, "/stations/demo/voltages")
    assert re.search(r"point 7/9 MΩ \d", words(page, 'id="paper"', "</template>"))
    assert "<style" not in page
    assert ".departs" in get(board, "/voltages.css")
    assert "<style" in get(board, "/stations/demo/voltages", save=True)
    for day in ("9999-12-31", "0001-01-01", "soon"):
        assert "Choose a day" in get(board, "/stations/demo/voltages", 422, day=day)


def test_a_standing_value_fills_its_steps_by_time_and_stops_at_a_gap():
    def at(seconds):
        return datetime.fromtimestamp(seconds, UTC)

    values = [(at(0), 10), (at(25), 2), (at(40), None), (at(85), 7)]
    spans = _in_steps(_stretches(values, True, at(100)), timedelta(seconds=20))
    assert [(each.start.timestamp(), *each[2:]) for each in spans] == [
        (0, 10, 10, 10),
        (20, 4, 2, 10),
        (80, 7, 7, 7),
    ]


def test_a_failure_calls_from_pages_that_do_not_show_it(board):
    board.open()
    assert 'id="calling"' in get(board, PAGE)
    assert 'id="calling"' in get(board, "/stations/demo/series", key=CABLE)

import contextlib
import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from bmrc_core import messages as m
from bmrc_core import topics
from bmrc_core.clock import Now, Stamper
from bmrc_core.incidents import Changes, Incident, Withdrawn

STAMP = Stamper("pi", "b1").event(Now(5.0, 1_800_000_000.25))
TEXT = m.Text(uk="Замініть\nблок", en="Replace")
PRESENCE = m.Presence(**STAMP, string="PU_MU", sensor="ПУ 7/9", present=True, amps=0.1)
VERDICT = m.Verdict(
    **STAMP, id="v", kind="open_circuit", reason="r", cause="c", summary=TEXT, advice=TEXT, part=(1, 2)
)
INCIDENT = Incident(
    **VERDICT.model_dump(include=set(m.Finding.model_fields)),
    id="i1",
    station="ст 1",
    station_name="Лісова",
    change=1,
    state="unacknowledged",
    severity="high",
    active=True,
    count=1,
    opened_at=VERDICT.at,
    last_at=VERDICT.at,
)
WIRE = [
    (m.Status(source="pi", online=True, state="running", boot="b1"), "status/pi", 1, True),
    (m.Heartbeat(**STAMP, counters={"n": 1}), "heartbeat/pi", 0, False),
    (PRESENCE, "string/PU_MU/ПУ 7/9", 0, True),
    (m.ButtonState(**STAMP, button="Н+#", pressed=None), "button/Н%2B%23", 0, True),
    (m.InputState(**STAMP, input="/1СП/", active=True), "input//1СП/", 0, True),
    (m.BatteryState(**STAMP, volts=24, low=False), "battery", 0, True),
    (m.Readings(**STAMP, fingerprint="f"), "readings/pi", 0, True),
    (m.Readings(**STAMP, fingerprint="f", id="1"), "answer/pi/read", 0, False),
    (m.ScanResult(**STAMP, id=None, outcome="done"), "answer/pi/scan", 0, False),
    (m.Reply(source="pi", id=None, ok=False), "answer/pi/reply", 0, False),
    (VERDICT, "verdict", 1, False),
    (m.Recovery(**STAMP, cause="c"), "recovery", 1, False),
    (m.Throw(**STAMP, point="2/4", to="minus", seconds=2.5), "throw/2/4", 0, False),
    (m.Sampled(**STAMP, values={"amps:kn": 0.02, "free:1": None}), "samples", 0, False),
    (m.Progress(**STAMP, attempt="a", route="N-3", state="set"), "attempt", 0, False),
    (m.ScanRequest(id="1", to="pi", taps=("pi/t/0",), expires_mono=2.5), "order/pi/scan", 0, False),
    (m.ReadRequest(id="1", to="pi"), "order/pi/read", 0, False),
    (m.SelfTestRequest(id="1", to="pi", by_hand=True), "command/pi/selftest", 0, False),
    (m.RouteRequest(id="1", to="diagnosis", by_hand=True, route="Н"), "command/diagnosis/route", 0, False),
    (m.ZeroRequest(id="1", to="pi", by_hand=True, force=True), "command/pi/zero", 0, False),
    (m.Zeroed(source="pi", id="1", zero_v={"s": 1.6}, text=TEXT), "answer/pi/zero", 0, False),
    (
        Changes(source="journal", id="1", archive="a", incidents=(INCIDENT,), more=False),
        "answer/journal/changes",
        0,
        False,
    ),
]
# Junk on an incident's topic is not refused but withdraws it.
INCIDENTS = [
    (INCIDENT, "incident/i1", 1, True),
    (INCIDENT.model_copy(update={"state": "closed"}), "incident/i1", 1, False),
    (Withdrawn(id="i1"), "incident/i1", 1, True),
]


@pytest.mark.parametrize(("message", "path", "qos", "retain"), WIRE + INCIDENTS)
def test_each_message_travels_on_its_topic_and_comes_back_equal(message, path, qos, retain):
    packet = topics.encode("ст 1", message)
    assert (packet.topic, packet.qos, packet.retain) == (f"bmrc/ст 1/{path}", qos, retain)
    assert topics.decode(packet.topic, packet.payload) == ("ст 1", message)


def test_a_payload_is_one_line_with_cyrillic_as_written():
    assert "Замініть\\nблок" in topics.encode("s", VERDICT).payload.decode()


def test_an_empty_payload_is_ignored():
    assert topics.decode("bmrc/s/verdict", b"") is None
    assert topics.decode("bmrc/s/order/pi/scan", b"") is None


def test_junk_withdraws_an_incident():
    assert topics.decode("bmrc/s/incident/i1", b"{}").message == Withdrawn(id="i1", junk=True)


@pytest.mark.parametrize(
    ("verb", "typed", "fields"),
    [
        ("scan", "{'circuit': 'об'їзд'}", {"circuit": "об'їзд"}),
        ("scan", "{“circuit”: «ПУ 7/9», ‘taps’: ‘RM1’}", {"circuit": "ПУ 7/9", "taps": ("RM1",)}),
        ("scan", """'{"circuit": "c"}'""", {"circuit": "c"}),
        ("scan", "Scan ПУ 7/9 rm1, pi/t/2", {"circuit": "ПУ 7/9", "taps": ("rm1", "pi/t/2")}),
        ("read", "\ufeffALL hold\r\n", {"hold": True}),
        ("zero", "ПУ 7/9, ss force", {"sensors": ("ПУ 7/9", "ss"), "force": True}),
        ("route", '"N-3"', {"route": "N-3"}),
    ],
)
def test_a_command_is_read_as_it_was_meant(verb, typed, fields):
    request = topics.decode(f"bmrc/s/command/pi/{verb}", typed.encode()).message
    assert request.model_dump(exclude_defaults=True, exclude={"id", "to", "by_hand"}) == fields


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(
    st.sampled_from(list(topics.VERBS["command"])), st.binary() | st.text("{}[]'\"“,: aRM1/").map(str.encode)
)
def test_whatever_is_typed_is_a_request_or_gets_a_cause(verb, payload):
    message = topics.decode(f"bmrc/s/command/pi/{verb}", payload).message
    assert isinstance(message, m.Request) or message.text.uk != message.text.en


def altered(**fields):
    return json.dumps(PRESENCE.model_dump(mode="json") | fields).encode()


JUNK = {
    "word": b"ON",
    "not utf-8": b"\xff\xfe",
    "null": b"null",
    "unclosed": b"[" * 50_000,
    "nested": altered(extra="X").replace(b'"X"', b"[" * 300 + b"]" * 300),
    "oversize": altered(extra="x" * topics.MAX_PAYLOAD_BYTES),
    "word for a level": altered(present="yes"),
    "nan": altered(amps=float("nan")),
    "other sensor": altered(sensor="other"),
    "other string": altered(string="SS"),
}


@pytest.mark.parametrize("name", JUNK)
def test_junk_is_refused(name):
    with pytest.raises(topics.JunkError):
        topics.decode("bmrc/s/string/PU_MU/ПУ 7/9", JUNK[name])


def test_a_newer_sender_may_add_fields():
    assert topics.decode("bmrc/s/string/PU_MU/ПУ 7/9", altered(extra=[1])).message == PRESENCE


def test_the_live_view_cannot_pass_for_an_answer():
    live = topics.encode("s", m.Readings(**STAMP, fingerprint="f"))
    with pytest.raises(topics.JunkError, match="disagrees"):
        topics.decode("bmrc/s/answer/pi/read", live.payload)


def test_a_command_is_by_hand_whatever_it_claims_and_gets_an_id():
    first, second = (
        topics.decode("bmrc/s/command/pi/scan", b'{"to": "other", "by_hand": false, "circuit": "c"}').message
        for _ in range(2)
    )
    assert (first.to, first.by_hand, first.circuit) == ("pi", True, "c")
    assert first.id != second.id


@pytest.mark.parametrize(
    ("path", "payload", "known_id", "detail"),
    [
        ("command/pi/scan", b'{"id": "7", "circut": "c"}', "7", "unknown key 'circut': use circuit, taps"),
        ("command/pi/scna", b"{}", None, "unknown verb 'scna': use one of scan"),
        ("command/pi", b"{}", None, "unknown verb"),
        ("command/pi/scan", b"{circuit}", None, "not JSON"),
        ("command/pi/zero", b"", None, "empty payload"),
        ("command/pi/scan", b"[]", None, "not a JSON object"),
        ("command/pi/scan", b'{"id": 7}', None, "id: Input should be a valid string"),
        ("command/pi/scan", b'{"expires_at": "2030-01-01T00:00"}', None, "expires_at: .*timezone"),
        ("command/pi/route", b"{}", None, "route: Field required"),
        ("order/pi/route", b'{"id": "7", "route": "r"}', "7", "unknown verb"),
        pytest.param("command/pi/scan", b" " * 70_000, None, "longer than 65536", id="oversize"),
    ],
)
def test_a_bad_request_says_what_is_wrong(path, payload, known_id, detail):
    message = topics.decode(f"bmrc/s/{path}", payload).message
    assert (type(message), message.to, message.id) == (m.Unreadable, "pi", known_id)
    assert re.search(detail, message.detail)


@pytest.mark.parametrize("branch", ["command", "order"])
def test_a_retained_request_is_never_a_request(branch):
    message = topics.decode(f"bmrc/s/{branch}/pi/scan", b'{"id": "7"}', retained=True).message
    assert (type(message), message.id) == (m.Unreadable, "7")


def test_diagnosis_takes_replays_of_status_and_of_no_event():
    def replays(message):
        name = topics.encode("s", message).topic
        return [each.replays for each in topics.for_diagnosis("s") if topic_matches_sub(each.filter, name)]

    assert [replays(row[0]) for row in WIRE[:6]] == [[True], *[[False]] * 5]


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters()), st.lists, max_leaves=3
)


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.sampled_from(WIRE), st.data())
def test_a_damaged_field_raises_nothing_but_junk(row, data):
    packet = topics.encode("s", row[0])
    body = json.loads(packet.payload)
    body[data.draw(st.sampled_from(list(type(row[0]).model_fields)))] = data.draw(VALUES)
    with contextlib.suppress(topics.JunkError):
        message = topics.decode(packet.topic, json.dumps(body).encode()).message
        assert type(message) in (type(row[0]), m.Unreadable)

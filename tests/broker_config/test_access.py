"""Who can do what on real Mosquitto. The expectations are written out here, apart from the generator."""

import contextlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from bmrc_core import topics
from support.mqtt import Recorder
from support.secured import Secured
from support.small_station import EXAMPLE, edited
from support.system import wait_for

SECOND_NODE = """
[nodes.far]
[inputs."СП 1/3+"]
at = "far/gpio/4"
means = "occupied"
[measurements]
feeder = { at = "pi/adc/1", unit = "V" }
"""
OF_A_NODE = "status/@ heartbeat/@ description/@ readings/@ feed/@ answer/@/read answer/@/scan answer/@/zero"
DOWN = ["command/journal/action", "command/journal/changes"]


def paths(source, text):
    return f"{text} status/@ heartbeat/@".replace("@", source).split()


WRITES = {
    "pi": paths(
        "pi", f"{OF_A_NODE} answer/@/reply string/KN/kn-m2 string/SS/ss button/М2 battery measurement/feeder"
    ),
    "far": [*paths("far", f"{OF_A_NODE} answer/@/reply"), "input/СП 1/3%2B"],
    "diagnosis": paths(
        "diagnosis",
        "verdict recovery attempt throw/1 samples description station feed/@ answer/@/reply "
        "order/pi/scan order/pi/read order/far/selftest",
    ),
    "journal": paths("journal", "incident/1 confirm/pi answer/@/reply answer/@/changes"),
    "alerts": paths("alerts", "deliveries command/journal/changes"),
    "dashboard": DOWN,
    "commissioning": ["command/pi/scan", "command/pi/zero", "command/pi/read", "command/far/selftest", *DOWN],
    "dispatching": ["command/diagnosis/route"],
    "viewer": [],
}
PATHS = sorted({path for own in WRITES.values() for path in own} | {"button/unknown", "order/pi/zero"})
UP = {"incident/1", "description", "description/pi", "description/far", "station", "heartbeat/journal"}
UP |= {"answer/journal/reply", "answer/journal/changes", *(path for path in PATHS if "status/" in path)}


def under(station, some):
    return {f"bmrc/{station}/{path}" for path in some}


EVERY_TOPIC = under("lisova", PATHS) | under("other", PATHS)


def try_everything(client, name):
    for topic in EVERY_TOPIC:
        client.publish(topic, name)


def heard_from(witness, name):
    return {heard.topic for heard in witness.heard if heard.payload == name.encode()}


def settle(sender, topic, witness):
    """A broker keeps the order, so whatever was let through has come before this."""
    sender.publish(topic, mark := f"mark {len(witness.heard)}")
    wait_for(lambda: heard_from(witness, mark))


@contextlib.contextmanager
def clients(endpoints):
    recorders = {name: Recorder(endpoint).__enter__() for name, endpoint in endpoints.items()}
    try:
        yield recorders
    finally:
        with ThreadPoolExecutor(len(recorders)) as pool:
            list(pool.map(Recorder.__exit__, recorders.values()))


def with_a_free_hand(broker, role):
    """Lets one account write and read everything, as a witness and as the control."""
    user = (broker.account(role) / "username").read_text().strip()
    with (broker.folder / "broker" / "access").open("a") as file:
        file.write(f"user {user}\ntopic readwrite #\n")


@pytest.fixture
def station_file(tmp_path):
    path = tmp_path / "station.toml"
    path.write_text(edited(add=SECOND_NODE), "utf-8")
    return path


def test_the_matrix_has_a_path_for_every_topic():
    assert all(any(topic.shape.fullmatch(path) for path in PATHS) for topic in topics.TOPICS)
    assert {path.rsplit("/")[-1] for path in PATHS} >= topics.VERBS[topics.COMMAND].keys()


def test_each_role_writes_its_own_topics_and_no_others(tmp_path, station_file):
    broker = Secured(tmp_path / "s", "station", station_file, "--dispatching")
    with broker, clients({role: broker.endpoint(role) for role in WRITES}) as client:
        for role in WRITES:
            try_everything(client[role], role)
        for role in ("viewer", "pi", "dispatching"):
            last = {"dispatching": "answer/diagnosis/reply"}.get(role, "order/pi/read")
            settle(client["diagnosis"], f"bmrc/lisova/{last}", client[role])
    for role, own in WRITES.items():
        assert heard_from(client["viewer"], role) == under("lisova", own), role
    assert heard_from(client["pi"], "diagnosis") == under("lisova", ["order/pi/scan", "order/pi/read"])
    assert not heard_from(client["pi"], "far")
    assert heard_from(client["dispatching"], "diagnosis") == {"bmrc/lisova/answer/diagnosis/reply"}


def test_the_same_attempts_get_through_where_the_list_allows_them(tmp_path):
    broker = Secured(tmp_path, "station", EXAMPLE)
    with_a_free_hand(broker, "viewer")
    with broker, clients({role: broker.endpoint(role) for role in ("viewer", "journal")}) as client:
        for role, each in client.items():
            try_everything(each, role)
        settle(client["journal"], "bmrc/lisova/incident/1", client["viewer"])
    assert heard_from(client["viewer"], "viewer") == EVERY_TOPIC
    assert heard_from(client["viewer"], "journal") == under("lisova", WRITES["journal"])


def test_at_the_centre_no_station_writes_or_reads_as_another(tmp_path):
    centre = Secured(tmp_path / "c", "centre", "--host", "127.0.0.1")
    endpoints = {role: centre.endpoint(role) for role in ("journal", "alerts", "dashboard", "viewer")}
    for name in ("lisova", "other"):
        (file := tmp_path / f"{name}.toml").write_text(edited(('"lisova"', f'"{name}"')), "utf-8")
        station = Secured(tmp_path / name, "station", file, "--centre", centre.folder)
        endpoints[name] = replace(endpoints["viewer"], credentials=station.account("bridge"))
    with centre, clients(endpoints) as client:
        for name, each in client.items():
            try_everything(each, name)
        for name in ("viewer", "other"):
            settle(client["dashboard"], f"bmrc/other/{DOWN[0]}", client[name])
    assert {name: heard_from(client["viewer"], name) for name in client} == {
        "lisova": under("lisova", UP),
        "other": under("other", UP),
        "dashboard": under("lisova", DOWN) | under("other", DOWN),
        "journal": under("lisova", DOWN[1:]) | under("other", DOWN[1:]),
        "alerts": under("lisova", DOWN[1:]) | under("other", DOWN[1:]),
        "viewer": set(),
    }
    assert not heard_from(client["other"], "lisova")


def test_the_bridge_carries_its_own_topics_each_way_and_nothing_else(tmp_path):
    centre = Secured(tmp_path / "c", "centre", "--host", "127.0.0.1")
    station = Secured(tmp_path / "s", "station", EXAMPLE, "--centre", centre.folder)
    # With the centre's list out of the way, only the station's own settings hold anything back.
    with_a_free_hand(centre, "viewer")
    with_a_free_hand(station, "viewer")
    with (centre.folder / "broker" / "access").open("a") as file:
        file.write("user bridge@lisova\ntopic readwrite #\n")
    ends = {"above": centre.endpoint("viewer"), "below": station.endpoint("viewer")}
    with centre, station, clients(ends) as client:
        above, below = client.values()
        below.publish("bmrc/lisova/status/pi", "up", retain=True)
        wait_for(lambda: heard_from(above, "up"))
        try_everything(below, "below")
        try_everything(above, "above")
        settle(below, "bmrc/lisova/incident/1", above)
        settle(above, f"bmrc/lisova/{DOWN[0]}", below)
    assert heard_from(above, "below") == under("lisova", UP)
    assert heard_from(below, "above") == under("lisova", DOWN)

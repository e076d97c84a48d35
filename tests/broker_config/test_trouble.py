"""A client names why the broker cannot be used."""

import argparse
import contextlib
import signal
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest.mock import Mock

import pytest
from structlog.testing import capture_logs

from bmrc_broker_config.certificates import certify
from bmrc_cli.main import main
from bmrc_cli.options import add_broker_option
from bmrc_core import topics, trouble
from bmrc_core.endpoint import Endpoint
from bmrc_core.incidents import ChangesRequest
from bmrc_core.link import Link
from bmrc_core.messages import Status
from support.secured import Secured
from support.small_station import EXAMPLE
from support.system import wait_for


@pytest.fixture
def broker(tmp_path, monkeypatch):
    monkeypatch.setattr("bmrc_core.link.UPKEEP_S", 0.02)
    monkeypatch.setattr("bmrc_core.link.FIRST_RETRY_S", 0.05)
    return Secured(tmp_path / "s", "station", EXAMPLE)


def node(endpoint, boot="b"):
    """A link that greets as node `pi` does."""
    status, listener = Status(source="pi", online=True, state="running", boot=boot), Mock()
    will = topics.encode("lisova", status.model_copy(update={"online": False, "state": "lost"}))
    link = Link(endpoint, "bmrc:lisova:pi", [], listener, will)
    listener.link_up = lambda: link.publish("lisova", status)
    listener.received.side_effect = AssertionError("an echo is not for the listener")
    return contextlib.closing(link)


def poll_until(condition, *links):
    wait_for(lambda: [link.poll(0) for link in links] and condition())


def dated(years, hosts=("127.0.0.1",)):
    def spoil(broker):
        trusted = (broker.folder / "authority/ca.crt").read_text()
        certify(broker.folder, hosts, datetime.now(UTC) + timedelta(days=365 * years), renew=True)
        (broker.folder / "authority/ca.crt").write_text(trusted)

    return spoil


def foreign_authority(broker):
    other = Secured(broker.folder.with_name("other"), "centre")
    (other.account("viewer") / "ca.crt").replace(broker.account("pi") / "ca.crt")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda broker: (broker.account("pi") / "password").write_text("stale"), "refused the login"),
        (lambda broker: (broker.account("pi") / "password").unlink(), "password: No such file"),
        (lambda broker: (broker.account("pi") / "ca.crt").write_text("junk"), "not a PEM certificate"),
        (dated(-6), "has expired by this clock"),
        (dated(2), "not yet valid by this clock"),
        (dated(0, ["pi.example"]), "is not for 127.0.0.1"),
        (foreign_authority, "is not trusted"),
    ],
)
def test_a_failed_connection_is_named(broker, spoil, cause):
    spoil(broker)
    with broker, capture_logs() as logged, node(broker.endpoint("pi")) as link:
        poll_until(lambda: link.trouble, link)
        assert cause in link.trouble.en
        assert not link.online
    assert any(cause in line.get("cause", "") for line in logged)


def test_a_denied_status_is_named_until_the_list_is_mended(broker, monkeypatch):
    monkeypatch.setattr("bmrc_core.echo.ECHO_S", 0.2)
    with broker, capture_logs() as logged, node(broker.endpoint("viewer")) as link:
        poll_until(lambda: link.trouble, link)
        assert link.trouble == trouble.denied("bmrc/lisova/status/pi")
        with (broker.folder / "broker/access").open("a") as file:
            file.write("user viewer@lisova\ntopic write bmrc/lisova/status/pi\n")
        broker.process.send_signal(signal.SIGHUP)
        poll_until(lambda: link.online and not link.trouble, link)
    assert any("drops what is published" in line.get("cause", "") for line in logged)


def test_both_copies_of_a_cloned_card_say_so_until_one_is_gone(broker, monkeypatch):
    monkeypatch.setattr("bmrc_core.echo.CALM_S", 0.5)
    with broker, node(broker.endpoint("pi"), "one") as one:
        with node(broker.endpoint("pi"), "two") as two:
            poll_until(lambda: one.trouble == two.trouble == trouble.CLONED, one, two)
        poll_until(lambda: one.online and not one.trouble, one)


def test_a_restarting_broker_is_not_taken_for_a_clone(broker):
    seen = set()
    with node(broker.endpoint("pi")) as link:
        for _ in range(4):
            with broker:
                poll_until(lambda: seen.add(link.trouble) or link.online, link)
                wait_for(lambda: not link.poll(0.05))
            poll_until(lambda: seen.add(link.trouble) or not link.online, link)
    assert trouble.CLONED not in seen


def test_a_password_never_crosses_a_network_in_the_clear(broker, mocker):
    connect = mocker.patch("paho.mqtt.client.Client.connect")
    with pytest.raises(trouble.TroubleError, match="unencrypted"):
        Endpoint("pi.example", 1883, credentials=broker.account("pi")).dial("test", None)
    connect.assert_not_called()


def test_terminal_commands_show_the_cause(broker, monkeypatch, capsys):
    monkeypatch.setattr("bmrc_core.echo.ECHO_S", 0.1)
    for module in ("caller", "commissioning.console"):
        monkeypatch.setattr(f"bmrc_cli.{module}.PATIENCE_S", 0.7)
    monkeypatch.setenv("BMRC_BROKER", str(broker.endpoint("viewer")))
    monkeypatch.setenv("BMRC_CREDENTIALS", str(broker.account("viewer")))
    with broker:
        assert main(["incident", "list", str(EXAMPLE)]) == 2
        assert "drops what is published on bmrc/lisova/command/journal/changes" in capsys.readouterr().err
        (broker.account("viewer") / "password").write_text("stale")
        assert main(["watch", str(EXAMPLE)]) == 2
        assert "refused the login" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "host", "folder"),
    [
        ("", "env", "env"),
        ("--credentials a", "env", "a"),
        ("--broker mqtts://b", "b", "env"),
        ("--credentials a --broker mqtts://b", "b", "a"),
        ("--broker mqtts://b --credentials a", "b", "a"),
    ],
)
def test_options_outrank_the_environment_in_either_order(monkeypatch, words, host, folder):
    monkeypatch.setenv("BMRC_BROKER", "mqtts://env")
    monkeypatch.setenv("BMRC_CREDENTIALS", "env")
    add_broker_option(parser := argparse.ArgumentParser())
    assert parser.parse_args(words.split()).broker == Endpoint(host, 8883, True, Path(folder))


def test_an_echo_behind_a_backlog_is_not_taken_for_a_denial(mosquitto, recorder, monkeypatch):
    monkeypatch.setattr("bmrc_core.echo.ECHO_S", 0)
    heard, asks = Mock(), topics.requests_to("s", "journal")
    link = Link(mosquitto.endpoint, "slow", topics.subscribe("s", Status), heard, asks=asks)
    with contextlib.closing(link):
        poll_until(lambda: link.online, link)
        for _ in range(5):
            recorder.publish(
                *topics.encode("s", Status(source="pi", online=True, state="running", boot="b"))[:2]
            )
        link.publish("s", ChangesRequest(id="q", to="journal"))
        recorder.expect(asks.filter)
        recorder.publish("bmrc/other", b"")
        troubles = set()
        for _ in range(8):
            link._upkeep_at = 0
            link.poll(1 if heard.received.call_count < 5 else 0)
            troubles.add(link.trouble)
    assert (heard.received.call_count, troubles) == (5, {None})

"""The small station through Mosquitto, with the real edge, diagnosis and journal."""

import sqlite3
from contextlib import closing

import pytest
from playwright.sync_api import expect

from bmrc_cli.broker import LoopbackBroker
from bmrc_cli.demo import office
from bmrc_cli.demo.stage import Stage
from bmrc_cli.main import main
from bmrc_core.incidents import Incident
from bmrc_core.messages import Verdict
from bmrc_core.relays.network import StuckRelay
from bmrc_core.station import load_station
from bmrc_simulator.clocks import RealClock
from bmrc_simulator.demo import small_station_path
from bmrc_simulator.simulation import Simulation
from support.browser import chromium, demo_of, visit
from support.system import require


@pytest.fixture
def stage(tmp_path, mocker):
    mocker.patch("sys.setswitchinterval")
    simulation = Simulation(load_station(small_station_path()), RealClock())
    with LoopbackBroker(require("mosquitto", "mosquitto")) as broker, Stage(simulation, broker) as stage:
        office.start_journal(stage, tmp_path / "journal.sqlite")
        stage.start_monitor(tmp_path)
        yield stage


def heard(stage, kind):
    return [each for each in stage.news if isinstance(each, kind) and each.route == "CH1-N"]


def depart(stage):
    stage.simulation.set_route("CH1-N")
    stage.require(lambda: heard(stage, Verdict), "no verdict came")
    (verdict,) = heard(stage, Verdict)
    assert not stage.simulation.up("Ч1Н")
    assert [(link.relay, link.up) for link in verdict.trail[:2]] == [("Ч1Н", False), ("Ч1И", False)]
    assert stage.simulation.violations == []
    return verdict


def test_a_lost_plug_contact_is_traced_to_its_relay(stage):
    stage.simulation.inject(StuckRelay("Ч1И", up=False))
    verdict = depart(stage)
    assert (verdict.kind, verdict.reason, verdict.relay) == ("open_circuit", "relay_down", "Ч1И")
    stage.require(lambda: heard(stage, Incident), "the journal opened no incident")
    incident = heard(stage, Incident)[-1]
    assert (incident.kind, incident.relay, incident.trail) == (verdict.kind, verdict.relay, verdict.trail)
    assert (incident.parts[0].name, incident.parts[0].place) == ("Ч1И", "статив 11, місце 21")
    assert incident.state == "unacknowledged"


def test_a_hostile_route_is_told_from_it_and_archived_without_an_incident(stage, tmp_path):
    stage.simulation.set_route("N-1")
    stage.require(lambda: stage.simulation.state("N-1") == "set", "the reception was not set")
    verdict = depart(stage)
    assert (verdict.kind, verdict.reason, verdict.breaks) == ("refused", "hostile", ())
    assert verdict.trail[2].relay == "Н-1Н"
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as archive:
        stage.require(
            lambda: any(verdict.attempt in row and "refused" in row for row in archive.iterdump()),
            "it was not archived",
        )
    stage.wait(0.2)
    assert heard(stage, Incident) == []


def test_once_prints_both_causes(capsys, mocker, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    mocker.patch("bmrc_core.logs.configure")
    mocker.patch("sys.setswitchinterval")
    assert main(["demo", "--station", "small", "--once"]) == 0
    plug, hostile = capsys.readouterr().out.split("is plugged in firmly")
    assert "relay Ч1И is down though its circuit is closed" in plug, plug
    assert "hostile route" in hostile
    assert "ворожий маршрут" in hostile


def test_a_visitor_repairs_the_relay_sets_the_route_and_breaks_a_contact(tmp_path):
    with (
        demo_of(small_station_path(), tmp_path, "--station", "small") as demo,
        chromium() as browser,
        visit(browser, demo.url) as page,
    ):
        page.goto("/demo")
        incidents, routes = page.locator("#demo-incidents"), page.locator("#demo-routes")
        expect(incidents).to_contain_text("Ч1И")
        expect(incidents.locator("li").last).to_contain_text("Throw time of point 4")
        page.get_by_role("button", name="Repair it").click()
        page.get_by_role("button", name="Set the route").click()
        expect(routes).to_contain_text("CH1-N set, signal clear")

        form = page.locator("form", has_text="Circuit and contact")
        form.locator("[name=place]").select_option(label="Ч1С: Ч1КС (1)")
        form.get_by_role("button").click()
        expect(page.locator("#demo-faults")).to_contain_text("Contact open in circuit Ч1С: Ч1КС (1)")
        expect(incidents).to_contain_text("Ч1С")
        page.get_by_role("button", name="Cancel the route").click()
        expect(routes).not_to_contain_text("CH1-N")

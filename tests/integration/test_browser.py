"""The dashboard in Chromium, over one whole demo on Mosquitto. Each test repairs what it breaks."""

import re
import subprocess

import pytest
from playwright.sync_api import expect

from bmrc_simulator.demo import demo_station_path
from support.browser import chromium, demo_of, visit
from support.system import BMRC, require, running, wait_for

EXAMPLE = "НСС 7/9"
MARKUP = "<img src=x onerror=alert(1)>\"'&"
PASSWORD = "a password for tests"
COUNT_NOTES = """
    window.notes = 0;
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) { window.notes++; start.call(this, at); };
"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory):
    require("mosquitto", "mosquitto")
    folder = tmp_path_factory.mktemp("demo")
    text = demo_station_path().read_text("utf-8").replace("FU ПУ-Ч", MARKUP.replace('"', '\\"'))
    (folder / "station.toml").write_text(text, "utf-8")
    with demo_of(folder / "station.toml", folder) as demo:
        yield demo


@pytest.fixture
def page(browser, demo):
    with visit(browser, demo.url) as page:
        yield page


@pytest.fixture
def desk(page):
    """The simulator's controls, in a second tab."""
    desk = page.context.new_page()
    desk.goto("/demo")
    return desk


def click(where, name):
    where.get_by_role("button", name=name, exact=True).click()


def break_part(desk, part, string):
    desk.get_by_label("Block, fuse or button").fill(part)
    desk.get_by_label("In which string").select_option(string)
    click(desk, "Break it")
    expect(desk.locator("#demo-faults")).to_contain_text(part)


def set_route(desk, route):
    desk.locator("select[name=route]").select_option(route)
    click(desk, "Set the route")


def repair(desk, words):
    fault = desk.locator("#demo-faults li", has_text=words)
    click(fault, "Repair it")
    expect(fault).to_have_count(0)


def clear_the_routes(desk):
    click(desk, "Cancel all")
    expect(desk.locator("#demo-routes [id^=route-], #demo-keys [aria-pressed=true]")).to_have_count(0)


def card(page, part):
    return page.locator("article.alarm", has_text=part)


def example_url(page):
    page.goto("/")
    return card(page, EXAMPLE).get_by_role("link", name="Open the incident").get_attribute("href")


def views(incident):
    station = "/stations/demo"
    fixed = ("/", "/history", "/health", "/guide", "/demo", station, f"{station}/replay")
    measured = (f"{station}/{name}" for name in ("measurements", "visit", "voltages"))
    return (*fixed, *measured, incident, f"{incident}/report")


def test_a_broken_block_is_named_without_a_reload_and_clears_once_repaired(page, desk):
    part = "НСС 6/8"
    page.goto("/stations/demo")
    page.evaluate("window.neverReloaded = true")
    expect(card(page, part)).to_have_count(0)
    break_part(desk, part, "PU_MU")
    click(desk, "Ч")
    click(desk, "Н1")
    expect(card(page, part).locator(".culprit")).to_have_text(part)
    expect(card(page, part).locator(".place")).to_contain_text("статив")
    expect(page.locator("#picture")).to_contain_text(part)
    assert page.evaluate("window.neverReloaded")

    click(card(page, part), "Acknowledge")
    expect(card(page, part)).to_contain_text("Acknowledged")
    click(desk, "Cancel all")
    repair(desk, part)
    expect(card(page, part)).to_be_visible()
    set_route(desk, "CH-1")
    expect(page.locator("#station-now")).not_to_contain_text(part)
    expect(card(page, EXAMPLE)).to_be_visible()
    page.goto("/history")
    expect(page.locator("tr", has_text=part).first).to_contain_text("Closed")
    clear_the_routes(desk)


def test_a_lost_broker_is_unmistakable_and_its_return_needs_no_reload(page, desk):
    page.goto("/stations/demo")
    data = page.locator("#figures > div").nth(2)
    expect(data.locator(".tone-ok")).to_be_visible()
    desk.get_by_label("What goes wrong").select_option("broker")
    click(desk, "Inject")
    expect(page.locator("#broker-lost")).to_be_visible()
    expect(page).to_have_title(re.compile("No broker"))
    expect(page.locator("#figures .tone-ok")).to_have_count(0)

    repair(desk, "broker")
    expect(page.locator("#broker-lost")).to_have_count(0)
    expect(data.locator(".tone-ok")).to_be_visible()
    expect(card(page, EXAMPLE)).to_be_visible()


def test_a_moved_measurement_is_reported_and_plotted_above_the_early_warnings(page, desk):
    page.goto("/stations/demo/measurements")
    expect(page.locator("#visit")).to_contain_text("СП 10СП")
    expect(page.locator("#simulated")).to_be_visible()
    desk.get_by_label("Its true value").fill("180")
    click(desk, "Move it")
    expect(page.locator("#visit li").first).to_contain_text("below the limit of 187")
    page.locator("#values").get_by_role("link", name="Feeder 1").click()
    expect(page.locator("#plot")).to_contain_text("Below its limit")
    repair(desk, "Feeder 1")
    expect(page.locator("#plot")).to_contain_text("Normal")


def test_traffic_runs_in_the_other_throat_until_a_control_is_touched(desk):
    click(desk, "Run traffic")
    trains = desk.locator("#demo-routes [id^=route-]")
    expect(trains).to_contain_text(re.compile(r"^\s*(CH-|N\d-CHD|M[24]-)"))
    desk.get_by_label("Block, fuse or button").fill("НСС 99")
    click(desk, "Break it")
    expect(desk.locator("#demo-problem")).to_contain_text("There is no part “НСС 99”")
    click(desk, "М1")
    expect(desk.get_by_role("button", name="М1", pressed=True)).to_be_visible()
    expect(trains).to_have_count(0)
    expect(desk.get_by_role("button", name="Run traffic")).to_be_visible()
    clear_the_routes(desk)


def test_markup_in_a_name_stays_text(page, desk):
    break_part(desk, MARKUP, "PU_MU")
    set_route(desk, "CH-2")
    page.goto("/")
    expect(card(page, MARKUP).locator(".culprit")).to_have_text(MARKUP)
    incident = card(page, MARKUP).get_by_role("link", name="Open the incident").get_attribute("href")
    for path in ("/", "/stations/demo", incident, f"{incident}/report", "/history", "/demo"):
        page.goto(path)
        expect(page.locator("main")).to_contain_text(MARKUP)
        expect(page.locator("[onerror]")).to_have_count(0)
    repair(desk, MARKUP)
    expect(desk.locator("#demo-incidents li", has_text=MARKUP)).to_contain_text("Returned to normal")
    clear_the_routes(desk)


def test_a_guided_search_is_saved_on_the_incident(page):
    incident = example_url(page)
    page.goto(incident)
    page.locator("main a[href^='/guide']").first.click()
    answers, outcome = page.locator(".guide-answers a"), page.locator("#guide-outcome h2")
    for _ in range(30):
        expect(answers.first.or_(outcome)).to_be_visible()
        if outcome.count():
            break
        with page.expect_navigation():
            answers.first.click()
    cause = outcome.inner_text()
    page.get_by_label("Who searched").fill("Night shift")
    click(page, "Save as a note")
    expect(page).to_have_url(re.compile(f"{re.escape(incident)}$"))
    expect(page.locator("main")).to_contain_text(cause)
    expect(page.locator("main")).to_contain_text("Night shift")


def test_a_login_is_required_and_only_an_operator_may_act(browser, demo, tmp_path):
    state, output = ("--state-dir", tmp_path), tmp_path / "output"
    for role in ("viewer", "operator"):
        add = (*BMRC, "user", "add", f"night-{role}", "--role", role, *state)
        subprocess.run(add, input=PASSWORD, text=True, check=True)
    command = (*BMRC, "dashboard", demo.station_file, "--broker", demo.broker, "--archive", demo.archive)
    options = (*state, "--require-login", "--listen", "127.0.0.1:0")
    with output.open("w") as file, running(*command, *options, stdout=file) as server:
        url = wait_for(lambda: re.search(r"http://[\d.:]+(?=/)", output.read_text("utf-8")))[0]
        with visit(browser, url) as page:

            def log_in(name, password):
                page.get_by_label("User name").fill(name)
                page.get_by_label("Password").fill(password)
                click(page, "Log in")

            page.goto("/stations/demo")
            expect(page.locator("body")).not_to_contain_text(EXAMPLE)
            log_in("night-viewer", "not the password")
            expect(page.get_by_role("alert")).to_contain_text("Wrong name or password")
            log_in("night-viewer", PASSWORD)
            expect(card(page, EXAMPLE)).to_be_visible()
            expect(card(page, EXAMPLE).get_by_role("button")).to_have_count(0)
            incident = example_url(page)
            note = {"action": "note", "note": "Seen from the night desk"}

            def post_note():
                token = page.locator("[name=csrf]").first.input_value()
                return page.request.post(
                    f"/api{incident}/actions", data=note, headers={"X-CSRF-Token": token}
                )

            assert post_note().status == 403
            click(page, "Log out")
            log_in("night-operator", PASSWORD)
            expect(card(page, EXAMPLE).get_by_role("button", name="Acknowledge")).to_be_visible()
            assert post_note().ok
            page.goto(incident)
            expect(page.locator("main")).to_contain_text("night-operator")
            assert page.request.get("/demo").status == 404

        with browser.new_context(base_url=url, locale="en-GB") as context:
            page = context.new_page()
            page.goto("/")
            log_in("night-viewer", PASSWORD)
            expect(card(page, EXAMPLE)).to_be_visible()
            expect(page.locator("#connection-lost")).to_be_hidden()
            server.terminate()
            expect(page.locator("#connection-lost")).to_be_visible()


def test_the_alarm_says_when_it_is_muted_and_sounds_until_acknowledged(browser, tmp_path):
    """On a demo of its own, since it acknowledges everything."""
    with demo_of(demo_station_path(), tmp_path) as demo, visit(browser, demo.url) as page:
        page.clock.install()
        page.add_init_script(COUNT_NOTES)
        page.goto("/demo")

        def notes_in_an_interval():
            page.evaluate("window.notes = 0")
            page.clock.run_for(3_100)
            return page.evaluate("window.notes")

        expect(page.locator("#sound-blocked")).to_be_visible()
        click(page, "Turn sound on")
        expect(page.locator("#sound-blocked")).to_be_hidden()
        assert notes_in_an_interval() > 0
        click(page, "Acknowledge")
        expect(page.locator("#pulse")).to_have_attribute("data-unacknowledged", "0")
        assert notes_in_an_interval() == 0


@pytest.mark.parametrize("language", ["uk", "en"])
def test_every_view_fits_a_phone_and_loads_cleanly(page, language):
    page.set_viewport_size({"width": 390, "height": 800})
    too_wide = {}
    for path in views(example_url(page)):
        assert page.goto(f"{path}?lang={language}").status == 200, path
        expect(page.locator("html")).to_have_attribute("lang", language)
        if (width := page.evaluate("document.documentElement.scrollWidth")) > 390:
            too_wide[path] = width
    assert too_wide == {}

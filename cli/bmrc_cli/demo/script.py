"""What the terminal shows: the worked example, then whatever the monitor makes of the visitor's doings."""

import time

from bmrc_cli.demo.stage import DemoError, Stage
from bmrc_cli.verdict_text import Style, render, route_title
from bmrc_core.incidents import Incident
from bmrc_core.messages import Progress, Recovery, Verdict
from bmrc_core.relays.network import StuckRelay
from bmrc_core.strings import PU_MU, rule_for
from bmrc_simulator.faults import Open

EXAMPLE_ROUTE, EXAMPLE_FAULT = "N-3", Open("НСС 7/9", string=PU_MU)
# At the small station.
DEPARTURE, HOSTILE_ROUTE, LOST_PLUG = "CH1-N", "N-1", StuckRelay("Ч1И", up=False)
PATIENCE_S = 30.0


class Script:
    def __init__(self, stage: Stage) -> None:
        self._stage, self._simulation, self._station = stage, stage.simulation, stage.simulation.station
        self._style = Style.of_stdout()
        # An attempt says "set" again when its unlocking begins.
        self._last_set = ""

    def worked_example(self, *, journal: bool) -> None:
        """With a `journal`, returns once that has opened the incident, and leaves the part broken."""
        small = DEPARTURE in self._station.relay_routes
        if small:
            self._say(
                "station", f"relay {LOST_PLUG.relay} loses contact in its plug; the monitor is not told"
            )
        else:
            place = f"{EXAMPLE_FAULT.part}, string {rule_for(PU_MU).name_uk}"
            self._say("station", f"a contact fails in {place}; the monitor is not told")
        self._simulation.inject(LOST_PLUG if small else EXAMPLE_FAULT)
        self._try_in_vain(DEPARTURE if small else EXAMPLE_ROUTE)
        if journal:
            self._stage.require(
                lambda: any(isinstance(each, Incident) and each.breaks for each in self._stage.news),
                "the journal opened no incident",
            )
            self._simulation.cancel()
        self.report()
        if small and not journal:
            self._hostile_route()

    def _hostile_route(self) -> None:
        """The same relay is down again, but lawfully."""
        self._say("operator", f"cancels the departure, and relay {LOST_PLUG.relay} is plugged in firmly")
        self._simulation.cancel(DEPARTURE)
        self._stage.require(
            lambda: self._simulation.state(DEPARTURE) == "idle", "the order was not cancelled"
        )
        self._simulation.repair(LOST_PLUG)
        self._order(HOSTILE_ROUTE)
        self._stage.require(lambda: self._simulation.state(HOSTILE_ROUTE) == "set", "a sound route failed")
        self.report()
        self._try_in_vain(DEPARTURE)
        self.report()

    def _order(self, route: str) -> None:
        spec = self._station.routes.get(route)
        buttons = ", ".join(spec.buttons if spec else self._simulation.panel.orders[route])
        self._say("operator", f"presses {buttons}: {route_title(self._station, route, 'en')}")
        self._simulation.set_route(route)

    def _try_in_vain(self, route: str) -> None:
        def judged() -> bool:
            return any(isinstance(each, Verdict) and each.route == route for each in self._stage.news)

        self._order(route)
        if not self._stage.wait(PATIENCE_S, judged):
            raise DemoError(f"route {route} failed, but no verdict came in {PATIENCE_S:g} s")

    def report(self) -> None:
        while self._stage.news:
            match self._stage.news.popleft():
                case Verdict() as verdict:
                    cards = (render(verdict, self._station, each, self._style) for each in ("en", "uk"))
                    print("", "\n\n".join(cards), "", sep="\n", flush=True)
                case Recovery(circuit=str() as circuit):
                    self._say("monitor", f"circuit {circuit} works again")
                case Progress(state="set", route=route, attempt=attempt) if attempt != self._last_set:
                    self._last_set = attempt
                    self._say("monitor", f"route {route} is set")

    def _say(self, who: str, what: str) -> None:
        print(self._style.paint(f"{time.strftime('%H:%M:%S')}  {who:<9}", "2"), what, flush=True)

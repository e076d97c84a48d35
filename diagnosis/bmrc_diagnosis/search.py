"""The search for a break in one overdue circuit: one method for each vertex of `graph.SEARCH`.

A method returns the edge to take, or None to wait for an answer or for time.
"""

from collections.abc import Callable
from math import inf
from typing import cast

from bmrc_core.messages import Kind, ScanResult, SelfTest, TapReading
from bmrc_core.station import Channel
from bmrc_core.strings import KN
from bmrc_diagnosis.demand import Demand
from bmrc_diagnosis.evidence import Evidence
from bmrc_diagnosis.graph import VERDICTS, WAIT
from bmrc_diagnosis.localise import Location, locate
from bmrc_diagnosis.questions import Answer, FreshLook, Question, Scan
from bmrc_diagnosis.reporter import Lead
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.wording import SELF_TEST_FAULTS, say

MOST_SCANS = 3
# Long enough for relays that were on the move to have settled.
PAUSE_S = 0.06
LONGEST_HOLD_S = 10.0


class Search:
    def __init__(
        self,
        room: Room,
        demand: Demand,
        circuit: str,
        overdue: float,
        early_s: float,
        turn: Callable[["Search"], bool],
    ):
        self.demand, self.circuit = demand, circuit
        self.lead = Lead(demand, circuit, demand.walk_to(circuit).take("check"), overdue)
        self.wake_at = inf
        self.question: Question | None = None
        self._room, self._turn, self._early_s = room, turn, early_s
        self._station = room.layout.station
        self._spec = self._station.circuits[circuit]
        self._parts = iter(demand.siblings(circuit))
        self._scans = self._tap = 0
        self._tests: list[SelfTest] = []
        self._stable = True
        # Until a doubt. The scans after one try every tap against both poles.
        self._brief = True
        self._evidence = Evidence(room, demand, circuit)
        # Other circuits' taps, read only on a second scan where the first proved too little.
        self._witnesses: tuple[tuple[str, ...], tuple[str, ...]] | None = None
        self._witnessed: list[TapReading] = []
        self._poles_differ = self._was_all_plus = self._scanned_early = False
        self._scan_results: list[ScanResult] = []
        self._seen: Location | None = None
        self._pause_until = -inf
        self._subject: str | None = None

    def hear(self, answer: Answer) -> None:
        if self.question:
            self.question.hear(answer)

    def step(self) -> bool:
        """Walks as far as it can. True when it is back at waiting for a route."""
        walk = self.lead.walk
        while walk.vertex != WAIT:
            self.wake_at, self._subject = inf, None
            outcome = self._report() if walk.vertex in VERDICTS else getattr(self, f"_at_{walk.vertex}")()
            if outcome is None:
                self.wake_at = min(self.wake_at, self.question.wake_at if self.question else inf)
                return False
            self.question = None
            walk.take(outcome, self._subject)
        return True

    def _report(self) -> str:
        kind, lead = cast(Kind, self.lead.walk.vertex), self.lead
        lawful = kind in ("refused", "low_battery")
        if lead.reason == "sensor_deaf":
            self._room.found_deaf(self.circuit, self.demand.route, lead.walk.path())
        elif not (lawful and self.demand.excused):
            self._room.reporter.report(kind, lead)
        (self.demand.excused if lawful else self.demand.settled).add(self.circuit)
        return "reported"

    def _because(self, outcome: str, reason: str, subject: str = "", monitor_part: str | None = None) -> str:
        self.lead.reason, self.lead.subject, self.lead.monitor_part = reason, subject, monitor_part
        self._subject = subject or None
        return outcome

    def _at_part(self) -> str:
        self._subject = part = next(self._parts)
        if part == self.circuit:
            return "dead"
        return "live" if self._room.picture.circuits[part].on else self._at_part()

    def _look(self, at: float = -inf) -> str | None:
        if not isinstance(self.question, FreshLook):
            self.question = FreshLook(self._room, self.demand.watched(self.circuit), at)
        look = self.question
        if self.demand.deadline(self.circuit) != self.lead.overdue:
            return "no"
        if look.timed_out:
            return self._because("no_answer", "no_answer", look.waiting[0], f"node/{look.waiting[0]}")
        if not look.answered():
            return None
        self.lead.amps, self.lead.battery_v = look.amps(self._spec.sensor), look.battery_v
        self._evidence.take(look)
        return "yes" if look.steady else "no"

    def _at_due(self) -> str | None:
        if self._room.now < self._pause_until:
            self.wake_at = self._pause_until
            return None
        outcome = self._look()
        if outcome != "yes":
            return outcome
        # The look is taken just ahead, so that the scan can start as soon as the deadline may have passed.
        start = self.lead.overdue - (self._early_s if self._will_scan() else 0)
        if self._room.now < start:
            self.wake_at = cast(Question, self.question).wake_at = start
            return None
        return outcome

    def _will_scan(self) -> bool:
        lawful = self.demand.refusal(self.circuit) or self._battery_low() is not False
        return not lawful and self._evidence.surely_dead()

    def _at_refusal(self) -> str:
        refusal = self.demand.refusal(self.circuit)
        if refusal is None:
            return "none"
        reason, source = refusal
        if reason is None:
            return self._because("unknown", "input_unknown", source, f"input/{source}")
        return self._because("found", reason, source)

    def _battery_low(self) -> bool | None:
        battery, volts = self._station.battery, self.lead.battery_v
        return (
            bool(battery and volts is not None and volts < battery.low_v) or self._room.picture.battery_low.on
        )

    def _at_battery(self) -> str:
        low = self._battery_low()
        if low is None:
            return self._because("unknown", "battery_unknown", monitor_part="battery")
        return self._because("low", "battery_low", f"{self.lead.battery_v or 0:.1f}") if low else "good"

    def _at_sensor(self) -> str:
        sensor = self._spec.sensor
        if self._evidence.surely_dead():
            return "sound"
        return self._because("faulty", "sensor_unusable", sensor, f"sensor/{sensor}")

    def _read_taps(self, taps: tuple[str, ...]) -> dict[str, TapReading] | str | None:
        """The readings, or the outcome `failed`, or None while waiting."""
        room = self._room
        if not isinstance(self.question, Scan):
            by_node = room.layout.taps_by_node(taps)
            if away := [node for node in by_node if node not in room.online]:
                return self._because("failed", "no_answer", away[0], f"node/{away[0]}")
            if not self._turn(self):
                return None
            self.question = Scan(room.post, room.streams, self.circuit, by_node, self._brief)
            self._scanned_early = room.now < self.lead.overdue
            self.demand.timeline.add(room.now, "scan", self.circuit)
        scan = self.question
        if scan.timed_out:
            return self._because("failed", "no_answer", scan.waiting[0], f"node/{scan.waiting[0]}")
        if not scan.answered():
            return None
        readings = {reading.tap: reading for result in scan.results for reading in result.readings}
        self._tests = [test for result in scan.results for test in result.self_tests]
        self._stable = all(result.stable for result in scan.results)
        self._scan_results = scan.results
        return readings

    def _at_scan(self) -> str | None:
        taps, (live, likely) = self._spec.taps, self._witnesses or ((), ())
        readings = self._read_taps(tuple(dict.fromkeys((*taps, *live, *likely))))
        if not isinstance(readings, dict):
            return readings
        self._scans += 1
        if any(test.result == "failed" for test in self._tests):
            return "read"
        if missing := [Channel.parse(tap).node for tap in (*taps, *live) if tap not in readings]:
            return self._because(
                "retry" if self._scans < MOST_SCANS else "failed",
                "scan_failed",
                missing[0],
                f"node/{missing[0]}",
            )
        self.lead.readings = tuple(readings[tap] for tap in taps)
        self._witnessed = [readings[tap] for tap in live]
        self._poles_differ = any(reading.plus != reading.minus for reading in readings.values())
        return "read"

    def _at_self_test(self) -> str:
        tests = [(result.source, test) for result in self._scan_results for test in result.self_tests]
        for node, test in sorted(tests, key=lambda each: each[1].result):
            mux, part = f"{node}/{test.mux}", f"{node}/scan/{test.mux}"
            if test.result == "failed":
                detail = say(SELF_TEST_FAULTS[test.fault or "test_address"], {"pin": str(test.pin)})
                self._room.reporter.monitor_fault(part, "self_test", mux, detail)
                self.lead.readings = ()
                return self._because("failed", "scan_path", mux, part)
            if test.result == "unproven":
                return self._because(
                    "unproven" if self._witnesses else self._call_witnesses(), "scan_unproven", mux, part
                )
        return "passed"

    def _call_witnesses(self) -> str:
        self._witnesses, self._brief = self._evidence.witnesses(), False
        return "witness"

    def _at_still_due(self) -> str | None:
        if self._room.now < self._pause_until:
            self.wake_at = self._pause_until
            return None
        outcome = self._look(self.lead.overdue)
        if outcome != "yes":
            return outcome
        if cast(FreshLook, self.question).too_soon:
            # However quick the scan, nothing is blamed on a look within the deadline.
            self.question, self._pause_until = None, self.lead.overdue
            return self._at_still_due()
        self._tap, self._seen = 0, locate(self._spec, self.lead.readings)
        spoilt = self.demand.refusal(self.circuit) or self._battery_low() is not False
        return "no" if spoilt or self._room.picture.circuits[self.circuit].on is not False else "yes"

    def _next_tap(self, end: int) -> bool:
        """Names the next tap in the path, and moves past it if it is before `end`."""
        taps = self._spec.taps
        self._subject = f"RM{Channel.parse(taps[self._tap]).number}" if self._tap < len(taps) else None
        self._tap += (before := self._tap < end)
        return before

    def _at_tap(self) -> str:
        if self._seen is None or not self._stable:
            return self._because("unclear", "contradiction", monitor_part="taps")
        return "plus" if self._next_tap(self._seen.first) else "break"

    def _at_second_break(self) -> str:
        seen = cast(Location, self._seen)
        if self._next_tap(seen.last):
            return "neither"
        return "none" if seen.first == seen.last else "found"

    def _at_again(self) -> str:
        self._pause_until, self._brief = self._room.now + PAUSE_S, False
        return "retry" if self._scans < MOST_SCANS else "enough"

    def _at_weigh(self) -> str:
        seen, demand, evidence = cast(Location, self._seen), self.demand, self._evidence
        again = demand.has_carried(self.circuit)
        # Anything but a clean break is also what an idle circuit reads, so it must surely have been ordered.
        if not seen.clean and demand.doubt == "half_entered":
            demand.settled.add(self.circuit)
            return "half_entered"
        if not seen.clean and evidence.weak_feeder:
            return self._because(
                "doubt", "weak_feed", " → ".join(self._station.circuits[evidence.weak_feeder].parts)
            )
        if not seen.clean and (again or not demand.surely_ordered(self.circuit)):
            return self._because("doubt", "flicker" if again else "route_unsure")
        if any(demand.rival_opens(self.circuit, group) for group in seen.breaks):
            return self._because("doubt", "route_unsure")
        if not all(seen.breaks):
            return self._because("doubt", "wiring")
        if seen.first != seen.last and evidence.leaks:
            return self._because("doubt", "weak_current")
        if seen.all_floating:
            # A pulled tap cable reads the same.
            if self._witnesses is None:
                return self._call_witnesses()
            proven = all(reading.plus and not reading.minus for reading in self._witnessed)
            proven &= self._poles_differ or evidence.has_test_addresses()
            good_fuse = len(seen.breaks[0]) == 1 and evidence.fuse_feeds_others(seen)
            if not proven or (good_fuse and not self._witnessed):
                return self._because("doubt", "not_fed", monitor_part="taps")
        if self._station.string_of(self.circuit) == KN and seen.first == len(self._spec.taps) > 0:
            return "coil_or_sensor"
        if seen.first == len(self._spec.taps) > 0 and not self._was_all_plus:
            # A contact that closed for this scan alone reads the same. The look since then found no current.
            self._was_all_plus = True
            return "like_working"
        if seen.first != seen.last and self._scanned_early:
            # One of the two may have closed in time after all, and the other would hide that from the sensor.
            return "too_soon"
        self._blame(seen)
        return self._because("had_worked", "lost_contact") if again else "proven"

    def _blame(self, seen: Location) -> None:
        lead = self.lead
        lead.location, lead.notes, lead.monitor_part = seen, self._evidence.notes(seen), None
        single = "break" if len(seen.breaks[0]) == 1 else "break_in_group"
        lead.reason = "two_breaks" if len(seen.breaks) > 1 else single

    def _at_self_hold(self) -> str | None:
        """A working KN circuit with a deaf sensor scans like an open coil, but it holds after release."""
        room, sensor = self._room, self._spec.sensor
        if self.demand.settled or self.demand.has_carried(self.circuit):
            return "worked"
        key = room.picture.buttons[self.demand.watched(self.circuit).buttons[0]]
        if self.question is None and (key.on is not False or room.now < key.fell + PAUSE_S):
            self.wake_at = key.fell + PAUSE_S if key.on is False else self.lead.overdue + LONGEST_HOLD_S
            if room.now < self.wake_at:
                return None
            return self._because("unknown", "coil_or_sensor", sensor, f"sensor/{sensor}")
        readings = self._read_taps(self._spec.taps[-1:])
        if readings is None:
            return None
        if (
            not isinstance(readings, dict)
            or not readings
            or any(test.result == "failed" for test in self._tests)
        ):
            return self._because("unknown", "coil_or_sensor", sensor, f"sensor/{sensor}")
        after_button = any(self._station.parts[p].type == "button" for g in self._spec.groups[:-1] for p in g)
        if after_button and readings[self._spec.taps[-1]].plus:
            return self._because("holds", "sensor_deaf", sensor)
        self._blame(cast(Location, self._seen))
        return "dropped"

"""The queue of scans and self-tests, carried out in slices so that sampling goes on."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

from bmrc_core.clock import Now, Stamper
from bmrc_core.messages import ScanRequest, ScanResult, SelfTest, SelfTestRequest, TapReading, Text
from bmrc_core.station.model import Channel, Station
from bmrc_core.typed import RefusedError
from bmrc_edge.admission import TOO_SOON, HandLimit, why_expired
from bmrc_edge.brief import BriefProbe
from bmrc_edge.selftest import Probe, Reach, Steps
from bmrc_edge.wiring import Wiring
from bmrc_edge.wording import scan_text

SLICE_S = 0.002
# How long a brief scan may lean on a self-test.
PROOF_S = 0.05
QUEUE_LENGTH = 16
REMEMBERED_IDS = 1024

REPEATED = Text(uk="цей id уже використано", en="this id has been used before")
QUEUE_FULL = Text(uk=f"у черзі вже {QUEUE_LENGTH} опитувань", en=f"{QUEUE_LENGTH} scans are waiting")

Outcome = Literal["done", "expired", "busy", "refused", "error"]
Findings = tuple[tuple[TapReading, ...], tuple[SelfTest, ...], bool]


@dataclass(eq=False)
class Job:
    # None for the node's own self-tests.
    request: ScanRequest | SelfTestRequest | None
    steps: Steps[Findings]
    began: float | None = None

    @property
    def can_wait(self) -> bool:
        return self.request is None or self.request.by_hand


class Scanner:
    def __init__(self, station: Station, node: str, wiring: Wiring, stamper: Stamper) -> None:
        self._station, self._node, self._wiring, self._stamper = station, node, wiring, stamper
        self._muxes = station.nodes[node].muxes
        named = {tap for circuit in station.circuits.values() for tap in circuit.taps}
        self.taps = {tap: channel for tap in named if (channel := Channel.parse(tap)).node == node}
        self._assigned = {
            mux: frozenset(tap.number for tap in self.taps.values() if tap.device == mux)
            for mux in wiring.tap_muxes
        }
        self._ids: dict[str, None] = {}
        self._hand_limit = HandLimit()
        self._tested: dict[str, tuple[float, Probe]] = {}
        self.jobs: list[Job] = []
        self.failures: dict[str, SelfTest] = {}
        self.scans = 0

    def submit(self, request: ScanRequest | SelfTestRequest, now: Now) -> list[ScanResult]:
        """Queues a request, or answers it at once. A request that it displaces is answered too."""
        if request.id in self._ids:
            return [self._result(request, now, "refused", REPEATED)]
        self._ids[request.id] = None
        if len(self._ids) > REMEMBERED_IDS:
            del self._ids[next(iter(self._ids))]
        if detail := why_expired(request, self._stamper.boot, now):
            return [self._result(request, now, "expired", detail)]
        try:
            steps = self._steps_for(request)
        except RefusedError as error:
            return [self.refusal(request, now, error.text)]
        if not self._hand_limit.admits(request, now.mono):
            return [self._result(request, now, "busy", TOO_SOON)]
        self.jobs.append(Job(request, steps))
        self.jobs.sort(key=lambda job: job.can_wait)
        if len(self.jobs) > QUEUE_LENGTH:
            return [self._result(self.jobs.pop().request, now, "busy", QUEUE_FULL)]
        return []

    def refusal(self, request: ScanRequest | SelfTestRequest, now: Now, why: Text) -> ScanResult:
        return self._result(request, now, "busy" if why == TOO_SOON else "refused", why)

    def test_itself(self, reach: Reach) -> None:
        if self._assigned:
            self.jobs.append(Job(None, self._scan((), self._assigned, reach)))

    def work(self, now: Now) -> list[ScanResult]:
        """One slice of the first job."""
        job, monotonic = self.jobs[0], self._wiring.board.monotonic
        mono = monotonic()
        if job.began is None:
            if job.request and (detail := why_expired(job.request, self._stamper.boot, now)):
                return [self._result(self.jobs.pop(0).request, now, "expired", detail)]
            job.began = mono
        try:
            while monotonic() < mono + SLICE_S:
                next(job.steps)
        except StopIteration as finished:
            readings, tests, stable = finished.value
            self.scans += bool(readings)
            duration_ms = round((monotonic() - job.began) * 1000, 3)
            found = {"readings": readings, "self_tests": tests, "stable": stable, "duration_ms": duration_ms}
            return [self._result(self.jobs.pop(0).request, now, "done", **found)]
        # Whatever a library raises, the request gets its answer and sampling goes on.
        except Exception as error:
            self._wiring.switch_taps_off()
            cause = f"{type(error).__name__}: {error}"
            why = Text(uk=f"відмова обладнання ({cause})", en=cause)
            return [self._result(self.jobs.pop(0).request, now, "error", why)]
        return []

    def _steps_for(self, request: ScanRequest | SelfTestRequest) -> Steps[Findings]:
        if isinstance(request, SelfTestRequest):
            if not self._assigned:
                raise RefusedError(
                    f"вузол {self._node} не має мультиплексора відводів",
                    f"node {self._node} has no tap multiplexer",
                )
            for mux in request.muxes:
                if mux not in self._assigned:
                    raise RefusedError(
                        f"вузол {self._node} не має мультиплексора відводів {mux!r}",
                        f"node {self._node} has no tap multiplexer {mux!r}",
                    )
            return self._scan((), request.muxes or self._assigned, "unassigned")
        taps = self._taps_for(request)
        return self._scan(taps, dict.fromkeys(self.taps[tap].device for tap in taps), "taps", request.brief)

    def _taps_for(self, request: ScanRequest) -> tuple[str, ...]:
        if request.circuit is not None and request.circuit not in self._station.circuits:
            raise RefusedError(f"кола {request.circuit!r} немає", f"there is no circuit {request.circuit!r}")
        for tap in request.taps:
            if tap not in self.taps:
                raise RefusedError(
                    f"{tap!r} не є відводом вузла {self._node}", f"{tap!r} is not a tap of node {self._node}"
                )
        if request.taps:
            return request.taps
        if request.circuit is None:
            raise RefusedError("назвіть коло або відводи", "name a circuit or some taps")
        if taps := tuple(tap for tap in self._station.circuits[request.circuit].taps if tap in self.taps):
            return taps
        raise RefusedError(
            f"коло {request.circuit!r} не має відводів на вузлі {self._node}",
            f"circuit {request.circuit!r} has no tap on node {self._node}",
        )

    def _scan(
        self, taps: tuple[str, ...], muxes: Iterable[str], reach: Reach, brief: bool = False
    ) -> Steps[Findings]:
        probes = {mux: self._probe(mux, brief) for mux in muxes}
        for probe in probes.values():
            yield from probe.begin(reach)
        channels = [self.taps[tap] for tap in taps]
        patterns = []
        for channel in channels:
            patterns.append((yield from probes[channel.device].read_tap(channel.number)))
        stable = True
        for index in _beside_breaks(patterns):
            channel = channels[index]
            stable &= yield from probes[channel.device].confirm(channel.number, patterns[index])
        tests = []
        for probe in probes.values():
            test = yield from probe.finish(reach)
            self._keep_proof(probe, test, reach)
            tests.append(self._record(test, reach))
        readings = tuple(
            TapReading.model_validate({"tap": tap, **dict(zip(("plus", "minus"), bits, strict=False))})
            for tap, bits in zip(taps, patterns, strict=True)
        )
        return readings, tuple(tests), stable

    def _probe(self, mux: str, brief: bool) -> Probe:
        if brief and mux in self._tested:
            at, tested = self._tested[mux]
            if self._wiring.board.monotonic() < at + PROOF_S:
                return BriefProbe(tested)
        return Probe(mux, self._muxes[mux], self._wiring.tap_muxes[mux], self._assigned[mux])

    def _keep_proof(self, probe: Probe, test: SelfTest, reach: Reach) -> None:
        spec = self._muxes[test.mux]
        if test.result == "failed":
            self._tested.pop(test.mux, None)
        elif reach == "unassigned" and spec.test_addresses and spec.pole_pin is not None:
            self._tested[test.mux] = self._wiring.board.monotonic(), probe

    def _record(self, test: SelfTest, reach: Reach) -> SelfTest:
        standing = self.failures.get(test.mux)
        if test.result == "failed":
            self.failures[test.mux] = test
        elif standing and standing.fault == "address_line":
            if reach == "test_addresses":
                # This test did not try the address lines, so it cannot clear one.
                return standing
            if test.result == "passed":
                del self.failures[test.mux]
        elif test.result == "passed" or self._muxes[test.mux].test_addresses:
            # Test addresses disprove every other fault, even where a line had no free partner.
            self.failures.pop(test.mux, None)
        return test

    def _result(
        self,
        request: ScanRequest | SelfTestRequest | None,
        now: Now,
        outcome: Outcome,
        why: Text | None = None,
        **found: Any,
    ) -> ScanResult:
        circuit, text = request.circuit if isinstance(request, ScanRequest) else None, None
        if request and request.by_hand:
            spec = self._station.circuits.get(circuit or "")
            text = why or scan_text(self._node, spec, found["readings"], found["self_tests"], found["stable"])
        return ScanResult(
            **self._stamper.event(now, max(now.mono, self._wiring.board.monotonic())),
            id=request.id if request else None,
            circuit=circuit,
            outcome=outcome,
            detail=why.en if why else "",
            text=text,
            **found,
        )


def _beside_breaks(patterns: list[tuple[int, ...]]) -> list[int]:
    """The taps on each side of every change. With no change, the break is beyond one of the ends."""
    changes = [index for index, (left, right) in enumerate(pairwise(patterns)) if left != right]
    ends = {0, len(patterns) - 1} if patterns else set()
    return sorted({side for index in changes for side in (index, index + 1)} or ends)

"""`/metrics` and `/health` for one service. Imported only with `--metrics`, which keeps the edge small."""

import contextlib
import json
import math
import re
import socket
import socketserver
import threading
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler
from typing import Any, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from bmrc_core.errors import InputError
from bmrc_core.logic import DIAGNOSIS
from bmrc_core.messages import Kind, Measured, Message, Verdict
from bmrc_core.service import VERSION
from bmrc_core.vitals import Vitals

MAX_CONNECTIONS = 8
PATIENCE_S = 3
SEARCH_BUCKETS_S = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5)
LABELS = ("station", "source")
# Heartbeat counters that may fall, besides those in ms. The others only rise.
LEVELS = {
    "attempts",
    "nodes_online",
    "open",
    "change",
    "outbox_bytes",
    "queued",
    "held",
    "cursor",
    "subscribers",
    "stations",
    "behind",
    "silent",
}


class Readout(Collector):
    def __init__(self, vitals: Vitals) -> None:
        self._vitals = vitals
        self._own = [vitals.station_id, vitals.source]

    def collect(self) -> Iterator[Metric]:
        vitals, beat, link = self._vitals, self._vitals.beat, self._vitals.link
        problems = beat.problems if beat else {}
        yield self._flags("info", "The running version", "version", [VERSION])
        yield self._gauge("healthy", "1 while /health answers 200", not vitals.reasons())
        yield self._gauge("stuck", "1 while the watchdog is not fed", bool(vitals.stuck()))
        yield self._gauge("broker_connected", "1 while connected and subscribed", bool(link and link.online))
        yield self._gauge("problems", "How many problems stand", len(problems))
        yield self._flags("problem", "1 for each standing problem", "problem", list(problems))
        # The link's own are fresher: some services send no heartbeat without a broker.
        traffic = {f"mqtt_{name}": count for name, count in dict(link.counters).items()} if link else {}
        for key, value in {**(beat.counters if beat else {}), **traffic}.items():
            name, meaning = re.sub(r"\W", "_", key, flags=re.ASCII), f"The heartbeat's counter {key}"
            if name.endswith("_ms"):
                yield self._gauge(f"{name.removesuffix('_ms')}_seconds", meaning, value / 1000)
            elif name in LEVELS:
                yield self._gauge(name, meaning, value)
            else:
                total = CounterMetricFamily(f"bmrc_{name}", meaning, labels=LABELS)
                total.add_metric(self._own, value)
                yield total

    def _gauge(self, name: str, meaning: str, value: float) -> Metric:
        gauge = GaugeMetricFamily(f"bmrc_{name}", meaning, labels=LABELS)
        gauge.add_metric(self._own, value)
        return gauge

    def _flags(self, name: str, meaning: str, label: str, values: list[str]) -> Metric:
        gauge = GaugeMetricFamily(f"bmrc_{name}", meaning, labels=(*LABELS, label))
        for value in values:
            gauge.add_metric([*self._own, value], 1)
        return gauge


def registry_for(vitals: Vitals) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(Readout(vitals))
    ProcessCollector(registry=registry)
    if vitals.source == DIAGNOSIS:
        _count_verdicts(vitals, registry)
    _show_measurements(vitals, registry)
    return registry


def _count_verdicts(vitals: Vitals, registry: CollectorRegistry) -> None:
    own = vitals.station_id, vitals.source
    verdicts = Counter("bmrc_verdicts", "Verdicts given", (*LABELS, "kind"), registry=registry)
    # Each starts at 0, or `increase` would miss the first of its kind.
    of_kind = {kind: verdicts.labels(*own, kind) for kind in get_args(Kind)}
    searches = Histogram(
        "bmrc_search_seconds", "From deadline to verdict", LABELS, registry=registry, buckets=SEARCH_BUCKETS_S
    ).labels(*own)

    def observe(message: Message) -> None:
        if isinstance(message, Verdict):
            of_kind[message.kind].inc()
            if message.search_ms is not None:
                searches.observe(message.search_ms / 1000)

    vitals.observers.append(observe)


def _show_measurements(vitals: Vitals, registry: CollectorRegistry) -> None:
    labels, meaning = (*LABELS, "measurement", "unit"), "The value last published; NaN while there is none"
    values = Gauge("bmrc_measurement_value", meaning, labels, registry=registry)

    def observe(message: Message) -> None:
        if isinstance(message, Measured):
            own = values.labels(vitals.station_id, vitals.source, message.measurement, message.unit)
            own.set(math.nan if message.value is None else message.value)

    vitals.observers.append(observe)


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def __init__(self, address: tuple[str, int], vitals: Vitals) -> None:
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self.vitals, self.registry = vitals, registry_for(vitals)
        self._room = threading.Semaphore(MAX_CONNECTIONS)
        super().__init__(address, _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._room.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with contextlib.suppress(OSError):
                super().finish_request(request, client_address)
        finally:
            self._room.release()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = PATIENCE_S

    def do_GET(self) -> None:
        vitals, path = self.server.vitals, self.path.partition("?")[0]
        if path == "/metrics":
            self._answer(200, "text/plain; version=0.0.4", generate_latest(self.server.registry))
        elif path == "/health":
            reasons = vitals.reasons()
            body = {"ok": not reasons, "station": vitals.station_id, "source": vitals.source}
            text = json.dumps(body | {"version": VERSION, "reasons": reasons}, ensure_ascii=False)
            self._answer(503 if reasons else 200, "application/json", f"{text}\n".encode())
        else:
            self._answer(404, "text/plain", b"There is only /metrics and /health.\n")

    def log_message(self, format: str, *args: Any) -> None:
        """A line for every scrape would wear the SD card."""

    def _answer(self, status: int, kind: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


@contextlib.contextmanager
def serving(vitals: Vitals, address: tuple[str, int]) -> Iterator[int]:
    """Yields the port."""
    try:
        server = _Server(address, vitals)
    except (OSError, UnicodeError, TypeError) as error:
        raise InputError(f"--metrics {address[0]}:{address[1]}: cannot listen there: {error}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), name="metrics", daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()

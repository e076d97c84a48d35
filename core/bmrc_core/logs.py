"""Logs on standard error: readable on a terminal, one JSON object a line elsewhere."""

import contextlib
import importlib
import logging
import sys
import time
from collections import Counter
from typing import TYPE_CHECKING, Any

from bmrc_core import messages as m
from bmrc_core.lean import OnFirstUse


def _import_structlog() -> Any:
    """Without what structlog loads and we never use: a node has no memory to spare."""
    unused: dict[str, Any] = {"rich": None, "greenlet": None, "asyncio": OnFirstUse("asyncio")}
    hidden = {name: stand_in for name, stand_in in unused.items() if name not in sys.modules}
    sys.modules.update(hidden)
    try:
        return importlib.import_module("structlog")
    finally:
        for name, stand_in in hidden.items():
            if sys.modules.get(name) is stand_in:
                del sys.modules[name]


if TYPE_CHECKING:
    import structlog
    from structlog.typing import FilteringBoundLogger as Logger
else:
    structlog = _import_structlog()

LEVELS = ("debug", "info", "warning", "error")
REPEAT_S = 10.0


class _Stderr:
    """A full disk or a closed pipe costs the line, not the service."""

    def msg(self, line: str) -> None:
        with contextlib.suppress(OSError):
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = info = warning = error = critical = msg


def configure(level: str) -> None:
    processors: list[Any] = [structlog.processors.add_log_level]
    if sys.stderr.isatty():
        processors += [
            structlog.processors.TimeStamper("%H:%M:%S", utc=False),
            structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback, sort_keys=False),
        ]
    else:
        processors += [
            structlog.processors.TimeStamper("iso"),
            structlog.processors.format_exc_info,
            structlog.processors.JSONRenderer(ensure_ascii=False),
        ]
    structlog.configure(
        processors=processors,
        wrapper_class=structlog.make_filtering_bound_logger(logging.getLevelNamesMapping()[level.upper()]),
        logger_factory=lambda *_: _Stderr(),
    )


def get_logger(**context: object) -> "Logger":
    """Call it after `configure`."""
    logger: Logger = structlog.get_logger().bind(**context)
    return logger


class Throttle:
    """Logs each kind of warning at most once in `REPEAT_S`, and says how many it left out."""

    def __init__(self, log: "Logger") -> None:
        self._log = log
        self._quiet_until: dict[str, float] = {}
        self._left_out: Counter[str] = Counter()

    def warning(self, event: str, **fields: object) -> None:
        now = time.monotonic()
        if now < self._quiet_until.get(event, 0):
            self._left_out[event] += 1
            return
        self._quiet_until[event] = now + REPEAT_S
        if left_out := self._left_out.pop(event, 0):
            fields["left_out"] = left_out
        self._log.warning(event, **fields)


def log_message(log: "Logger", message: m.Message) -> None:
    """Records what a service has said, if it is news."""
    match message:
        case m.Verdict():
            fields = message.model_dump(include={"kind", "reason", "route", "circuit", "breaks", "search_ms"})
            log.warning("verdict", id=message.id, summary=message.summary.en, **fields)
        case m.Recovery():
            log.info("recovery", cause=message.cause, late=message.late)
        case m.Progress():
            log.info("route", route=message.route, state=message.state, string=message.string)
        case m.Throw():
            log.info("throw", point=message.point, to=message.to, seconds=message.seconds)
        case m.ScanResult():
            log.info("scan", circuit=message.circuit, outcome=message.outcome, detail=message.detail)
        case m.BatteryState():
            log.info("battery", volts=message.volts, low=message.low)
        case m.Measured():
            log.debug("measured", measurement=message.measurement, value=message.value, band=message.band)
        case m.Presence(fault=str()):
            log.warning("sensor fault", sensor=message.sensor, fault=message.fault)
        case m.Presence():
            log.debug("current", sensor=message.sensor, present=message.present, amps=message.amps)
        case m.ButtonState():
            log.debug("button", button=message.button, pressed=message.pressed)
        case m.InputState():
            log.debug("input", input=message.input, active=message.active)

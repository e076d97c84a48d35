"""How grave a finding is, and what the journal finds by itself."""

from bmrc_core.feed import Gap
from bmrc_core.incidents import Severity
from bmrc_core.logic import ALERTS, DIAGNOSIS, JOURNAL
from bmrc_core.messages import Finding, Text

GRAVITY: dict[Severity, int] = {"low": 0, "medium": 1, "high": 2}

# Diagnosis's reason for a silent node, and the journal's own. Both have the same cause.
NODE_OFFLINE, NODE_SILENT = "node_offline", "node_silent"
BROKER, ARCHIVE = "monitor:broker", f"monitor:{JOURNAL}/archive"
RECORD = f"monitor:{JOURNAL}/record"
LONGEST_PROBLEM = 1_000

_CAN_WAIT = {"sensor_drift", "event_gap", "events_dropped", "record_failed"}
# Found during an attempt, but no sign that its route has failed.
_ROUTE_MAY_SET = {"late", "flicker", "sensor_deaf", "sensor_unusable", "relay_input"}
# No route over the point can be set, or its detection cannot be trusted.
_POINT_FAILED = {
    "point_stalled",
    "point_not_started",
    "point_lost_detection",
    "point_undetected",
    "point_both",
}

_SERVICES = {
    DIAGNOSIS: Text(uk="Служба діагностики", en="The diagnosis service"),
    ALERTS: Text(uk="Служба сповіщень", en="The alert service"),
    "dashboard": Text(uk="Панель диспетчера", en="The dashboard"),
}
_WHILE_SILENT = {
    DIAGNOSIS: Text(uk="Відмови зараз не визначаються.", en="No failure is being named."),
    ALERTS: Text(uk="Сповіщення зараз не надсилаються.", en="No alert is being sent."),
    "dashboard": Text(uk="Сторінка зараз не оновлюється.", en="The page is not being updated."),
}


def severity_of(finding: Finding) -> Severity:
    if finding.kind == "warning":
        return "low"
    if finding.breaks or finding.kind in ("open_circuit", "track_circuit") or finding.reason in _POINT_FAILED:
        return "high"
    if finding.attempt and finding.reason not in _ROUTE_MAY_SET:
        return "high"
    return "low" if finding.reason in _CAN_WAIT else "medium"


def silence_cause(source: str) -> str:
    return f"monitor:node/{source}"


def silent(source: str) -> Finding:
    if service := _SERVICES.get(source):
        meanwhile = _WHILE_SILENT[source]
        return _own(
            silence_cause(source),
            "service_silent",
            Text(uk=f"{service.uk} мовчить.", en=f"{service.en} is silent."),
            Text(
                uk=f"Перевірте, чи вона запущена, і перегляньте її лог. {meanwhile.uk}",
                en=f"Check that it is running, and read its log. {meanwhile.en}",
            ),
        )
    return _own(
        silence_cause(source),
        NODE_SILENT,
        Text(uk=f"Вузол {source} мовчить.", en=f"Node {source} is silent."),
        Text(
            uk="Перевірте його живлення і мережу. Його кола зараз не контролюються.",
            en="Check its power and its network. Its circuits are not being watched.",
        ),
    )


def problem(source: str, key: str, text: Text) -> Finding:
    service = _SERVICES[source]
    return _own(
        f"monitor:{source}/{key[:100]}",
        "service_problem",
        Text(
            uk=f"{service.uk}: {text.uk[:LONGEST_PROBLEM]}", en=f"{service.en}: {text.en[:LONGEST_PROBLEM]}"
        ),
        Text(
            uk="Перегляньте лог служби. Блоки не замінюйте.", en="Read the service's log. Replace no block."
        ),
    )


def broker_lost() -> Finding:
    return _own(
        BROKER,
        "broker_lost",
        Text(uk="Журнал втратив зв'язок із брокером MQTT.", en="The journal lost the MQTT broker."),
        Text(
            uk="Перевірте брокер і мережу. Без брокера відмови не визначаються.",
            en="Check the broker and the network. Without the broker no failure is named.",
        ),
    )


def archive_failing(detail: str) -> Finding:
    return _own(
        ARCHIVE,
        "archive_failing",
        Text(uk=f"Не вдається записати в архів: {detail}", en=f"The archive cannot be written: {detail}"),
        Text(
            uk="Звільніть місце на диску або запустіть базу даних. Доти нові відмови чекають у черзі "
            "і про них не сповіщається.",
            en="Free some disk space, or start the database. Until then new failures wait in a queue, "
            "and nobody is told of them.",
        ),
    )


def archive_corrupt(aside: str) -> Finding:
    return _own(
        f"monitor:{JOURNAL}/corrupt",
        "archive_corrupt",
        Text(uk="Архів був пошкоджений, розпочато новий.", en="The archive was damaged; a new one is begun."),
        Text(
            uk=f"Перевірте диск. Пошкоджений файл збережено як {aside}. Історія є в резервній копії.",
            en=f"Check the disk. The damaged file is kept as {aside}. For the history, use a backup.",
        ),
    )


def record_failed(what: Text) -> Finding:
    return _own(
        RECORD,
        "record_failed",
        what,
        Text(
            uk="Перевірте теку й принтер. Журнал за будь-яку добу дає команда bmrc record.",
            en="Check the folder and the printer. bmrc record gives the record of any day.",
        ),
    )


def dropped(gap: Gap) -> Finding:
    return _own(
        f"monitor:{JOURNAL}/gap/{gap.source}",
        "verdicts_dropped" if gap.verdicts else "events_dropped",
        Text(
            uk=f"В архіві бракує подій від {gap.source}: {gap.dropped}, із них висновків: {gap.verdicts}.",
            en=f"Events from {gap.source} missed the archive: {gap.dropped}, with {gap.verdicts} verdicts.",
        ),
        Text(
            uk="Черга переповнилася, поки журнал був недоступний. З'ясуйте, чому він не працював.",
            en="Its outbox overflowed while the journal was away. Find out why it was.",
        ),
    )


def _own(cause: str, reason: str, summary: Text, advice: Text) -> Finding:
    part = cause.removeprefix("monitor:")
    return Finding(
        kind="monitor_fault", reason=reason, cause=cause, summary=summary, advice=advice, monitor_part=part
    )

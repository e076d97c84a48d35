"""What a verdict says to people. One entry for each `reason`: what happened, and what to do."""

from collections.abc import Mapping

from bmrc_core.messages import Text
from bmrc_diagnosis.gauges.wording import GAUGE_REASONS
from bmrc_diagnosis.points.wording import POINT_REASONS
from bmrc_diagnosis.relays.reasons import RELAY_REASONS
from bmrc_diagnosis.tracks.wording import TRACK_REASONS

Words = Mapping[str, str | Text]


def _text(uk: str, en: str) -> Text:
    return Text(uk=uk, en=en)


_DEAD = ("{where}: немає струму", "{where}: no current")
_BY_HAND = (
    "Утримуючи маршрут набраним, шукайте обрив вольтметром відносно мінуса, почавши після {first}.",
    "With the route still entered, measure to minus with a voltmeter, starting after {first}.",
)


def _unnamed(uk: str, en: str, first_uk: str = "", first_en: str = "") -> tuple[Text, Text]:
    """A dead circuit with no part named, and why."""
    return (
        _text(f"{_DEAD[0]}; {uk}.", f"{_DEAD[1]}; {en}."),
        _text(f"{first_uk} {_BY_HAND[0]}".strip(), f"{first_en} {_BY_HAND[1]}".strip()),
    )


_WAIT = _text("Нічого не замінюйте.", "Replace nothing.")

REASONS: dict[str, tuple[Text, Text]] = {
    **POINT_REASONS,
    "break": (
        _text("{where}: обрив у {names}.", "{where}: open at {names}."),
        _text("Замініть {placed}.", "Replace {placed}."),
    ),
    "break_in_group": (
        _text("{where}: обрив в одному з: {names}.", "{where}: open at one of {names}."),
        _text(
            "Виміряйте вольтметром після {first} або замінюйте по черзі: {placed}.",
            "Measure with a voltmeter after {first}, or swap in turn: {placed}.",
        ),
    ),
    "two_breaks": (
        _text("{where}: два обриви: {names}.", "{where}: two breaks: {names}."),
        _text(
            "Перевірте або замініть {placed}, потім наберіть маршрут знову.",
            "Check or replace {placed}, then set the route again.",
        ),
    ),
    "lost_contact": (
        _text("{where}: струм з'явився і зник у {names}.", "{where}: current came and was lost at {names}."),
        _text(
            "Перевірте штепсельне з'єднання або замініть {placed}.",
            "Check the plug of, or replace, {placed}.",
        ),
    ),
    "late": (
        _text("{where}: коло замкнулося із запізненням.", "{where}: the circuit closed late."),
        _text(
            "Місце не встановлено. Під час огляду перевірте контакти: {chain}.",
            "The place was not caught. At the next visit check the contacts of {chain}.",
        ),
    ),
    "flicker": (
        _text("{where}: струм переривався.", "{where}: the current flickered."),
        _text(
            "Місце не встановлено. Під час огляду перевірте штепсельні з'єднання: {chain}.",
            "The place was not caught. At the next visit check the plugs of {chain}.",
        ),
    ),
    "stray": (
        _text(
            "Струна {string}, датчик {subject}: тече струм, якого не замовляв жоден маршрут.",
            "String {string}, sensor {subject}: current flows that no route has ordered.",
        ),
        _text(
            "Викличте електромеханіка: перевірте струм кліщами, "
            "шукайте зварений контакт або стороннє живлення.",
            "Call the electromechanic: confirm it with a clamp meter, "
            "and look for a welded contact or a false feed.",
        ),
    ),
    "occupied": (
        _text(
            "{where}: відмова, секція зайнята ({subject}).", "{where}: refused, section occupied ({subject})."
        ),
        _WAIT,
    ),
    "hostile": (
        _text(
            "{where}: відмова, ворожий маршрут ({subject}).", "{where}: refused, hostile route ({subject})."
        ),
        _WAIT,
    ),
    "no_detection": (
        _text(
            "{where}: відмова, стрілка не має контролю ({subject}).",
            "{where}: refused, a point has no detection ({subject}).",
        ),
        _text("Перевірте стрілку. Нічого не замінюйте.", "Check the point. Replace nothing."),
    ),
    "battery_low": (
        _text("Низька напруга батареї: {subject} В.", "The battery is low: {subject} V."),
        _text(
            "Перевірте батарею, зарядний пристрій і запобіжник. Блоки й реле не замінюйте.",
            "Check the battery, its charger and its fuse. Replace no block or relay.",
        ),
    ),
    "battery_unknown": _unnamed(
        "напруга батареї невідома",
        "the battery cannot be read",
        "Спершу виміряйте батарею.",
        "Measure the battery first.",
    ),
    "input_unknown": _unnamed(
        "вхід {subject} не читається",
        "input {subject} cannot be read",
        "Переконайтеся, що маршрут вільний.",
        "Make sure that the route is free.",
    ),
    "sensor_unusable": (
        _text(
            "{where}: маршрут зупинився, а датчику {subject} вірити не можна.",
            "{where}: the route has stalled, and sensor {subject} cannot be trusted.",
        ),
        _text(*_BY_HAND),
    ),
    "no_answer": _unnamed("вузол {subject} не відповідає", "node {subject} does not answer"),
    "scan_failed": _unnamed("вузол {subject} не виконав опитування", "node {subject} could not scan"),
    "scan_path": _unnamed(
        "мультиплексор {subject} не пройшов самоперевірку", "multiplexer {subject} failed its self-test"
    ),
    "scan_unproven": _unnamed(
        "справність компаратора {subject} не доведено",
        "comparator {subject} could not be proven",
        "Почніть із запобіжника.",
        "Start at the fuse.",
    ),
    "contradiction": _unnamed(
        "покази відводів суперечать один одному або змінюються", "the tap readings disagree or keep changing"
    ),
    "wiring": _unnamed(
        "обрив лежить у монтажі між відводами, а не в блоці",
        "the break is in the wiring between taps, not in a block",
    ),
    "not_fed": _unnamed(
        "коло не під'єднане до жодного полюса",
        "the circuit is joined to neither pole",
        "Перевірте кабель відводів і полюси живлення.",
        "Check the tap cable and the poles.",
    ),
    "weak_current": _unnamed(
        "тече слабкий струм, і відводи не вказують місця",
        "a weak current flows, and the taps do not show where",
    ),
    "weak_feed": (
        _text(
            "{where}: немає струму, а в попередній струні він заслабкий для реле.",
            "{where}: no current, and the string before carries too little for its relays.",
        ),
        _text(
            "Шукайте поганий контакт за спадом напруги: {subject}.",
            "Look for a poor contact by its voltage drop along {subject}.",
        ),
    ),
    "route_unsure": _unnamed(
        "невідомо напевно, який маршрут набрано",
        "it is not certain which route is entered",
        "Скасуйте набір і наберіть маршрут знову.",
        "Cancel, and set the route again.",
    ),
    "coil_or_sensor": _unnamed(
        "несправний або останній блок, або датчик {subject}",
        "either the last block or sensor {subject} has failed",
        "Натисніть кнопку ще раз і відпустіть.",
        "Press the button again and let go.",
    ),
    "not_started": (
        _text(
            "{where}: замовлено з диспетчерської, але кнопкове реле не спрацювало.",
            "{where}: ordered by the dispatching system, but the button relay did not pick up.",
        ),
        _text("Наберіть маршрут із пульта.", "Set the route from the panel."),
    ),
    "sensor_deaf": (
        _text(
            "Датчик {subject} не бачить струму в колі, яке працює.",
            "Sensor {subject} shows no current in a circuit that works.",
        ),
        _text(
            "Перевірте осердя датчика і його струм керування. Блоки не замінюйте.",
            "Check the sensor's core and its control current. Replace no block.",
        ),
    ),
    "sensor_rail": (
        _text("Сигнал датчика {subject} на межі живлення.", "Sensor {subject} is at a supply rail."),
        _text("Перевірте його провід і підсилювач.", "Check its lead and its amplifier."),
    ),
    "sensor_noisy": (
        _text("Датчик {subject} надто шумить.", "Sensor {subject} is too noisy."),
        _text("Перевірте його екран і заземлення.", "Check its screen and its earth."),
    ),
    "sensor_drift": (
        _text(
            "Нуль датчика {subject} відійшов до межі.",
            "The zero of sensor {subject} has drifted to its limit.",
        ),
        _text(
            "Переконайтеся кліщами, що струму немає, і відкалібруйте датчик.",
            "Make sure with a clamp meter that no current flows, then calibrate the sensor.",
        ),
    ),
    "adc": (
        _text("АЦП {subject} не відповідає.", "ADC {subject} does not answer."),
        _text("Перевірте його живлення і шлейф SPI.", "Check its supply and its SPI cable."),
    ),
    "self_test": (
        _text(
            "Мультиплексор відводів {subject} не пройшов самоперевірку: {detail}.",
            "Tap multiplexer {subject} failed its self-test: {detail}.",
        ),
        _text(
            "Перевірте плату відводів. Доки її не полагоджено, блоки не називаються.",
            "Check the tap board. No block is named until it is mended.",
        ),
    ),
    "node_problem": (
        _text("Вузол {subject}: {detail}", "Node {subject}: {detail}"),
        _text("Перегляньте журнал вузла.", "Read the node's log."),
    ),
    "node_offline": (
        _text("Вузол {subject} мовчить.", "Node {subject} is silent."),
        _text(
            "Перевірте його живлення і мережу. Його кола зараз не контролюються.",
            "Check its power and its network. Its circuits are not being watched.",
        ),
    ),
    "event_gap": (
        _text("Втрачено події вузла {subject}: {detail}.", "Events from node {subject} were lost: {detail}."),
        _text(
            "Якщо це повторюється, перевірте мережу і брокер.",
            "If it recurs, check the network and the broker.",
        ),
    ),
    "station_mismatch": (
        _text(
            "Вузол {subject} працює з іншим файлом станції.", "Node {subject} runs a different station file."
        ),
        _text(
            "Скопіюйте той самий файл на всі вузли і перезапустіть служби.",
            "Copy the same file to every node and restart the services.",
        ),
    ),
    **RELAY_REASONS,
    **TRACK_REASONS,
    **GAUGE_REASONS,
}

MEASURED_BY_HAND = {reason for reason, (_, advice) in REASONS.items() if "{first}" in advice.en}

NOTES = {
    "unproven": _text("Не перевірено: {names}.", "Not proven: {names}."),
    "one_pole": _text(
        "Без перемикача полюса другий обрив далі по колу не видно.",
        "With no pole pin, a second break further along cannot be seen.",
    ),
    "poor_contact": _text(
        "Тече слабкий струм: це поганий контакт, а не повний обрив.",
        "A weak current flows: this is a poor contact, not a clean break.",
    ),
    "fuse_feeds": _text(
        "Інші кола від цього запобіжника мають струм: перевірте також провід від нього до цього кола.",
        "Other circuits on this fuse carry current: check also its wire to this circuit.",
    ),
    "unwatched_refusal": _text(
        "Спершу переконайтеся на табло, що стрілки мають контроль, а маршрут вільний.",
        "First make sure on the panel that the points have detection and the route is free.",
    ),
    "no_battery": _text("Напруга батареї не вимірюється.", "The battery is not measured."),
}

SELF_TEST_FAULTS = {
    "stuck_high": _text("компаратор завжди дає 1", "the comparator is stuck at 1"),
    "stuck_low": _text("компаратор завжди дає 0", "the comparator is stuck at 0"),
    "address_line": _text("адресна лінія GPIO{pin} не перемикається", "address line GPIO{pin} does not move"),
    "pole_line": _text("лінія полюса не перемикається", "the pole line does not move"),
    "test_address": _text("контрольна адреса читається хибно", "a test address reads wrong"),
}


def say(template: Text, words: Words) -> Text:
    def fill(language: str) -> str:
        picked = {key: word if isinstance(word, str) else word.pick(language) for key, word in words.items()}
        return template.pick(language).format_map(picked)

    return Text(uk=fill("uk"), en=fill("en"))

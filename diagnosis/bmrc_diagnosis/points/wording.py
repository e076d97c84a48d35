"""What a verdict on a point says to people: what happened, and what to do."""

from bmrc_core.messages import Text

POSITION_WORDS = {"plus": Text(uk="плюс", en="plus"), "minus": Text(uk="мінус", en="minus")}
MOVE_WORDS = {
    "up": Text(uk="{names} не притягнуло якір", en="{names} did not pick up"),
    "down": Text(uk="{names} не відпустило якір", en="{names} did not release"),
    "over": Text(uk="{names} не перемкнуло якір", en="{names} did not change over"),
}
UNDESCRIBED = Text(uk="коло реле {names}", en="the circuit of {names}")

_CHECK = Text(
    uk="Перевірте по черзі{place}: {between}; реле {names} і його вільний контакт.",
    en="Check in turn{place}: {between}; relay {names} and its spare contact.",
)

POINT_REASONS: dict[str, tuple[Text, Text]] = {
    "point_stalled": (
        Text(
            uk="Стрілка {point} не перевелася в {to}: реле {failed}.",
            en="Point {point} stalled on its way to {to}: relay {failed}.",
        ),
        _CHECK,
    ),
    "point_not_started": (
        Text(
            uk="Стрілка {point} не почала переводитися в {to}, хоча команда є.",
            en="Point {point} was ordered to {to} and did not start.",
        ),
        Text(
            uk=f"Спершу переконайтеся, що стрілка вільна й не замкнена в маршруті. {_CHECK.uk}",
            en=f"First make sure that the point is free and not locked in a route. {_CHECK.en}",
        ),
    ),
    "point_lost_detection": (
        Text(
            uk="Стрілка {point} втратила контроль у положенні «{to}», хоча її не переводили.",
            en="Point {point} lost detection at {to} with no throw.",
        ),
        Text(
            uk="Огляньте стрілку: її могли розрізати або перевести курбелем. Потім перевірте{place}: "
            "контрольний запобіжник, кабель, автоперемикач, реле {names} і його вільний контакт.",
            en="Inspect the point: it may have been trailed or cranked. Then check{place}: "
            "the detection fuse, the cable, the auto-switch, relay {names} and its spare contact.",
        ),
    ),
    "point_undetected": (
        Text(
            uk="Стрілка {point} не має контролю; невідомо, чи її переводили і куди.",
            en="Point {point} has no detection; whether it was thrown, and which way, is not known.",
        ),
        Text(
            uk="Подивіться на табло й огляньте вістряки. Потім перевірте{place}: запобіжники, кабель, "
            "двигун, автоперемикач, реле {names} та їхні вільні контакти.",
            en="Look at the panel and inspect the blades. Then check{place}: the fuses, the cable, "
            "the motor, the auto-switch, relays {names} and their spare contacts.",
        ),
    ),
    "point_flicker": (
        Text(
            uk="Стрілка {point} на {seconds} с втрачала контроль у положенні «{to}».",
            en="Point {point} lost detection at {to} for {seconds} s.",
        ),
        Text(
            uk="Під час огляду перевірте{place}: автоперемикач, контрольні лінійки, кабель, "
            "реле {names} і його вільний контакт.",
            en="At the next inspection check{place}: the auto-switch, the detection rods, the cable, "
            "relay {names} and its spare contact.",
        ),
    ),
    "point_both": (
        Text(
            uk="Стрілка {point} має контроль обох положень одночасно.",
            en="Point {point} shows detection at plus and at minus at once.",
        ),
        Text(
            uk="Не покладайтеся на її контроль. Негайно подивіться на якорі {names}{place}: якщо притягнуті "
            "обидва, шукайте стороннє живлення чи залипання; якщо один, несправний вхід монітора.",
            en="Do not rely on its detection. Look at the armatures of {names}{place} at once: if both "
            "are up, look for a false feed or a stuck relay; if one is, the monitor's input is faulty.",
        ),
    ),
    "point_slow": (
        Text(
            uk="Стрілка {point} переводилася в {to} {seconds} с; межа — {limit} с.",
            en="Point {point} took {seconds} s to reach {to}; the limit is {limit} s.",
        ),
        Text(
            uk="Перевірте чистоту і змащення башмаків, фрикцію, двигун і напругу на ньому.",
            en="Check that the slide chairs are clean and oiled, then the clutch, the motor and its voltage.",
        ),
    ),
    "point_held": (
        Text(
            uk="Стрілка {point} має контроль, але реле {failed}.",
            en="Point {point} has detection, but relay {failed}.",
        ),
        _CHECK,
    ),
    "point_spare_lost": (
        Text(
            uk="Стрілка {point} має контроль лише одним колом із двох: реле {failed}.",
            en="Point {point} has detection through only one of its circuits: relay {failed}.",
        ),
        Text(
            uk="Стрілка працює без резерву. Перевірте{place}: контрольне коло реле {names}, саме реле "
            "і його вільний контакт.",
            en="The point works with no reserve. Check{place}: the detection circuit of {names}, the relay "
            "and its spare contact.",
        ),
    ),
    "point_relay_silent": (
        Text(
            uk="Монітор не бачить реле {names}: наступні кроки стрілки {point} відбулися без нього.",
            en="The monitor does not see relay {names}: later steps of point {point} came without it.",
        ),
        Text(
            uk="Перевірте вільний контакт реле {names}{place}, провід від нього й оптопару монітора.",
            en="Check the spare contact of {names}{place}, its wire and the monitor's optocoupler.",
        ),
    ),
}

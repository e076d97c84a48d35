"""What the verdicts of a small station say: for each `reason`, its kind, what happened, and what to do."""

from bmrc_core.messages import Kind, Text

_TABLE: dict[str, tuple[Kind, str, str, str, str]] = {
    "relay_down": (
        "open_circuit",
        "{where}: реле {relay} без струму, хоча його коло замкнене.",
        "{where}: relay {relay} is down though its circuit is closed.",
        "Перевірте штепсельне з'єднання реле {placed} або замініть його.{then}",
        "Check the plug of relay {placed}, or replace it.{then}",
    ),
    "relay_dropped": (
        "open_circuit",
        "{where}: реле {relay} відпало, хоча його коло самоблокування замкнене.",
        "{where}: relay {relay} fell though its holding circuit is closed.",
        "Перевірте штепсельне з'єднання реле {placed} або замініть його.{then}",
        "Check the plug of relay {placed}, or replace it.{then}",
    ),
    "relay_contact": (
        "open_circuit",
        "{where}: контакт реле {relay} не перемикає кола реле {astray}.",
        "{where}: a contact of relay {relay} fails in the circuits of {astray}.",
        "Перевірте штепсельне з'єднання реле {placed} або замініть його.",
        "Check the plug of relay {placed}, or replace it.",
    ),
    "relay_up": (
        "stray_current",
        "{where}: реле {relay} під струмом, хоча його коло розімкнене.",
        "{where}: relay {relay} is up though its circuit is open.",
        "Викличте електромеханіка: шукайте залипання якоря або стороннє живлення реле {placed}.{then}",
        "Call the electromechanic: look for a stuck armature or a false feed at relay {placed}.{then}",
    ),
    "relay_input": (
        "monitor_fault",
        "Вхід монітора хибно показує реле {relay}: це доводять реле {astray}.",
        "The monitor's input shows relay {relay} wrongly, as proven by {astray}.",
        "Перевірте оптопару і вільний контакт реле {placed}. Реле не замінюйте.",
        "Check the optocoupler and the spare contact of relay {placed}. Replace no relay.",
    ),
    "relay_or_input": (
        "undetermined",
        "{where}: хибить коло реле {relay} або монітор.",
        "{where}: fault at relay {relay} or in the monitor.",
        "{looks} {no}: хибить вхід монітора. {yes}: перевірте реле {owner} і його коло.",
        "{looks} {no}: the monitor's input is faulty. {yes}: check relay {owner} and its circuit.",
    ),
    "relay_hidden": (
        "undetermined",
        "{where}: стан реле {astray} не відповідає колу, але не всі реле перед ним контролюються.",
        "{where}: {astray} does not agree with its circuit, but not all relays before it are watched.",
        "Огляньте по черзі: {names}.",
        "Look in turn at {names}.",
    ),
    "relays_down": (
        "undetermined",
        "{where}: кілька реле без струму водночас.",
        "{where}: several relays are down at once.",
        "Спершу перевірте спільний запобіжник, живлення і плату входів монітора. Реле: {names}.",
        "First check their common fuse and supply, and the monitor's input board. Relays: {names}.",
    ),
    "relay_unknown": (
        "undetermined",
        "{where}: пошук дійшов до реле {relay}, стан якого невідомий.",
        "{where}: the search got as far as relay {relay}, whose state is not known.",
        "Огляньте реле {placed} і його коло.",
        "Look at relay {placed} and its circuit.",
    ),
    "relay_outside": (
        "undetermined",
        "{where}: пошук дійшов до реле {relay}, яким керують ззовні.",
        "{where}: the search got as far as relay {relay}, which is worked from outside.",
        "Перевірте реле {placed} і те, що ним керує.",
        "Check relay {placed} and whatever works it.",
    ),
    "point_awaited": (
        "undetermined",
        "{where}: стрілка {point} не дала контролю потрібного положення.",
        "{where}: point {point} has not given detection of the position needed.",
        "Нічого не замінюйте навмання: огляньте стрілку {point} і її схему керування.",
        "Replace nothing by guess: inspect point {point} and its control circuit.",
    ),
    "relay_loop": (
        "undetermined",
        "{where}: реле {relay} залежить саме від себе, і першопричини вже не видно.",
        "{where}: relay {relay} depends on itself, and the first cause is no longer to be seen.",
        "Скасуйте маршрут і наберіть знову. Якщо не допоможе, огляньте реле {placed}.",
        "Cancel, and set the route again. If that does not help, look at relay {placed}.",
    ),
    "relay_branches": (
        "undetermined",
        "{where}: паралельні гілки розімкнені з різних причин.",
        "{where}: parallel branches are open for different reasons.",
        "Огляньте реле: {names}.",
        "Look at relays {names}.",
    ),
    "relay_unsteady": (
        "undetermined",
        "{where}: реле {relay} або його коло не заспокоюється.",
        "{where}: relay {relay} or its circuit will not come to rest.",
        "Шукайте нестійкий контакт у колі реле {placed}.",
        "Look for a loose contact in the circuit of relay {placed}.",
    ),
    "relay_battery": (
        "undetermined",
        "{where}: реле {relay} не спрацювало, а напруга батареї невідома.",
        "{where}: relay {relay} has not worked, and the battery cannot be read.",
        "Спершу виміряйте батарею, потім огляньте: {names}.",
        "Measure the battery first, then look at {names}.",
    ),
    "not_normal": (
        "undetermined",
        "{where}: реле {relay} не повернулося в нормальний стан.",
        "{where}: relay {relay} has not returned to its normal state.",
        "Перевірте, чи не залишено набір або натиснуту кнопку, потім огляньте реле {placed}.",
        "See whether a selection was left or a button is stuck, then look at relay {placed}.",
    ),
}

RELAY_REASONS = {
    reason: (Text(uk=uk, en=en), Text(uk=do_uk, en=do_en))
    for reason, (_, uk, en, do_uk, do_en) in _TABLE.items()
}
KINDS: dict[str, Kind] = {reason: row[0] for reason, row in _TABLE.items()} | {
    "occupied": "refused",
    "hostile": "refused",
    "no_detection": "refused",
    "battery_low": "low_battery",
    "not_started": "undetermined",
}

AT_REST = Text(uk="Перевірка стану реле", en="Relay check")
THEN = Text(
    uk=" Далі перевірте контакти в його колі: {names}.",
    en=" Next check the contacts in its circuit: {names}.",
)
LOOKS = {
    "up": Text(uk="Чи притягнутий якір у {names}?", en="Is the armature up at {names}?"),
    "down": Text(uk="Чи відпущений якір у {names}?", en="Is the armature down at {names}?"),
    "released": Text(uk="Чи відпущені кнопки ({names})?", en="Are the buttons released ({names})?"),
    # A button is let go long before anyone looks, so its armature would accuse a sound input.
    "pressed": Text(
        uk="Чи показує монітор ↓ для {names}, коли не натиснуто?",
        en="Does the monitor show ↓ for {names} when not pressed?",
    ),
}
# By whether more than one relay is asked about.
ANSWERS = {
    False: {"no": Text(uk="Ні", en="No"), "yes": Text(uk="Так", en="Yes")},
    True: {"no": Text(uk="Хоч одне «ні»", en="Any no"), "yes": Text(uk="Усі «так»", en="All yes")},
}
# By whether the hostile route has got as far as being set.
HELD = {
    True: Text(uk="встановлено маршрут «{route}»", en="the route “{route}” is set"),
    False: Text(uk="встановлюється маршрут «{route}»", en="the route “{route}” is being set"),
}

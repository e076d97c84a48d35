"""What a verdict on a track circuit says to people. None of it may say that a track is free."""

from bmrc_core.amounts import amount
from bmrc_core.messages import Text


def volts(value: float) -> Text:
    return amount(max(value, 0), "V", places=2)


PLACES = {
    "generator": Text(uk="генератор і його живлення", en="the generator and its supply"),
    "feed_end": Text(
        uk="живильний кінець від виходу генератора до рейок (фільтр, кабель, трансформатор, перемички)",
        en="the feed end from the generator's output to the rails (filter, cable, transformer, leads)",
    ),
    "rail_line": Text(
        uk="рейкову лінію (злам рейки, з'єднувачі, замикання)",
        en="the rail line (a broken rail, bonds, a short)",
    ),
    "receiver_end": Text(
        uk="приймальний кінець від рейок до входу приймача (перемички, трансформатор, кабель)",
        en="the receiver end from the rails to the receiver's input (leads, transformer, cable)",
    ),
    "receiver_leads": Text(uk="проводи до входу цього приймача", en="the wires to this receiver's input"),
    "receiver": Text(uk="приймач", en="the receiver"),
    "supply": Text(uk="напругу живлення приймача", en="the receiver's supply"),
    "supply_lead": Text(uk="живлення на виводах приймача", en="the supply at the receiver's terminals"),
    "relay": Text(uk="колійне реле і його контакт до монітора", en="the track relay and its monitor contact"),
    "ballast": Text(uk="опір ізоляції баласту", en="the ballast's insulation"),
}

_NO_PROOF = Text(
    uk=" Монітор не доводить відсутності рухомого складу чи цілості рейок.",
    en=" The monitor proves neither the absence of vehicles nor that the rails are whole.",
)
_IN_TURN = "Перевірте по черзі{place}: {places}.", "Check in turn{place}: {places}."
_SHUNT = (
    "Повідомте чергового по станції. Перевірте шунтом 0,06 Ом{place}; огляньте головки рейок і з'єднувачі, "
    "звірте напругу генератора з таблицею.",
    "Tell the station duty officer. Test with a 0.06 ohm shunt{place}; look at the rail heads and bonds, "
    "and compare the generator's voltage with the table.",
)
_LOW = (
    "Перевірте{place} баласт, з'єднувачі, напругу генератора і фільтр. Не піднімайте напругу понад табличну.",
    "Check{place} the ballast, bonds, generator voltage and filter. Never set the generator above its table.",
)


def _says(uk: str, en: str, advice: tuple[str, str]) -> tuple[Text, Text]:
    summary = Text(uk=f"Рейкове коло {{track}}: {uk}.", en=f"Track circuit {{track}}: {en}.")
    return summary, Text(uk=advice[0], en=advice[1])


def _occupied(uk: str, en: str, advice: tuple[str, str] = _IN_TURN) -> tuple[Text, Text]:
    return _says(uk, en, (advice[0] + _NO_PROOF.uk, advice[1] + _NO_PROOF.en))


TRACK_REASONS: dict[str, tuple[Text, Text]] = {
    "track_high": _says(
        "на приймачі {value}, понад максимум {limit}",
        "{value} at the receiver, above the maximum of {limit}",
        (
            "Шунт поїзда може не спрацювати. Звірте напругу генератора з таблицею{place} і зменште її.",
            "A train may fail to shunt it. Compare the generator's voltage with the table{place}, "
            "and lower it.",
        ),
    ),
    "track_low": _says(
        "на приймачі {value}, менше за мінімум {limit}",
        "{value} at the receiver, below the minimum of {limit}",
        _LOW,
    ),
    "track_low_unsure": _says(
        "на приймачі пів години менше за мінімум {limit}, зараз {value}; це може бути й поїзд, "
        "що стоїть поруч",
        "below the minimum of {limit} for half an hour, now {value}; "
        "a train standing near could also do this",
        _LOW,
    ),
    "track_generator_high": _says(
        "генератор {feed} дає {value}, понад табличні {limit}",
        "generator {feed} gives {value}, above the table's {limit}",
        (
            "Перевірте живлення генератора{place}, зменште напругу до табличної і зафіксуйте ручку.",
            "Check the generator's supply{place}, lower it to the table's value and lock the knob.",
        ),
    ),
    "track_generator_unseen": _says(
        "монітор читає {value} на генераторі {feed}, хоча приймач має сигнал",
        "the monitor reads {value} at generator {feed}, though the receiver has a signal",
        (
            "Перевірте проводи й канал монітора до генератора{place}. Якщо вони справні, "
            "шукайте сторонній сигнал.",
            "Check the monitor's leads and channel to the generator{place}. If sound, "
            "look for a foreign signal.",
        ),
    ),
    "track_no_signal": _says(
        "колійне реле під струмом, хоча на приймачі лише {value}",
        "the track relay is up with only {value} at the receiver",
        (
            "Коло може не показати поїзда: негайно повідомте чергового по станції. "
            "Виміряйте вхід приймача{place}: "
            "якщо сигнал є, несправний канал монітора; якщо ні, перевірте приймач, реле і його контакт.",
            "It may fail to show a train: tell the station duty officer at once. "
            "Measure the receiver's input{place}: "
            "with a signal, the monitor's channel is faulty; with none, check the receiver, "
            "relay and its contact.",
        ),
    ),
    "track_residual": _says(
        "залишкова напруга під поїздом {value}, понад {limit}",
        "a residual of {value} under a train, above {limit}",
        _SHUNT,
    ),
    "track_residual_passed": _says(
        "поки проходив поїзд, напруга не впала нижче {value}; норма до {limit}",
        "while a train passed, the level never fell below {value}; the limit is {limit}",
        _SHUNT,
    ),
    "track_residual_or_weak": _says(
        "зайняте, а на приймачі {value}, понад {limit}: поганий шунт або слабкий сигнал",
        "occupied with {value} at the receiver, above {limit}: a poor shunt or a weak signal",
        _SHUNT,
    ),
    "track_residual_unsure": _says(
        "зайняте, а на приймачі {value}, понад {limit}: поганий шунт, слабкий сигнал чи поїзд поруч, "
        "невідомо",
        "occupied with {value} at the receiver, above {limit}; cannot tell a poor shunt from a weak signal "
        "or a train just outside",
        _SHUNT,
    ),
    "track_no_shunt": _says(
        "інший датчик показує поїзд, а колійне реле під струмом; на приймачі {value}",
        "another detector shows a train, yet the track relay is up; {value} at the receiver",
        _SHUNT,
    ),
    "track_generator_dead": _occupied(
        "зайняте, а генератор {feed} дає лише {value}",
        "occupied, and generator {feed} gives only {value}",
        ("Перевірте генератор і його живлення{place}.", "Check the generator and its supply{place}."),
    ),
    "track_feed_end": _occupied(
        "гілки спільного живильного кінця зайняті, входу поїзда не видно; на приймачі {value}",
        "the branches of one feed end show occupied, and no train was seen to enter; {value} at the receiver",
    ),
    "track_receiver_end": _occupied(
        "кола спільного приймального кінця зайняті, входу поїзда не видно; на приймачі {value}",
        "the circuits of one receiver end show occupied, and no train was seen to enter; "
        "{value} at the receiver",
    ),
    "track_branch": _occupied(
        "зайняте, входу поїзда не видно; на приймачі {value}, а живильний кінець живить іншу гілку",
        "occupied, and no train was seen to enter; {value} at the receiver, while the other branch is fed",
    ),
    "track_single": _occupied(
        "зайняте, входу поїзда не видно; на приймачі {value}",
        "occupied, and no train was seen to enter; {value} at the receiver",
    ),
    "track_occupied_unsure": _occupied(
        "пів години зайняте, а інший датчик поїзда не показує; це може бути й поїзд, що стоїть поруч",
        "occupied for half an hour while another detector shows no train; "
        "one standing near could also do this",
    ),
    "track_receiver": _occupied(
        "колійне реле без струму, хоча на приймачі достатні {value}",
        "the track relay is down, though {value} at the receiver is enough",
    ),
    "track_receivers": _occupied(
        "колійні реле спільного приймального кінця без струму, хоча сигнал на приймачах достатній",
        "the relays of one receiver end are down, though their receivers have enough signal",
        (
            "Перевірте живлення на виводах приймачів{place} і його запобіжник.",
            "Check the supply at the receivers' terminals{place}, and its fuse.",
        ),
    ),
    "track_supply": _occupied(
        "живлення приймачів {value}, менше за {limit}; реле без струму за достатнього сигналу",
        "the receivers' supply is {value}, below {limit}; a relay is down with enough signal",
        (
            "Перевірте джерело живлення приймачів{place} і його запобіжник.",
            "Check the receivers' supply{place} and its fuse.",
        ),
    ),
}

"""What the sheets say, in English and Ukrainian."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from bmrc_core.export import Value
from bmrc_core.strings import RULES

Say = Callable[[str], str]


class Sheet(NamedTuple):
    headings: Sequence[str]
    rows: list[list[Value]]


UKRAINIAN = {
    "Wiring": "Монтаж", "Parts": "Специфікація", "Coverage": "Охоплення", "Groups": "Групи",
    "Node": "Вузол", "Device": "Пристрій", "Address or BCM pin": "Адреса або вивід BCM", "What": "Що",
    "Name": "Назва", "String": "Струна", "From": "Від", "From place": "Місце (від)", "To": "До",
    "To place": "Місце (до)", "Circuits": "Кіл", "Terminal": "Клема",
    "Hall sensor": "Датчик Холла", "Tap": "Відвід", "Button": "Кнопка", "Input": "Вхід", "Battery": "Батарея",
    "Test address": "Контрольна адреса", "plus pole": "плюсовий полюс", "minus pole": "мінусовий полюс",
    "Address bit": "Розряд адреси", "Enable": "Дозвіл", "Pole switch": "Перемикач полюса",
    "Multiplexer output": "Вихід мультиплексора", "Chip select": "Вибір мікросхеми",
    "occupied": "зайнятість", "hostile": "ворожий маршрут", "no_detection": "немає контролю стрілки",
    "passed": "поїзд пройшов", "cancel": "скасування", "artificial_release": "штучне розмикання",
    "Item": "Виріб", "For": "Призначення", "Total": "Разом", "ADC": "АЦП",
    "16-way multiplexer": "Мультиплексор на 16 входів",
    "16-way multiplexer for battery voltage": "Мультиплексор на 16 входів на напругу батареї",
    "Comparator": "Компаратор",
    "Hall sensor with core and amplifier": "Датчик Холла з осердям і підсилювачем",
    "Series resistor at a tap": "Послідовний резистор відводу", "Divider resistor": "Резистор дільника",
    "Pull-up resistor": "Підтягувальний резистор", "Six-channel isolator": "Шестиканальний ізолятор",
    "Enable time limit": "Обмежувач часу дозволу", "Fused supply": "Живлення із запобіжником",
    "Measurement": "Вимірювання", "Isolating transducer": "Ізолювальний перетворювач",
    "Isolation amplifier": "Ізолювальний підсилювач", "Optocoupler": "Оптрон",
    "Part positions": "Позицій елементів", "Named exactly": "Визначаються точно", "Share, %": "Частка, %",
    "Largest group": "Найбільша група", "Circuits without taps": "Кіл без відводів", "All": "Усі",
    "Parts that cannot be told apart": "Елементи, які неможливо розрізнити", "Places": "Місця",
    "Size": "Розмір", "In circuits": "У колах",
    "Relay": "Реле", "up": "під струмом", "Latch enable": "Дозвіл регістра",
    "Eight-bit latch": "Восьмирозрядний регістр-фіксатор",
}  # fmt: skip
UKRAINIAN |= {rule.id: rule.name_uk for rule in RULES.values()}
ENGLISH = {rule.id: rule.name_en for rule in RULES.values()}
ENGLISH |= {"no_detection": "no detection", "artificial_release": "artificial release"}


def saying(language: str) -> Say:
    words = UKRAINIAN if language == "uk" else ENGLISH
    return lambda text: words.get(text, text)

"""Numbers and their units, as each language writes them."""

from decimal import Decimal

from bmrc_core.messages import Text

MOST_PLACES = 6

_UNITS_UK = {
    "V": "В", "mV": "мВ", "A": "А", "mA": "мА", "s": "с", "ms": "мс", "Hz": "Гц", "kΩ": "кОм", "MΩ": "МОм",
}  # fmt: skip


def unit_text(unit: str) -> Text:
    return Text(uk=_UNITS_UK.get(unit, unit), en=unit)


def suited(value: float, unit: str) -> tuple[int, str]:
    """The factor and the unit in which a value of this size reads best."""
    return (1000, "mA") if unit == "A" and 0 < abs(value) < 1 else (1, unit)


def amount(value: float, unit: str = "", *, digits: int | None = None, places: int | None = None) -> Text:
    """To so many significant `digits` or decimal `places`. With neither, as it was given, like a limit."""
    factor, unit = suited(value, unit)
    value *= factor
    if digits is not None:
        places = min(max(digits - 1 - Decimal(f"{value:.{digits}g}").adjusted(), 0), MOST_PLACES)
    figure = f"{Decimal(f'{value:z.10g}'):f}" if places is None else f"{value:z.{places}f}"
    uk = f"{with_decimal_mark(figure, 'uk')} {unit_text(unit).uk}"
    return Text(uk=uk.rstrip(), en=f"{figure} {unit}".rstrip())


def with_decimal_mark(figure: str, language: str) -> str:
    """For a number that Python has written."""
    return figure.replace(".", ",") if language == "uk" else figure

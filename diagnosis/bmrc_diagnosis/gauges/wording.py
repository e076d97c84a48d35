"""What a verdict on a measurement says."""

from bmrc_core.messages import Text

_NOW = Text(
    uk="Перевірте вимірювальним приладом{place} і усуньте причину.",
    en="Confirm it with a meter{place}, and find the cause.",
)
_SOON = Text(
    uk="Під час наступного огляду перевірте вимірювальним приладом{place}.",
    en="Check it with a meter on the next visit{place}.",
)

GAUGE_REASONS: dict[str, tuple[Text, Text]] = {
    "measured_low": (
        Text(
            uk="{subject}: {value}, нижче за межу {limit}.",
            en="{subject}: {value}, below the limit of {limit}.",
        ),
        _NOW,
    ),
    "measured_high": (
        Text(
            uk="{subject}: {value}, вище за межу {limit}.",
            en="{subject}: {value}, above the limit of {limit}.",
        ),
        _NOW,
    ),
    "measured_warn_low": (
        Text(
            uk="{subject}: {value}, у нижній зоні попередження (поріг {limit}).",
            en="{subject}: {value}, in the lower warning band (from {limit}).",
        ),
        _SOON,
    ),
    "measured_warn_high": (
        Text(
            uk="{subject}: {value}, у верхній зоні попередження (поріг {limit}).",
            en="{subject}: {value}, in the upper warning band (from {limit}).",
        ),
        _SOON,
    ),
    "measurement_rail": (
        Text(
            uk="{subject}: значення невідоме, сигнал на вході {detail} поза шкалою.",
            en="{subject}: the value is unknown, since input {detail} is off its scale.",
        ),
        Text(
            uk="Виміряйте приладом: значення справді може бути поза шкалою. Якщо ні, перевірте перетворювач "
            "і його провід.",
            en="Measure it with a meter: it may truly be off the scale. "
            "If not, check the transducer and its lead.",
        ),
    ),
    "measurements_rail": (
        Text(
            uk="Кілька вимірювань на вході {subject} поза шкалою.",
            en="Several measurements on input {subject} are off their scales.",
        ),
        Text(
            uk="Перевірте спільні для них мультиплексор, перетворювач і живлення.",
            en="Check the multiplexer, front end and supply that they share.",
        ),
    ),
}

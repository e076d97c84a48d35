"""What the report says, in English and Ukrainian."""

from bmrc_core.amounts import with_decimal_mark
from bmrc_core.text import printable
from bmrc_workshop.interference.levels import Reading, Survey

WORDS = {
    "title": ("Interference in the rail current", "Завади в рейковому струмі"),
    "ac": ("AC traction", "електротяга змінного струму"),
    "dc": ("DC traction", "електротяга постійного струму"),
    "recording": (
        "{origin}: {seconds} s, {rate} samples a second, {traction}",
        "{origin}: {seconds} с, відліків за секунду: {rate}, {traction}",
    ),
    "example": ("Synthetic example", "Синтетичний приклад"),
    "hz": ("Hz", "Гц"),
    "a": ("A", "А"),
    "band": ("Band, Hz", "Смуга, Гц"),
    "limit": ("Limit, A", "Норма, А"),
    "whole": ("RMS, A", "Діючий, А"),
    "worst": ("Worst {stretch} s, A", "Найгірші {stretch} с, А"),
    "from": ("From, s", "Початок, с"),
    "result": ("Result", "Висновок"),
    "course": ("Through the recording", "Упродовж запису"),
    "is_over": ("OVER", "ПЕРЕВИЩЕНО"),
    "is_within": ("within", "у нормі"),
    "is_doubtful": ("within, in doubt", "у нормі, сумнівно"),
    "sample_rate": ("unmeasured: needs {rate} samples/s", "не виміряно: треба {rate} відліків/с"),
    "length": ("unmeasured: needs {seconds} s unbroken", "не виміряно: треба {seconds} с без розривів"),
    "no_level": ("unmeasured", "не виміряно"),
    # Verdicts.
    "over": ("Over the limit: {over} Hz.", "Норму перевищено: {over} Гц."),
    "within": ("Every band is within its limit.", "Усі смуги в нормі."),
    "incomplete": ("The measured bands are within their limits.", "Виміряні смуги в нормі."),
    "doubtful": (
        "No excess was found, but this recording cannot rule one out.",
        "Перевищень не знайдено, але цей запис їх не виключає.",
    ),
    "unmeasured": (
        "The recording is too short, or its sample rate too low, for any band.",
        "Запис закороткий або частота дискретизації замала для всіх смуг.",
    ),
    "missing": ("Unmeasured: {missing} Hz.", "Не виміряно: {missing} Гц."),
    # Doubts.
    "gaps": (
        "Gaps in the recording: {cases}, the first at {at} s. The pieces were measured apart.",
        "Розривів у записі: {cases}, перший на {at} с. Частини виміряно окремо.",
    ),
    "uneven": (
        "Uneven time stamps: {cases}, the worst at {at} s. The samples were taken to be evenly spaced; "
        "if they were not, the figures are too high.",
        "Нерівномірних позначок часу: {cases}, найгірша на {at} с. Відліки прийнято за рівномірні; "
        "якщо це не так, значення завищено.",
    ),
    "clipped": (
        "Clipped samples: {cases}, the first at {at} s. Clipping both adds and hides interference; "
        "record again on a wider range.",
        "Обрізаних відліків: {cases}, перший на {at} с. Обрізання і додає, і приховує завади; "
        "повторіть запис на ширшому діапазоні.",
    ),
    "flat": (
        "The current never changes. Check the probe and the channel.",
        "Струм зовсім не змінюється. Перевірте давач і канал.",
    ),
    "cut": (
        "The file ends at {at} s, sooner than its header says.",
        "Файл обривається на {at} с, раніше, ніж указано в заголовку.",
    ),
    "short": (
        "Unbroken pieces shorter than 1 s: {cases}, the first at {at} s. They are measured less exactly, "
        "and left out of a band for which they are too short.",
        "Суцільних частин, коротших за 1 с: {cases}, перша на {at} с. Їх виміряно менш точно, "
        "а в смугах, для яких вони закороткі, не враховано.",
    ),
    # The page.
    "spectrum": ("Spectrum", "Спектр"),
    "key_mean": ("spectrum, mean", "спектр, середній"),
    "key_peak": ("spectrum, highest", "спектр, найбільший"),
    "key_limit": ("limit", "норма"),
    "key_whole": ("band, RMS", "смуга, діючий струм"),
    "key_worst": ("band, worst stretch", "смуга, найгірший відрізок"),
    "method": (
        "A band is over when its RMS current in any {stretch} s exceeds the limit. The limit applies to the "
        "band's whole current (the marks), not to single lines of the spectrum. Times count from the first "
        "sample.",
        "Норму перевищено, якщо діючий струм смуги за будь-які {stretch} с більший за неї. Норма стосується "
        "всього струму смуги (позначки), а не окремих ліній спектра. Час відлічено від початку запису.",
    ),
    "credit": (
        "Limits: O. Chernyshev, master's thesis, Dnipro, 2020, tables 3.1 and 3.2.",
        "Норми: О. К. Чернишев, дипломна робота магістра, Дніпро, 2020, таблиці 3.1 і 3.2.",
    ),
    "caveat": ("This is not a certified measurement.", "Це не сертифіковане вимірювання."),
}


class Words:
    def __init__(self, survey: Survey, language: str) -> None:
        self.survey, self.language = survey, language

    def __call__(self, key: str, **values: object) -> str:
        stretch = self.number(self.survey.stretch_s)
        return WORDS[key][self.language == "uk"].format(stretch=stretch, **values)

    def number(self, value: float, form: str = "g") -> str:
        return with_decimal_mark(format(value, form), self.language)

    def recording(self) -> str:
        recording = self.survey.recording
        seconds, traction = self.number(recording.seconds, ".2f"), self(self.survey.traction)
        origin = printable(recording.origin) or self("example")
        return self(
            "recording", origin=origin, seconds=seconds, rate=round(recording.rate), traction=traction
        )

    def headings(self) -> list[str]:
        return [self(key) for key in ("hz", "band", "limit", "whole", "worst", "from", "result")]

    def row(self, reading: Reading) -> list[str]:
        band, level = reading.band, reading.level
        start = [str(band.hz), f"{band.low_hz}–{band.high_hz}", self.number(band.limit, ".2f")]
        if level is None:
            why = self(str(reading.unmeasured), rate=band.needs_rate, seconds=self.number(band.needs_s))
            return [*start, "–", "–", "–", why]
        return [
            *start,
            self.number(level.amps, ".3f"),
            self.number(level.worst_amps, ".3f"),
            self.number(level.worst_at_s, ".2f"),
            self("is_over" if reading.over else "is_doubtful" if self.survey.doubts else "is_within"),
        ]

    def verdict(self) -> str:
        over = ", ".join(str(each.band.hz) for each in self.survey.readings if each.over)
        missing = ", ".join(str(each.band.hz) for each in self.survey.readings if each.level is None)
        text = self(self.survey.verdict, over=over)
        if missing and self.survey.verdict != "unmeasured":
            return f"{text} {self('missing', missing=missing)}"
        return text

    def doubts(self) -> list[str]:
        return [
            self(kind, at=self.number(at_s, ".3f"), cases=cases) for kind, at_s, cases in self.survey.doubts
        ]

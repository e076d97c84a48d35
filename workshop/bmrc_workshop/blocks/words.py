"""What the bench says, in English and Ukrainian."""

from collections.abc import Iterable
from itertools import groupby

from bmrc_workshop.blocks.model import Block, Window

WORDS = {
    "step": ("Step", "Крок"),
    "restart": ("Restart", "Спочатку"),
    "yes": ("yes", "так"),
    "ms": ("ms", "мс"),
    "read": ("read", "показ"),
    "searching": (
        "Searching for the shortest tests; this may take some seconds…",
        "Триває пошук найкоротших тестів; це може забрати кілька секунд…",
    ),
    "nothing": ("nothing", "нічого"),
    "mandatory": ("Mandatory", "Обов'язкова перевірка"),
    "start": (
        "Start state: take off every feed and let the relays drop. Then feed: {fed}.",
        "Початковий стан: зніміть усе живлення й дочекайтеся відпускання реле. Потім подайте: {fed}.",
    ),
    "start_up": ("These relays must be up: {relays}.", "Ці реле мають бути під струмом: {relays}."),
    "again": ("Return to the start state first.", "Спершу поверніть блок у початковий стан."),
    "any_order": (
        "The block has no memory: any order of steps will do.",
        "Блок без пам'яті: порядок кроків довільний.",
    ),
    "blank": (
        "Wrote {path}. Under each output write 1 (closed, or up) or 0, and in the last columns any times.",
        "Записано {path}. Під кожним виходом впишіть 1 (замкнено, під струмом) або 0, "
        "а в останніх стовпцях — час.",
    ),
    # The report on a block.
    "size": (
        "Inputs: {inputs}. Relays: {relays}. Outputs: {outputs}.",
        "Входів: {inputs}. Реле: {relays}. Виходів: {outputs}.",
    ),
    "counts": (
        "Faults: {faults}. Detectable: {detected}. Their classes: {classes}. Undetectable: {undetectable}.",
        "Несправностей: {faults}. Виявних: {detected}. Їхніх класів: {classes}. Невиявних: {undetectable}.",
    ),
    "avoided": (
        "Steps that the tests avoid, since a sound block may not settle in one known state: {count}.",
        "Кроків, яких тести уникають, бо справний блок може не усталитися в одному відомому стані: {count}.",
    ),
    "early": ("early", "зарано"),
    "late": ("late", "запізно"),
    "checking_test": ("Checking test.", "Перевіряльний тест."),
    "diagnostic_test": ("Diagnostic test.", "Діагностичний тест."),
    "length": ("Length: {length}.", "Довжина: {length}."),
    "restarts": ("Of these, restarts: {count}.", "З них повернень у початковий стан: {count}."),
    "shortest": ("Proven shortest.", "Доведено, що коротшого немає."),
    "shortest_with_mandatory": (
        "Proven shortest of those that begin with the mandatory checks.",
        "Доведено, що коротшого з обов'язковими перевірками на початку немає.",
    ),
    "best_found": (
        "The best found in the time; not proven shortest. None is shorter than {bound}. "
        "--seconds allows more time.",
        "Найкращий зі знайдених за відведений час; не доведено, що він найкоротший. Нижня межа: {bound}. "
        "Більше часу дає --seconds.",
    ),
    "classes": (
        "Classes of faults that look alike from the plug:",
        "Класи несправностей, однакових з боку роз'єму:",
    ),
    "uncertain": (
        "No test is sure to show these, since what is read depends on a race or on delays:",
        "Їх жоден тест не виявляє напевно, бо результат залежить від змагання реле або від затримок:",
    ),
    # The finding.
    "sound": ("The block is sound.", "Блок справний."),
    "fault": ("The fault is of class {number}:", "Несправність класу {number}:"),
    "unsure_fault": (
        "Only this fault fits, and it may not show every time:",
        "Підходить лише ця несправність; вона може проявлятися не щоразу:",
    ),
    "alike": (
        "These look alike from the plug. Open the block to tell them apart.",
        "З боку роз'єму вони проявляються однаково. Щоб розрізнити їх, відкрийте блок.",
    ),
    "retest": (
        "Test again after the repair: two faults can look like one.",
        "Після ремонту повторіть тест: дві несправності можуть проявлятися як одна.",
    ),
    "no_single_fault": (
        "No single fault fits. Check the bench's wiring and repeat the steps below. If they stand, "
        "the block has several faults, or one that is not modelled.",
        "Жодна одиночна несправність не підходить. Перевірте підключення стенда й повторіть наведені кроки. "
        "Якщо результат той самий, у блоці кілька несправностей або така, якої немає в моделі.",
    ),
    "undecided": ("Not decided yet. These still fit:", "Висновку ще немає. Досі підходять:"),
    "a_sound_block": ("a sound block", "справний блок"),
    "class": ("class {number}", "клас {number}"),
    "more": ("and {count} more", "і ще {count}"),
    "next": (
        "Read step {step} next (fed: {fed}).",
        "Далі виконайте вимірювання кроку {step} (під живленням: {fed}).",
    ),
    "lead_up": (
        "To reach it, apply steps {steps} from the start state.",
        "Для цього пройдіть кроки {steps} від початкового стану.",
    ),
    "no_next": (
        "These steps cannot decide. Run the whole diagnostic test, or open the block.",
        "Ці кроки не дають відповіді. Виконайте повний діагностичний тест або відкрийте блок.",
    ),
    "confusable": (
        "No test is sure to tell these apart. Open the block.",
        "Жоден тест не розрізняє їх напевно. Відкрийте блок.",
    ),
    "unread": (
        "This assumes at most one fault. Steps not fully read could still contradict it: {steps}.",
        "Це за умови, що несправність щонайбільше одна. "
        "Висновок ще можуть спростувати кроки, виміряні не повністю: {steps}.",
    ),
    "not_ruled_out": (
        "Not ruled out, since no test is sure to show them:",
        "Не виключено, бо жоден тест не виявляє їх напевно:",
    ),
    "undetectable": ("These cannot be seen from the plug:", "Цього з боку роз'єму не видно:"),
    "departures": ("Unlike a sound block:", "Відхилення від справного блока:"),
    "departure": (
        "step {step}: {output} read {found}, expected {expected}",
        "крок {step}: {output} — {found}, має бути {expected}",
    ),
    # At the terminal.
    "keys": (
        "Type a 1 (closed, or up) or a 0 for each output in turn, and ? for one that was not measured. "
        "Alone, = means all as expected, ? nothing measured, b back, q quit.",
        "Введіть по черзі для кожного виходу 1 (замкнено, під струмом) або 0, а для невиміряного — ?. "
        "Окремо: = — усе як очікується, ? — нічого не виміряно, н — назад, в — вихід.",
    ),
    "step_of": ("Step {step} of {count}", "Крок {step} із {count}"),
    "feed": ("Feed", "Подайте"),
    "take_off": ("Take off", "Зніміть"),
    "fed": ("Fed now", "Під живленням"),
    "expected": ("Expected", "Має бути"),
    "time": ("Time", "Виміряйте час"),
    "ms_keys": (
        "Type the time in milliseconds: 0 if the output did not change, ? if it was not measured.",
        "Введіть час у мілісекундах: 0, якщо вихід не змінився, або ?, якщо час не виміряно.",
    ),
    "replay": (
        "The block remembers. If you have switched it since, apply steps {steps} again from the start state.",
        "Блок має пам'ять. Якщо входи вже перемкнуто, повторіть кроки {steps} від початкового стану.",
    ),
    "finish": ("Enter finishes; b goes back.", "Enter — завершити, н — назад."),
    "finish_or_go_on": (
        "Enter finishes; c goes on with the other steps; b goes back.",
        "Enter — завершити, д — далі, решта кроків, н — назад.",
    ),
    # The card.
    "diagnostic_card": ("Diagnostic test card", "Карта діагностичного тесту"),
    "checking_card": ("Checking test card", "Карта перевіряльного тесту"),
    "serial": ("Serial number", "Заводський номер"),
    "date": ("Date", "Дата"),
    "tester": ("Tested by", "Перевірив"),
    "signature": ("Signature", "Підпис"),
    "how_switch": (
        "At each step switch the shaded inputs together.",
        "На кожному кроці одночасно перемкніть затінені входи.",
    ),
    "how_feed": (
        "At each step feed only the inputs marked ●.",
        "На кожному кроці живіть лише входи з позначкою ●.",
    ),
    "how": (
        "Let the block settle, and read every output. Tick the box if all agree; ring any that does not.",
        "Дочекайтеся усталення й перевірте всі виходи. "
        "Якщо все збігається, поставте позначку; розбіжність обведіть.",
    ),
    "legend": (
        "● fed   ○ not fed   1 closed, or up   0 open, or down",
        "● живлення подано   ○ знято   1 замкнено, під струмом   0 розімкнено, без струму",
    ),
    "how_timed": (
        "A time runs from the switching to the output's last change; if it did not change, write 0.",
        "Час відлічують від перемикання до останньої зміни виходу; якщо він не змінився, запишіть 0.",
    ),
    "inputs": ("Inputs", "Входи"),
    "outputs": ("Expected outputs", "Очікувані виходи"),
    "times": ("Time, ms", "Час, мс"),
    "agrees": ("OK", "Збіг"),
    "result_sound": ("Sound", "Справний"),
    "result_class": ("Fault of class", "Несправність класу"),
    "result_none": ("No class fits", "Жоден клас не підходить"),
    "result_faulty": ("Faulty: go on to the diagnostic test", "Несправний: виконайте діагностичний тест"),
    "dictionary": ("Fault dictionary", "Словник несправностей"),
    "how_dictionary": (
        "Find the first step that disagreed, then the row that lists exactly the readings you ringed. "
        "If no row does, no single fault fits. Faults in one row look alike from the plug.",
        "Знайдіть перший крок із розбіжністю, а тоді рядок, де наведено саме ті покази, які ви обвели. "
        "Якщо такого немає, жодна одиночна несправність не підходить. "
        "Несправності одного рядка з боку роз'єму однакові.",
    ),
    "dictionary_legend": (
        "Steps at which each output disagrees:   4 wrong level   4< early   4> late   4? may disagree",
        "Кроки з розбіжністю за виходами:   4 хибний стан   4< зарано   4> запізно   4? можлива розбіжність",
    ),
    "first": ("First step", "Перший крок"),
    "signs": ("Output, and the steps at which it disagrees", "Вихід і кроки з розбіжністю"),
    "class_heading": ("Class", "Клас"),
    "faults": ("Fault", "Несправність"),
    "confusable_pairs": (
        "No test is sure to tell these classes apart:",
        "Ці класи жоден тест не розрізняє напевно:",
    ),
}


class Words:
    def __init__(self, language: str) -> None:
        self.language = language

    def __call__(self, key: str, **values: object) -> str:
        return WORDS[key][self.language == "uk"].format(**values)

    def start(self, block: Block) -> str:
        if not block.sequential:
            return self("any_order")
        fed, up = (
            [name for name in names if name in block.start] for names in (block.inputs, block.network.coils)
        )
        text = self("start", fed=self.names(fed))
        return f"{text} {self('start_up', relays=self.names(up))}" if up else text

    def output(self, block: Block, name: str) -> str:
        """Its heading in a sheet, where an input that is also read has two columns."""
        return f"{name} ({self('read')})" if name in block.inputs else name

    def names(self, names: Iterable[str]) -> str:
        return ", ".join(names) or self("nothing")


def spans(numbers: Iterable[int]) -> str:
    """Such as 1, 2, 5–9."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(sorted(numbers)), lambda at: at[1] - at[0]))
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)


def limits(window: Window) -> str:
    return "–".join(map(figure, window))


def figure(ms: float) -> str:
    return f"{ms:.3f}".rstrip("0").rstrip(".")

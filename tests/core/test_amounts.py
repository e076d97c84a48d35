import pytest

from bmrc_core.amounts import amount


@pytest.mark.parametrize(
    ("value", "unit", "options", "en", "uk"),
    [
        (21.6, "V", {}, "21.6 V", "21,6 В"),
        (0.01388, "A", {"digits": 3}, "13.9 mA", "13,9 мА"),
        (0.000095, "A", {"digits": 2}, "0.095 mA", "0,095 мА"),
        (0.0077, "A", {}, "7.7 mA", "7,7 мА"),
        (2.5, "A", {}, "2.5 A", "2,5 А"),
        (1234.4, "MΩ", {"digits": 3}, "1234 MΩ", "1234 МОм"),
        (9.996, "s", {"digits": 3}, "10.0 s", "10,0 с"),
        (0.00002, "r.h.", {}, "0.00002 r.h.", "0,00002 r.h."),
        (-0.001, "", {"places": 2}, "0.00", "0,00"),
    ],
)
def test_a_number_is_written_as_its_language_writes_it(value, unit, options, en, uk):
    assert amount(value, unit, **options).model_dump() == {"en": en, "uk": uk}

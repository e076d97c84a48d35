"""Wear through simulated chips, the edge, diagnosis and the journal."""

from bmrc_cli.ageing.life import CONTACT, Wear, live

WEAR = {
    "contact": Wear(0, 20, 1),
    "point": Wear(0, 15, 1),
    "ballast": Wear(0, 15, 1),
    "battery": Wear(6, 12, 1),
}


def test_each_kind_of_wear_is_warned_of_once_before_it_fails(tmp_path):
    life = live(tmp_path / "journal.sqlite", 21, WEAR)
    for what in WEAR:
        (warned,) = life.warned(what)
        assert warned < life.failed(what), what
    warnings = [each for _, each in life.opened if each.kind == "warning"]
    assert len(warnings) == len(WEAR)
    assert CONTACT in [suspect.part for each in warnings for suspect in each.suspects]

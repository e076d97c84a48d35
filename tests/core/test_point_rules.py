import pytest

from bmrc_cli.main import main
from bmrc_core.points.plan import PointPlan
from bmrc_core.station import StationError, parse_station
from support.points import point_text

DETECTION = ["ПК", "МК"]
OWN = "[schemes.own]\nsteps = "


@pytest.mark.parametrize(
    ("scheme", "minus", "plus"),
    [
        ("2-wire", "НПС↑ ППС↑ Р↑ ОК↑ МК↑", "НПС↑ ППС↓ Р↓ ОК↑ ПК↑"),
        ("3-wire", "НПС↑ В↑ ППС↑ К1,К2↑ МК↑", "НПС↑ В↑ ППС↓ К1,К2↑ ПК↑"),
        ("4-wire", "ПС↑ СВ,СФ,СЗ↑ СК,СК1↑ МК↑", "ПС↑ СВ,СФ,СЗ↑ СК,СК1↑ ПК↑"),
        ("5-wire", "НПС↑ ППС↑ ОК↑ МК↑", "НПС↑ ППС↓ ОК↑ ПК↑"),
        ("7-wire", "МУ↑ НС1,НС2,НС3↑ ПС↑ МК↑", "ПУ↑ НС1,НС2,НС3↑ ПС↓ ПК↑"),
        ("9-wire", "НУС↑ НВС↑ ПУС↑ НУС↓ НВС↓ МК↑", "НУС↑ НВС↑ ПУС↓ НУС↓ НВС↓ ПК↑"),
        ("11-wire", "НУС↑ НВС↑ ПУС↑ НУС↓ НВС↓ МК,МК2↑", "НУС↑ НВС↑ ПУС↓ НУС↓ НВС↓ ПК,ПК2↑"),
    ],
)
def test_the_shipped_orders(scheme, minus, plus):
    plan = PointPlan(parse_station(point_text(scheme)), "1")
    for to, order in (("minus", minus), ("plus", plus)):
        assert " ".join(",".join(move.own) + "↓↑"[move.up] for move in plan.moves[to]) == order


@pytest.mark.parametrize(
    ("scheme", "watched", "more", "words"),
    [
        ("6-wire", DETECTION, "", 'points.1.scheme: unknown scheme "6-wire"; use one of "2-wire", "3-wire"'),
        ("2-wire", [*DETECTION, "НПЗ"], "", '(it has НПС, ППС, Р, ОК, МК, ПК); did you mean "НПС"?'),
        ("2-wire", ["ПК"], "", "nothing shows detection at minus; add МК"),
        ("2-wire", DETECTION, "deadlines_ms = { X = 5 }", 'has no relay "X"'),
        ("2-wire", DETECTION, 'tied = { "ПК" = "plus" }', "keep one of the two"),
        ("2-wire", DETECTION, 'tied = { "ОК" = "pluss" }', 'unknown relay "pluss"; did you mean "plus"?'),
        ("2-wire", DETECTION, 'tied = { "ОК" = "plus", "Р" = "plus" }', "already stands for 1ОК"),
        ("2-wire", DETECTION, 'ordered = { plus = "plus", minus = "x" }', 'ordered.minus: unknown relay "x"'),
        ("2-wire", DETECTION, 'input = "x"', 'unknown input "x"'),
        ("own", ["МК"], OWN + '[{ relays = ["МК"] }]', "the last step is detection"),
    ],
)
def test_mistakes_are_named(scheme, watched, more, words):
    with pytest.raises(StationError) as caught:
        parse_station(point_text(scheme, watched, more))
    assert words in str(caught.value)


def test_check_shows_what_is_watched(tmp_path, capsys):
    (path := tmp_path / "station.toml").write_text(point_text("5-wire", DETECTION, ""), "utf-8")
    assert main(["check", str(path)]) == 0
    shown = capsys.readouterr().out
    assert "1      5-wire  7 s    МК, ПК; not НПС, ППС, ОК" in shown
    assert "a stall cannot be told from a loss of detection" in shown

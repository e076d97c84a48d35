import json

import numpy as np
import pytest

from bmrc_cli.main import main


def save(path, amps, seconds=1.0, clip=400):
    t = np.arange(round(2_000 * seconds)) / 2_000
    wave = 2**0.5 * (200 * np.sin(2 * np.pi * 49.8 * t) + amps * np.sin(2 * np.pi * 424 * t))
    np.savetxt(path, np.c_[t, wave.clip(-clip, clip)], "%.4f", ",", header="t_s,amps", comments="")
    return str(path)


def run(capsys, *words):
    status = main(["interference", *words, "--json"])
    found = json.loads(capsys.readouterr().out)
    return status, found, {band["hz"]: band for band in found["bands"]}


@pytest.mark.parametrize(("amps", "status", "verdict"), [(0.34, 0, "incomplete"), (0.36, 1, "over")])
def test_bands_against_their_limits(tmp_path, capsys, amps, status, verdict):
    got, found, bands = run(capsys, save(tmp_path / "a.csv", amps), "--traction", "ac")
    assert (got, found["verdict"], found["doubts"]) == (status, verdict, [])
    assert list(bands) == [25, 420, 480, 580, 720, 780, 4545, 5000, 5555]
    assert bands[420]["amps"] == pytest.approx(amps, rel=0.01)
    assert (bands[420]["limit"], bands[420]["over"], bands[480]["over"]) == (0.35, bool(status), False)
    assert [bands[5000][key] for key in ("amps", "over", "unmeasured")] == [None, None, "sample_rate"]


def test_a_clipped_recording_is_not_passed(tmp_path, capsys):
    _, found, _ = run(capsys, save(tmp_path / "a.csv", 0.1, clip=280), "--traction", "ac")
    assert (found["verdict"], found["doubts"][0]["kind"]) == ("doubtful", "clipped")


def test_a_recording_too_short_for_any_band_is_bad_input(tmp_path, capsys):
    status, _, bands = run(capsys, save(tmp_path / "a.csv", 1, seconds=0.05), "--traction", "dc")
    assert (status, {band["amps"] for band in bands.values()}) == (2, {None})


def test_the_example_has_one_burst(capsys):
    status, _, bands = run(capsys, "--example", "--traction", "dc")
    assert (status, [hz for hz, band in bands.items() if band["over"]]) == (1, [480])
    assert bands[480]["amps"] < 0.35 < bands[480]["worst_amps"]


def test_the_report_in_ukrainian(tmp_path, capsys):
    words = ["interference", save(tmp_path / "<i>.csv", 0.5), "--traction", "ac", "--lang", "uk", "--report"]
    assert main([*words, str(tmp_path / "r.html")]) == 1
    html = (tmp_path / "r.html").read_text("utf-8")
    for text in (html, capsys.readouterr().out):
        assert "Норму перевищено: 420 Гц. Не виміряно: 4545, 5000, 5555 Гц." in text
        assert "0,500" in text
    assert "&lt;i&gt;.csv" in html
    assert html.count("<rect") == 9
    assert main([*words, words[1]]) == 2
    assert (tmp_path / "<i>.csv").read_text().startswith("t_s,amps")

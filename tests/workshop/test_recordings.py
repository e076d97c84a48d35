import struct

import numpy as np
import openpyxl
import pytest

from bmrc_core.errors import InputError
from bmrc_workshop.interference import read
from bmrc_workshop.interference.read import read_recording

T = np.arange(400) / 2_000
AMPS = np.round(280 * np.sin(2 * np.pi * 49.7 * T), 3)


def rows(form, time=1, current=1, offset=0):
    return "".join(form.format(t * time + offset, a * current) + "\n" for t, a in zip(T, AMPS, strict=True))


def opened(tmp_path, data, **options):
    (tmp_path / "rec").write_bytes(data.encode() if isinstance(data, str) else data)
    return read_recording(tmp_path / "rec", **options)


def check(recording, error=1e-3):
    assert (recording.rate, recording.doubts) == (pytest.approx(2_000, rel=1e-5), [])
    np.testing.assert_allclose(recording.pieces[0].amps, AMPS, atol=error)


PLAIN = "t_s,amps\n" + rows("{:.4f},{:.3f}")
TABLES = {
    "plain": (PLAIN, {}),
    "utf-16": (PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"), {}),
    "ukrainian": (
        ("Запис 5\n\nЧас, мс;Струм, мА\n" + rows("{:.1f};{:.0f}", 1e3, 1e3).replace(".", ",")).encode(
            "cp1251"
        ),
        {},
    ),
    "thousands": ("t_s;I (mA)\n" + rows("{:.4f};{:,.0f}", 1, 1e3).replace(",", "\u00a0"), {}),
    "quoted": ("t_s,amps\n" + rows('"{:.4f}"|"{:.3f}"').replace(".", ",").replace("|", ","), {}),
    "epoch": ("amps,note,Time [s]\n" + rows("{1},ok,{0:.6f}", offset=1.7e9), {}),
    "numpy": ("# t_s amps\n" + rows("{:.18e} {:.18e}"), {}),
    "micro": ("t_µs,I_kA\n" + rows("{:.0f},{:.6f}", 1e6, 1e-3), {}),
    "scope": (
        "Model,X\nTIME,CH1,CH2\n" + rows("{:.5e},0,{:.6E}", 1, 0.01, -0.1),
        {"scale": 100, "channel": 2},
    ),
    "units below": ("Time;Channel A\n(ms);(mV)\n\n" + rows("{:.2f};{:.2f}", 1e3, 10), {"scale": 100}),
    "numbered channel": ("x-axis,1\nsecond,Ampere\n" + rows("{:+.6E},{:+.6E}"), {}),
    "numbered samples": (
        "X,CH1,Start,Increment,\nSequence,Volt,-1e-1,5e-4,\n" + rows("{:.0f},{:.5e},", 2_000),
        {"scale": 1},
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables_as_people_and_instruments_save_them(tmp_path, monkeypatch, name):
    monkeypatch.setattr(read, "BATCH", 2_000)
    check(opened(tmp_path, TABLES[name][0], **TABLES[name][1]))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Запис",), ("Час, с", "Струм, А"), *zip(T, AMPS, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "rec.xlsx")
    check(read_recording(tmp_path / "rec.xlsx"))


def wav(bits, coding=1, extensible=False):
    """Silence on the first channel, and the current on the second, with 400 A at full scale."""
    if coding == 3:
        samples = [struct.pack("<f" if bits == 32 else "<d", a / 400) for a in AMPS]
    else:
        levels = [round(a / 400 * 2 ** (bits - 1)) + 128 * (bits == 8) for a in AMPS]
        samples = [level.to_bytes(bits // 8, "little", signed=bits > 8) for level in levels]
    body = b"".join(bytes(bits // 8) + sample for sample in samples)
    form = struct.pack("<HHIIHH", 0xFFFE if extensible else coding, 2, 2_000, 500 * bits, bits // 4, bits)
    form += struct.pack("<HHIH14x", 22, bits, 3, coding) * extensible
    chunks = b"WAVEfmt " + struct.pack("<I", len(form)) + form + b"LIST\3\0\0\0odd\0data"
    chunks += struct.pack("<I", len(body)) + body
    return b"RIFF" + struct.pack("<I", len(chunks)) + chunks


@pytest.mark.parametrize("extensible", [False, True])
@pytest.mark.parametrize(("bits", "coding"), [(8, 1), (16, 1), (24, 1), (32, 1), (32, 3), (64, 3)])
def test_wav(tmp_path, bits, coding, extensible):
    check(opened(tmp_path, wav(bits, coding, extensible), scale=400, channel=2), max(1e-3, 401 / 2**bits))


def test_a_wav_cut_short_is_reported(tmp_path):
    assert opened(tmp_path, wav(16)[:-399], scale=400, channel=2).doubts == [("cut", 0.15, 1)]


BAD = {
    "no headings": (rows("{},{}"), {}),
    "0 samples": ("t_s,amps\n", {}),
    r'rec:402: "oops" is not a number': (PLAIN + "0.2,oops\n", {}),
    r'rec:402: "nan" is not a number': (PLAIN + "0.2,nan\n", {}),
    r'rec:402: "#REF!" is not a number': (PLAIN + "#REF!,1\n", {}),
    "rec:2: there are more cells": (PLAIN.replace(".", ","), {}),
    "sample 401 is 9.9e.37 A": (PLAIN + "0.2,9.9e37\n", {}),
    "time goes back": (PLAIN + PLAIN, {}),
    "uneven": ("t_s,amps\n" + "".join(f"{t + t * t},{t}\n" for t in T), {}),
    "unit in .t_min. is not known": (PLAIN.replace("t_s", "t_min"), {}),
    "give --scale, the amperes per volt": (PLAIN.replace("amps", "Channel A"), {}),
    '1 for "CH1", 2 for "CH2"': (TABLES["scope"][0], {}),
    "give --scale, the amperes at full": (wav(16), {}),
    "give --channel, from 1 to 2": (wav(16), {"scale": 1}),
    "compressed": (wav(8, coding=7), {}),
    "not a sound RIFF": (wav(16)[:30], {}),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_names_its_cause(tmp_path, monkeypatch, message):
    monkeypatch.setattr(read, "BATCH", 2_000)
    with pytest.raises(InputError, match=message):
        opened(tmp_path, BAD[message][0], **BAD[message][1])


def test_the_limit_on_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(read, "MAX_ROWS", 100)
    with pytest.raises(InputError, match="limit of 100 rows"):
        opened(tmp_path, PLAIN)

import numpy as np
import pytest

from bmrc_workshop.interference.bands import BANDS
from bmrc_workshop.interference.levels import measure
from bmrc_workshop.interference.recording import evenly_sampled, stamped
from support.rail_current import KINDS, interference, traction

RATE = 12_800
BAND = {band.hz: band for band in BANDS["dc"]}


def tone(t, hz, amps):
    return 2**0.5 * amps * np.sin(2 * np.pi * hz * t + 1)


def beside_traction(seconds, seed=0):
    t = np.arange(round(seconds * RATE)) / RATE
    return t, traction(np.random.default_rng(seed), t, "ac")


def read(amps, hz, **options):
    return measure(evenly_sampled("x", RATE, amps), BAND[hz], **options)


@pytest.mark.parametrize("supply", BANDS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_band_is_within_3_percent_beside_200_amperes(supply, kind):
    rng = np.random.default_rng([len(BANDS[supply]), KINDS.index(kind)])
    for band in BANDS[supply]:
        t = np.arange(rng.choice([RATE, RATE, 17_531])) / RATE
        wave, truth = interference(rng, t, band, kind)
        level = measure(evenly_sampled("x", RATE, traction(rng, t, supply) + wave), band).level
        assert level.amps == pytest.approx(truth, rel=0.03), band
        if kind != "noise":
            assert level.worst_amps == pytest.approx(truth, rel=0.03), band


@pytest.mark.parametrize("hz", [25, 480, 720, 5000])
def test_traction_and_a_tone_just_outside_stay_out_of_a_band(hz):
    t, amps = beside_traction(1)
    assert read(amps + tone(t, BAND[hz].high_hz + 1, 1), hz).level.worst_amps < 0.02


@pytest.mark.parametrize("start", [0, 7.3, 19.5])
def test_a_burst_is_found_anywhere_in_a_long_recording(start):
    t, amps = beside_traction(20)
    reading = read(amps + tone(t, 482, 0.45) * ((t >= start) & (t < start + 0.5)), 480)
    assert reading.over
    assert reading.level.worst_amps == pytest.approx(0.45, rel=0.03)
    assert reading.level.worst_at_s == pytest.approx(start, abs=0.03)
    assert reading.level.amps == pytest.approx(0.45 * (0.5 / 20) ** 0.5, rel=0.03)


def test_a_shorter_stretch_catches_a_shorter_burst():
    t, amps = beside_traction(2)
    amps += tone(t, 480, 0.45) * ((t >= 1) & (t < 1.2))
    assert (read(amps, 480).over, read(amps, 480, stretch_s=0.2).over) == (False, True)


@pytest.mark.parametrize("rate", [200, 499, 1_000, 44_100])
def test_any_sample_rate_that_reaches_the_band_will_do(rate):
    t = np.arange(rate) / rate
    recording = evenly_sampled("x", rate, tone(t, 49.6, 200) + tone(t, 28.5, 0.8))
    assert measure(recording, BAND[25]).level.amps == pytest.approx(0.8, rel=0.03)


@pytest.mark.parametrize(("hz", "seconds"), [(25, 0.5), (420, 0.25), (5555, 0.25)])
def test_the_shortest_recording_for_a_band_is_within_3_percent(hz, seconds):
    t, amps = beside_traction(seconds)
    assert read(amps + tone(t, hz + 2, 0.3), hz).level.amps == pytest.approx(0.3, rel=0.03)


def test_a_short_recording_leaves_the_narrow_band_unmeasured():
    _, amps = beside_traction(0.4)
    assert (read(amps, 25).unmeasured, read(amps, 25).over) == ("length", None)
    assert read(amps, 480).over is False


@pytest.mark.parametrize("lost", [1, 777])
def test_a_gap_is_reported_and_makes_no_interference(lost):
    t, amps = beside_traction(2.5)
    kept = np.r_[:15_000, 15_000 + lost : len(t)]
    recording = stamped("x", t[kept], (amps + tone(t, 575, 0.1))[kept])
    assert recording.doubts == [("gaps", pytest.approx(15_000 / RATE, abs=1e-3), 1)]
    assert measure(recording, BAND[580]).level.worst_amps == pytest.approx(0.1, rel=0.03)


@pytest.mark.parametrize("stamp", ["{:.3f}", "{:.4f}", "{:.6f}", "{:.5g}", "{:.4e}"])
@pytest.mark.parametrize("offset", [0, -0.6, 9.5])
def test_rounded_stamps_give_the_rate(stamp, offset):
    t, amps = beside_traction(1)
    recording = stamped("x", np.array([float(stamp.format(each)) for each in t + offset]), amps)
    assert (recording.rate, recording.doubts) == (pytest.approx(RATE, rel=1e-4), [])


def test_stamps_that_are_seldom_rounded_up_show_no_gaps():
    t = np.arange(4_990) / 4_990
    recording = stamped("x", t.round(4), tone(t, 50, 200))
    assert (recording.rate, recording.doubts) == (pytest.approx(4_990, rel=1e-4), [])


def test_jitter_is_reported():
    t, amps = beside_traction(1)
    jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(t)) / RATE
    assert [doubt.kind for doubt in stamped("x", t + jitter, amps).doubts] == ["uneven"]


def test_clipping_is_told_from_a_coarse_adc():
    t, amps = beside_traction(1)

    def doubts(wave):
        return [doubt.kind for doubt in evenly_sampled("x", RATE, wave).doubts]

    assert doubts(np.minimum(amps, 0.99 * amps.max())) == ["clipped"]
    assert doubts(np.round(np.clip(tone(t, 49.9, 200), -270, 400) / 3)) == ["clipped"]
    assert doubts(np.round(tone(t, 49.9, 200) / 3)) == doubts(tone(t, 50, 200)) == []
    assert doubts(np.full(RATE, 5.0)) == ["flat"]

"""A recording as unbroken, evenly sampled pieces, and what is wrong with it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bmrc_core.errors import InputError

Samples = NDArray[np.float64]

MAX_SAMPLES = 30_000_000
MAX_SECONDS = 3_600
MAX_RATE = 10_000_000
MAX_AMPS = 1e6
MAX_GAPS = 20
# How far a time stamp may lie from an even pace, in steps, besides its rounding.
EVEN, BEARABLE = 0.02, 0.5


class Doubt(NamedTuple):
    """A reason not to trust the figures. `kind` is a key of the words."""

    kind: str
    at_s: float
    cases: int = 1


class Piece(NamedTuple):
    # From the first sample of the recording.
    start_s: float
    amps: Samples


class Recording(NamedTuple):
    origin: str
    rate: float
    pieces: list[Piece]
    doubts: list[Doubt]

    @property
    def seconds(self) -> float:
        return self.pieces[-1].start_s + len(self.pieces[-1].amps) / self.rate


def evenly_sampled(origin: str, rate: float, amps: Samples) -> Recording:
    _check_values(origin, amps)
    return _checked(Recording(origin, rate, [Piece(0, amps)], []))


def stamped(origin: str, times: Samples, amps: Samples) -> Recording:
    _check_values(origin, amps)
    steps = np.diff(times)
    if (steps < 0).any():
        place = int(np.argmax(steps < 0))
        raise InputError(
            f"{origin}: time goes back from {times[place]:.12g} s to {times[place + 1]:.12g} s "
            f"at sample {place + 2:,}; keep one recording in a file, in order of time"
        )
    if not 0 < times[-1] - times[0] <= MAX_SECONDS:
        raise InputError(
            f"{origin}: the time stamps span {times[-1] - times[0]:g} s; "
            f"they must advance, by at most {MAX_SECONDS:,} s. Check the unit in the heading"
        )
    rounding, usual = _rounding(times), float(np.median(steps))
    # Where nearly all steps are equal, one twice as long is a lost sample. Rounding can make 3 of 2.
    if steps.min() > 0 and np.mean(np.abs(steps - usual) < usual / 4) > 0.99:
        gaps = np.flatnonzero(steps > 1.75 * usual) + 1
    else:
        gaps = np.flatnonzero(steps > usual + max(0.9 * usual, 1.5 * rounding)) + 1
    if len(gaps) > MAX_GAPS:
        raise InputError(
            f"{origin}: the sampling is uneven: {len(gaps):,} gaps, the first after "
            f"{times[gaps[0] - 1]:.12g} s; the limit is {MAX_GAPS}. Record at a steady rate"
        )
    doubts = [Doubt("gaps", times[gaps[0] - 1] - times[0], len(gaps))] if len(gaps) else []
    runs = np.split(times - times[0], gaps)
    step = _step(max(runs, key=len))
    if step <= 0:
        raise InputError(f"{origin}: the time stamps are too coarse to show the rate; save more digits")
    strays = np.concatenate([_strays(run, step) for run in runs]) - 0.6 * rounding
    worst = int(strays.argmax())
    if strays[worst] > BEARABLE * step:
        raise InputError(
            f"{origin}: the sampling is uneven: sample {worst + 1:,}, at {times[worst]:.12g} s, is "
            f"{strays[worst] / step:.1f} steps away from a steady pace. Record at a steady rate"
        )
    if strays[worst] > EVEN * step:
        doubts.append(Doubt("uneven", times[worst] - times[0], int(np.sum(strays > EVEN * step))))
    pieces = [Piece(float(run[0]), part) for run, part in zip(runs, np.split(amps, gaps), strict=True)]
    return _checked(Recording(origin, 1 / step, pieces, doubts))


def _rounding(times: Samples) -> float:
    """The last decimal place of the stamps. With a fixed count of digits it is coarsest at an end."""
    for place in range(10):
        for end in (times[:500], times[-500:]):
            scaled = end * 10.0**place
            if np.abs(scaled - np.round(scaled)).max() < 1e-4 + np.spacing(np.abs(scaled).max()) * 2:
                return 10.0**-place
    return 0


def _step(run: Samples) -> float:
    """By least squares, in which the rounding of single stamps averages out."""
    places = np.arange(len(run)) - (len(run) - 1) / 2
    return float(places.dot(run - run[0]) / places.dot(places)) if len(run) > 1 else 0


def _strays(run: Samples, step: float) -> Samples:
    offsets = run - step * np.arange(len(run))
    return np.asarray(np.abs(offsets - offsets.mean()))


def _check_values(origin: str, amps: Samples) -> None:
    if not 2 <= len(amps) <= MAX_SAMPLES:
        raise InputError(f"{origin}: {len(amps):,} samples; a recording must have from 2 to {MAX_SAMPLES:,}")
    if not (sane := (amps >= -MAX_AMPS) & (amps <= MAX_AMPS)).all():
        place = int(sane.argmin())
        raise InputError(
            f"{origin}: sample {place + 1:,} is {amps[place]:g} A, which is no rail current; "
            "check the scale, and that the instrument was within its range"
        )


def _checked(recording: Recording) -> Recording:
    origin, rate, pieces, doubts = recording
    if not 0 < rate <= MAX_RATE * 1.001 or recording.seconds > MAX_SECONDS + 1:
        raise InputError(
            f"{origin}: {sum(len(piece.amps) for piece in pieces):,} samples at {rate:,.0f} a second; "
            f"the limits are {MAX_RATE:,} a second and {MAX_SECONDS:,} s"
        )
    if all(np.ptp(piece.amps) == 0 for piece in pieces):
        return recording._replace(doubts=[*doubts, Doubt("flat", 0)])
    clipped = np.concatenate([piece.start_s + _clipped(piece.amps) / rate for piece in pieces])
    if len(clipped):
        return recording._replace(doubts=[*doubts, Doubt("clipped", clipped.min(), len(clipped))])
    return recording


def _clipped(amps: Samples) -> NDArray[np.intp]:
    """The samples that pile up at an extreme. A coarse ADC flattens crests too, but less than fourfold."""
    found = [np.empty(0, np.intp)]
    for extreme, others in ((amps.max(), np.max), (amps.min(), np.min)):
        at = amps == extreme
        places = np.flatnonzero(at)
        # No current at all is a state of the line, not the end of a range.
        if extreme and (np.diff(places) == 1).any() and len(places) < len(amps):
            next_level = np.count_nonzero(amps == others(amps[~at]))
            if len(places) > 4 * next_level:
                found.append(places)
    return np.concatenate(found)

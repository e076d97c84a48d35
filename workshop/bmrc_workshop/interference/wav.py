"""One channel of a WAV file. The standard library reads neither float nor extensible ones."""

import struct

import numpy as np
from numpy.typing import NDArray

from bmrc_core.errors import InputError
from bmrc_workshop.interference.recording import MAX_SAMPLES, Doubt, Recording, Samples, evenly_sampled

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
MAX_CHUNKS = 1_000


def read_wav(data: bytes, origin: str, scale: float | None, channel: int | None) -> Recording:
    form, body, declared = _chunks(data, origin)
    coding, channels, rate, _, frame, bits = struct.unpack_from("<HHIIHH", form)
    if coding == EXTENSIBLE:
        coding = int.from_bytes(form[24:26], "little")
    width = (bits + 7) // 8
    if width not in {PCM: (1, 2, 3, 4), FLOAT: (4, 8)}.get(coding, ()):
        raise InputError(
            f"{origin}: this WAV is compressed or unusual (format {coding}, {bits} bits); "
            "save it as PCM of 8 to 32 bits, or as float"
        )
    if not channels or not rate or frame != channels * width:
        raise InputError(f"{origin}: the WAV's header is damaged; save it again")
    if scale is None:
        raise InputError(f"{origin}: a WAV holds no amperes; give --scale, the amperes at full scale")
    if (channel is None and channels > 1) or (channel or 1) > channels:
        raise InputError(f"{origin}: give --channel, from 1 to {channels}, for the one with the rail current")
    count = len(body) // frame
    if count > MAX_SAMPLES:
        raise InputError(f"{origin}: more than the limit of {MAX_SAMPLES:,} samples; cut it into parts")
    cells = np.frombuffer(body, np.uint8, count * frame).reshape(count, channels, width)
    with np.errstate(all="ignore"):
        amps = _fractions(cells[:, (channel or 1) - 1], coding) * scale
    recording = evenly_sampled(origin, rate, amps)
    if declared > len(body):
        recording.doubts.append(Doubt("cut", recording.seconds))
    return recording


def _chunks(data: bytes, origin: str) -> tuple[bytes, memoryview, int]:
    """The format, the samples, and the size that the header declares for them."""
    place, form = 12, b""
    for _ in range(MAX_CHUNKS):
        if data[:4] != b"RIFF" or data[8:12] != b"WAVE" or place + 8 > len(data):
            break
        name, size = struct.unpack_from("<4sI", data, place)
        place += 8
        if name == b"fmt ":
            form = data[place : place + min(size, 40)]
        elif name == b"data" and len(form) >= 16:
            # A recorder that streams cannot go back to write the size.
            size = len(data) - place if size in (0, 0xFFFFFFFF) else size
            return form, memoryview(data)[place : place + size], size
        place += size + size % 2
    raise InputError(f"{origin}: this is not a sound RIFF WAV file; save it again as WAV or CSV")


def _fractions(cells: NDArray[np.uint8], coding: int) -> Samples:
    """Of full scale, from each sample's bytes."""
    count, width = cells.shape
    if coding == FLOAT:
        return np.ascontiguousarray(cells).view(f"<f{width}").ravel().astype(np.float64)
    if width == 1:
        return cells.ravel().astype(np.float64) / 128 - 1
    padded = np.zeros((count, 4), np.uint8)
    padded[:, 4 - width :] = cells
    return np.asarray(padded.view("<i4").ravel() / 2.0**31)

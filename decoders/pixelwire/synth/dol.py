"""Sony's DOL-HDR: each row is read two or three times, and the exposures' rows are sent in turn."""

from collections.abc import Iterator, Sequence

import numpy as np

from pixelwire.model.errors import UsageError
from pixelwire.synth.checks import require_choice
from pixelwire.synth.csi2 import DATA_TYPES, FRAME_END, FRAME_START, Packet
from pixelwire.synth.packing import pack_lines
from pixelwire.synth.sublvds import in_range, serialised
from pixelwire.synth.waveform import Waveform
from pixelwire.synth.wire import Array

Exposures = Sequence[Array]
"""One frame's pictures, the longest exposure first."""

_PADDING = 0x201  # no source gives the real code; this one names neither picture nor optical black
# SAV and EAV in the first set of codes, by the exposures that a row has, one bit each.
_CODES = {
    10: {0: (0x0AC, 0x0D8), 1: (0x001, 0x075), 2: (0x002, 0x076), 3: (0x003, 0x077)},
    12: {0: (0x2B0, 0x360), 1: (0x801, 0x9D1), 2: (0x802, 0x9D2), 3: (0x803, 0x9D3), 4: (0x804, 0x9D4)},
}


def exposed(frames: Sequence[Array], count: int = 2, ratio: float = 4.0, seed: int = 0) -> list[list[Array]]:
    """Each picture, and then copies that are each `ratio` times darker and have noise of their own."""
    require_choice("the number of exposures", count, (2, 3))
    if any(pixels.ndim != 2 for pixels in frames):
        raise UsageError("DOL-HDR needs a raw format")
    random = np.random.default_rng(seed)

    def darker(pixels: Array, gain: float) -> Array:
        return np.rint(pixels * gain + random.normal(0, 1, pixels.shape)).clip(0).astype(pixels.dtype)

    return [[pixels, *(darker(pixels, ratio**-step) for step in range(1, count))] for pixels in frames]


def _turns(exposures: Exposures, lag: int) -> Iterator[tuple[int, int | None]]:
    """Whose turn it is, and which row it has, if any. Each exposure runs `lag` rows behind the one before."""
    height = len(exposures[0])
    for turn in range(height + lag * (len(exposures) - 1)):
        for exposure in range(len(exposures)):
            row = turn - lag * exposure
            yield exposure, row if 0 <= row < height else None


def dol_lines(
    frames: Sequence[Exposures],
    format: str = "raw12",
    *,
    lag: int = 3,
    padding: bool = True,
    black_rows: int = 0,
    places: Sequence[int] = range(4),
    shift: int = 0,
) -> list[Packet]:
    """One virtual channel, with four more pixels before each row. Those at `places` hold its code."""
    require_choice("the format of DOL-HDR with line information", format, ("raw10", "raw12"))

    def packet(code: int, pixels: Array) -> Packet:
        information = np.zeros(4, np.uint16)
        information[list(places)] = code << shift
        return Packet(DATA_TYPES[format], pack_lines(np.append(information, pixels)[None], format)[0])

    sent = []
    for index, exposures in enumerate(frames):
        code_set, black = index % 2 << 4, np.full_like(exposures[0][0], 60)
        sent.append(Packet(FRAME_START, number=index + 1))
        sent += [packet(0x220 | code_set | 1 << own, black) for own in range(len(exposures))] * black_rows
        for exposure, row in _turns(exposures, lag):
            if row is not None:
                sent.append(packet(0x240 | code_set | 1 << exposure, exposures[exposure][row]))
            elif padding:
                sent.append(packet(_PADDING, black))
        sent.append(Packet(FRAME_END, number=index + 1))
    return sent


def dol_channels(frames: Sequence[Exposures], format: str = "raw12", *, lag: int = 3) -> list[Packet]:
    """An ordinary stream for each exposure, the longest on virtual channel 0."""
    require_choice(
        "the format of DOL-HDR", format, tuple(name for name in DATA_TYPES if name.startswith("raw"))
    )
    sent = []
    for number, exposures in enumerate(frames, 1):
        payloads = [pack_lines(pixels, format) for pixels in exposures]
        for vc, row in _turns(exposures, lag):
            if row is not None:
                sent += [Packet(FRAME_START, vc=vc, number=number)] * (row == 0)
                sent.append(Packet(DATA_TYPES[format], payloads[vc][row], vc))
                sent += [Packet(FRAME_END, vc=vc, number=number)] * (row == len(payloads[vc]) - 1)
    return sent


def sublvds_dol(
    frames: Sequence[Exposures],
    bits: int = 12,
    lanes: int = 4,
    *,
    rate: float = 445.5e6,
    lag: int = 3,
    gap: int | None = None,
    blank_lines: int = 4,
) -> Waveform:
    """With a `gap`, each line holds a long row, that many pixels of filler, and a short row."""
    require_choice("the depth of DOL-HDR", bits, tuple(_CODES))
    if len(frames[0]) > 2 and (bits == 10 or gap is not None):
        raise UsageError("a third exposure has known codes only at 12 bits, in a line of its own")
    if (gap or 0) % lanes:
        raise UsageError(f"the gap must be a multiple of the {lanes} lanes")
    sent = [in_range(exposures, bits, lanes) for exposures in frames]
    width = sent[0][0].shape[1]
    filler = np.ones(width if gap is None else 2 * width + gap, np.uint16)
    rows: list[tuple[int, int, Array]] = []  # its set, its exposures, its pixels
    for index, exposures in enumerate(sent):
        rows += [(index % 2, 0, filler)] * blank_lines
        turns = [
            (0, filler[:width]) if row is None else (1 << own, exposures[own][row])
            for own, row in _turns(exposures, lag)
        ]
        if gap is not None:
            turns = [
                (long[0] | short[0], np.concatenate([long[1], filler[:gap], short[1]]))
                for long, short in zip(turns[0::2], turns[1::2], strict=True)
            ]
        rows += [(index % 2, named, row) for named, row in turns]
    rows += [(len(sent) % 2, 0, filler)] * blank_lines
    codes = np.array([[code | own << bits - 2 for code in _CODES[bits][named]] for own, named, _ in rows])
    pixels = np.stack([row for _, _, row in rows])
    idle, preamble = np.ones((len(rows), 4), np.uint16), np.tile([(1 << bits) - 1, 0, 0], (len(rows), 1))
    words = [
        np.hstack(
            [idle, preamble, codes[:, :1], pixels[:, lane::lanes], preamble, codes[:, 1:], idle]
        ).ravel()
        for lane in range(lanes)
    ]
    options = ":hdr=dol" + (f":gap={gap}" if gap is not None else "")
    return serialised(words, bits, rate, tuple(own for frame in sent for own in frame), options=options)

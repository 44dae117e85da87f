"""What the decoder tests share."""

import os
from pathlib import Path

import numpy as np

import pixelwire
from pixelwire.synth import Waveform

ROOT = Path(__file__).parent.parent
CAPTURES = ROOT / "captures"


def seeds(count):
    """Set PIXELWIRE_SEEDS=20 to run twenty times as many."""
    return range(count * int(os.environ.get("PIXELWIRE_SEEDS", "1")))


class Decoded:
    def __init__(self, source, stack=..., input=None, chunk_rows=1 << 20, changes_only=False, **settings):
        if isinstance(source, Waveform):
            stack = source.stack if stack is ... else stack
            source = source.capture(chunk_rows, changes_only)
        run = pixelwire.decode(source, None if stack is ... else stack, input, **settings)
        self.frames = list(run.frames())
        self.report = run.report
        self.counts = {f.code: f.count for f in self.report.findings}
        self.faults = {f.code: f.count for f in self.report.findings if f.severity != "note"}
        self.link = self.report.links[0] if self.report.links else None

    def __repr__(self):
        shapes = [(frame.pixels.shape, frame.complete, frame.bad_lines) for frame in self.frames]
        return "\n".join(map(str, [self.report.stacks, shapes, *self.report.findings]))

    def message(self, code):
        assert code in self.counts, repr(self)
        finding = self.report.finding(code)
        return f"{finding.message} {finding.hint}"

    def shows(self, pictures):
        return len(self.frames) == len(pictures) and all(
            np.array_equal(frame.pixels, pixels) for frame, pixels in zip(self.frames, pictures, strict=True)
        )

    def assert_clean(self, pictures):
        assert self.faults == {}, repr(self)
        assert self.shows(pictures), repr(self)
        assert all(frame.complete and not frame.bad_lines for frame in self.frames), repr(self)
        assert self.report.verdict == "pass"

    def everything(self):
        return self.report.to_dict(), [frame.pixels.tobytes() for frame in self.frames]


def with_zeros(pixels, *rows):
    pixels = pixels.copy()
    pixels[list(rows)] = 0
    return pixels


def rippled(width, height, bits, count=2, seed=0):
    """Bayer pictures whose light changes along every line, so that any wrong order of pixels shows."""
    y, x = np.mgrid[:height, :width]
    gains = np.array([[0.6, 1], [1, 0.5]])[y % 2, x % 2]
    random = np.random.default_rng(seed)
    lights = (0.5 + 0.2 * np.sin(x / 7 + y / 9 + n) + 0.15 * np.sin(x / 17 - y / 5) for n in range(count))
    return [
        ((light * gains + random.normal(0, 0.002, x.shape)) * 2**bits).astype(np.uint16) for light in lights
    ]

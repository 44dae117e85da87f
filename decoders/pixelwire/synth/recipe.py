"""A whole file from a few choices: what `pixelwire synth` does."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from pixelwire.model.errors import UsageError, choices_text
from pixelwire.synth import csi2, writers
from pixelwire.synth.dphy import dphy, dphy_volts, dphy_words
from pixelwire.synth.dphy_lanes import Dphy, Event, Timing
from pixelwire.synth.dvp import dvp
from pixelwire.synth.faults import PACKET_FAULTS, WIRING_FAULTS, damage, miswire
from pixelwire.synth.packing import require_choice
from pixelwire.synth.patterns import find_format, pictures
from pixelwire.synth.sav_eav import bt656, bt1120, sav_eav
from pixelwire.synth.sony_lvds import sony_lvds
from pixelwire.synth.sublvds import sublvds
from pixelwire.synth.waveform import Waveform
from pixelwire.synth.wire import Array

# Everything is built in memory.
MOST_PIXELS = 1 << 25
MOST_SAMPLES = 1 << 30
MOST_ANALOG_SAMPLES = 1 << 24


class Link(NamedTuple):
    """A link's defaults, and what it can be asked for."""

    format: str
    rate: float
    lanes: int | None = None
    formats: tuple[str, ...] = ()
    """Empty where the model has too many to list, and checks for itself."""
    faults: tuple[str, ...] = ()


LINKS = {
    "csi2": Link("raw10", 400e6, 2, faults=(*PACKET_FAULTS, "bit-order", "scramble", "hs-prepare")),
    "sony_lvds": Link("raw12", 324e6, 1, ("raw10", "raw12")),
    "sublvds": Link("raw12", 445.5e6, 4, ("raw10", "raw12", "raw14")),
    "sav_eav": Link("raw12", 50e6, None, ("raw10", "raw12")),
    "bt656": Link("uyvy", 27e6, None, ("uyvy", "uyvy10")),
    "bt1120": Link("yuyv", 74.25e6, None, ("yuyv",)),
    "dvp": Link("yuyv", 25e6, faults=("runt-clock", "glitch")),
}
_ENDINGS = (*writers.WRITERS, "bytes")
_NEED_DPHY = ("sync-bit", "lp-sequence", "scramble", "hs-prepare", *WIRING_FAULTS)


@dataclass(frozen=True)
class Recipe:
    """What is None takes the link's default."""

    link: str
    format: str | None = None
    width: int = 320
    height: int = 240
    frames: int = 2
    lanes: int | None = None
    rate: float | None = None
    sample_rate: float | None = None
    pattern: str = "scene"
    faults: Sequence[str] = ()
    seed: int = 0

    def write(self, path: str | Path) -> str:
        """Write the type of file that the name ends with, and return the command that decodes it."""
        ending = writers.file_type(path, _ENDINGS)
        self._check(ending)
        if ending == "bytes":
            data = csi2.byte_stream(event for event in self._events() if isinstance(event, csi2.Packet))
            writers.save([csi2.reverse_bits(data) if "bit-order" in self.faults else data], path)
            return shlex.join(["pixelwire", "decode", str(path), "-I", "binary", "-P", "csi2"])
        wave = self._waveform(ending)
        options, stack = [], wave.stack
        if ending in ("bin", "hex"):  # which hold neither names nor a rate
            bits = {name: f"#0[{bit}]" for bit, name in enumerate(wave.wires)}  # of a .hex file's one bus
            stack = (wave.numbered() if ending == "bin" else wave.rename(bits)).stack
            reader = f"binary:numchannels={len(wave.wires)}" if ending == "bin" else "readmemh"
            options = ["-I", f"{reader}:samplerate={wave.sample_rate:.0f}"]
        writers.write(wave, path)
        return shlex.join(["pixelwire", "decode", str(path), *options, "-P", stack])

    def _check(self, ending: str) -> None:
        if self.link not in LINKS:
            raise UsageError(f"no link {self.link!r}; choose from {choices_text(self.link, LINKS)}")
        link = LINKS[self.link]
        if self.format and link.formats:
            require_choice(f"the format of {self.link}", self.format, link.formats)
        if self.lanes and not link.lanes:
            raise UsageError(f"{self.link} has no lanes; the format sets the width of its bus")
        if self.width * self.height * self.frames > MOST_PIXELS:
            raise UsageError(f"that is over {MOST_PIXELS} pixels in all; ask for fewer or smaller frames")
        if ending == "bytes" and self.link != "csi2":
            raise UsageError(f"a .bytes file holds CSI-2 packets, and {self.link} has none")
        if self.sample_rate and ending in ("bytes", "ila.csv"):
            raise UsageError(f"a .{ending} file holds words, not samples; leave the sample rate out")
        known = (*link.faults, *WIRING_FAULTS)
        for fault in self.faults:
            name = fault.partition("=")[0]
            if name not in WIRING_FAULTS and fault not in known:
                raise UsageError(f"{self.link} has no fault {fault!r}; it has {choices_text(fault, known)}")
            if ending == "bytes" and name in _NEED_DPHY:
                raise UsageError(f"the fault {name} needs wires, and a .bytes file has none")
            if ending == "scope.csv" and name == "bridge":
                raise UsageError("the fault bridge needs logic levels, and a .scope.csv file holds volts")
            if ending == "ila.csv" and name in ("runt-clock", "glitch"):
                raise UsageError(f"the fault {name} lies between clocks, where an .ila.csv file has no rows")

    def _pictures(self) -> list[Array]:
        format = self.format or LINKS[self.link].format
        return pictures(self.pattern, self.width, self.height, format, self.frames, self.seed)

    def _events(self) -> list[Event]:
        return damage(csi2.packets(self._pictures(), self.format or LINKS["csi2"].format), self.faults)

    def _waveform(self, ending: str) -> Waveform:
        link = LINKS[self.link]
        format, lanes, rate = (
            self.format or link.format,
            self.lanes or link.lanes or 1,
            self.rate or link.rate,
        )
        if not 1e3 <= rate <= 1e11:
            raise UsageError("the rate must be from 1k to 100G")
        if self.link == "csi2":
            return miswire(self._csi2(ending, lanes, rate), self.faults)
        wave = miswire(self._sampled(self._other_link(format, lanes, rate), ending), self.faults)
        if ending == "ila.csv":
            return wave.words(8) if link.lanes else wave.words().as_bus()
        return wave.analog(seed=self.seed) if ending == "scope.csv" else wave

    def _csi2(self, ending: str, lanes: int, rate: float) -> Waveform:
        link = Dphy(lanes, rate, scramble="scramble" in self.faults, msb_first="bit-order" in self.faults)
        if "hs-prepare" in self.faults:
            link = replace(link, timing=Timing(hs_prepare=20e-9, hs_zero=150e-9 + 12 / rate))
        events = self._events()
        if ending == "ila.csv":
            return dphy_words(events, link, junk=True, seed=self.seed)
        wave = self._sampled(dphy(events, link, lp=range(lanes)), ending)
        return (
            dphy_volts(events, link, per_bit=wave.per_period, seed=self.seed)
            if ending == "scope.csv"
            else wave
        )

    def _other_link(self, format: str, lanes: int, rate: float) -> Waveform:
        frames, bits = self._pictures(), find_format(format).bits
        match self.link:
            case "sony_lvds":
                return sony_lvds(frames, bits, lanes, rate=rate, seed=self.seed)
            case "sublvds":
                return sublvds(frames, bits, lanes, rate=rate)
            case "sav_eav":
                return sav_eav(frames, bits, rate=rate)
            case "bt656":
                return bt656(frames, bits, rate=rate)
            case "bt1120":
                return bt1120(frames, rate=rate)
        runts, glitches = self.faults.count("runt-clock"), self.faults.count("glitch")
        return dvp(frames, format, rate=rate, runts=runts, glitches=glitches, seed=self.seed)

    def _sampled(self, wave: Waveform, ending: str) -> Waveform:
        is_analog = ending == "scope.csv"
        wave = wave.sampled(self.sample_rate or (8 * wave.rate if is_analog else wave.sample_rate))
        most = MOST_ANALOG_SAMPLES if is_analog else MOST_SAMPLES
        if not 2 <= wave.sample_count <= most:
            raise UsageError(
                f"that makes {wave.sample_count} samples, and the limits are 2 and {most}; "
                "change the sample rate, or the size or number of frames"
            )
        return wave

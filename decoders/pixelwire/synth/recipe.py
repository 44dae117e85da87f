"""A whole file from a few choices: what `pixelwire synth` does."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.files import require_writable
from pixelwire.synth import csi2, writers
from pixelwire.synth.axis_video import AXIS_FAULTS, axis_video
from pixelwire.synth.checks import require_choice
from pixelwire.synth.choices import LINKS, ON_DPHY, SCOPE_SETTINGS, Link, parse_settings
from pixelwire.synth.clutter import cluttered
from pixelwire.synth.cphy import Cphy, cphy, cphy_volts, cphy_words
from pixelwire.synth.dol import dol_channels, dol_lines, exposed, sublvds_dol
from pixelwire.synth.dphy import dphy, dphy_volts, dphy_words
from pixelwire.synth.dphy_lanes import Dphy, Event, Timing
from pixelwire.synth.dsi import dsi_packets
from pixelwire.synth.dvp import dvp
from pixelwire.synth.faults import UNKNOWN_FAULTS, WIRING_FAULTS, damage, miswire, unknown_levels
from pixelwire.synth.hispi import hispi
from pixelwire.synth.images import MOST_PIXELS, load_picture, save_pictures
from pixelwire.synth.patterns import find_format, pictures
from pixelwire.synth.ppi import dphy_ppi
from pixelwire.synth.python_lvds import python_lvds
from pixelwire.synth.sav_eav import bt656, bt1120, sav_eav
from pixelwire.synth.scope import Scope, dphy_scope
from pixelwire.synth.serial_words import SERIAL_FAULTS
from pixelwire.synth.sony_lvds import sony_lvds
from pixelwire.synth.sublvds import sublvds
from pixelwire.synth.waveform import Waveform
from pixelwire.synth.wire import Array

# Everything is built in memory.
MOST_SAMPLES = 1 << 30
MOST_ANALOG_SAMPLES = 1 << 24
MOST_LEAD_IN = 1 << 26  # bits

_ENDINGS = (*writers.WRITERS, "bytes")
_DEBUG_CORES = ("ila.csv", "efinity.vcd")
_NAMED_WIRE_FAULTS = (*WIRING_FAULTS, *UNKNOWN_FAULTS)
_NEED_DPHY = ("sync-bit", "lp-sequence", "scramble", "hs-prepare", *_NAMED_WIRE_FAULTS)


@dataclass(frozen=True)
class Recipe:
    """What is None takes the link's default, or the images' size and number."""

    link: str
    format: str | None = None
    width: int | None = None
    height: int | None = None
    frames: int | None = None
    lanes: int | None = None
    rate: float | None = None
    sample_rate: float | None = None
    pattern: str = "scene"
    faults: Sequence[str] = ()
    seed: int = 0
    settings: Sequence[str] = ()
    images: Sequence[str] = ()
    pictures_folder: str | None = None
    lead_in: float = 0.0
    per_clock: bool = False
    clutter: str | None = None
    scope: Sequence[str] = ()

    def write(self, path: str | Path) -> str:
        """Write the type of file that the name ends with, and return the command that decodes it."""
        ending = writers.file_type(path, _ENDINGS)
        self._check(ending)
        require_writable([(str(path), None)], self.images, overwrite=True)
        sent: Sequence[Array] = [own for frame in self._exposures for own in frame] or self._pictures
        if ending == "bytes":
            data = csi2.byte_stream(event for event in self._events() if isinstance(event, csi2.Packet))
            writers.save([csi2.reverse_bits(data) if "bit-order" in self.faults else data], path)
            options = ["-I", "binary", "-P", "csi2"]
        else:
            wave = self._waveform(ending)
            options, sent = self._decode_options(wave, ending), wave.frames or sent
            if ending.endswith("vcd"):
                unknown = unknown_levels(wave, self.faults)
                writers.write_vcd(wave, path, unknown=unknown, efinity=ending != "vcd")
            else:
                writers.write(wave, path)
        if self.pictures_folder:
            save_pictures(sent, self.pictures_folder, self._format)
        return shlex.join(["pixelwire", "decode", str(path), *options])

    def _decode_options(self, wave: Waveform, ending: str) -> list[str]:
        options, stack = [], wave.stack
        if ending in ("bin", "hex"):  # which hold neither names nor a rate
            stack = (
                wave.stack_by_place("{}", "{}..{}")
                if ending == "bin"
                else wave.stack_by_place("#0[{}]", "#0[{}:{}]")
            )
            count = sum(wire.width for wire in wave.wires.values())
            reader = f"binary:numchannels={count}" if ending == "bin" else "readmemh"
            options = ["-I", f"{reader}:samplerate={wave.sample_rate:.0f}"]
        # A display and a capture with no port are there to be recognised, and no stack decodes them.
        return options if self.link == "dsi" or self.clutter == "only" else [*options, "-P", stack]

    # The choices, checked and with their defaults

    @property
    def _defaults(self) -> Link:
        return LINKS[self.link]

    @property
    def _format(self) -> str:
        return self.format or self._defaults.format

    @property
    def _lanes(self) -> int:
        return self.lanes or self._defaults.lanes or 1

    @property
    def _rate(self) -> float:
        return self.rate or self._defaults.rate

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return parse_settings(self.settings, self._defaults.settings, self.link)

    def _has_words(self, ending: str) -> bool:
        return self.per_clock or ending in _DEBUG_CORES

    def _has_volts(self, ending: str) -> bool:
        return ending == "scope.csv" or bool(self.scope)

    def _check(self, ending: str) -> None:
        if self.link not in LINKS:
            raise UsageError(f"no link {self.link!r}; choose from {choices_text(self.link, LINKS)}")
        link = self._defaults
        if self.format and link.formats:
            require_choice(f"the format of {self.link}", self.format, link.formats)
        if self.lanes and not link.lanes:
            raise UsageError(f"{self.link} has no lanes; the format sets the width of its bus")
        if not 1e3 <= self._rate <= 1e11:
            raise UsageError("the rate must be from 1k to 100G")
        parse_settings(self.settings, link.settings, self.link)
        if ending == "bytes" and self.link != "csi2":
            raise UsageError(
                f"a .bytes file holds CSI-2 packets, and is written only for csi2, not {self.link}"
            )
        if ending == "bytes" and (self.clutter or self.lead_in or self.per_clock):
            raise UsageError("a .bytes file has no wires, so it has no clutter, lead-in or clock")
        if self.sample_rate and (ending == "bytes" or self._has_words(ending)):
            raise UsageError(f"this .{ending} file holds words, not samples; leave the sample rate out")
        if self.scope and (self.link not in ("csi2", "dsi") or ending not in ("scope.csv", "sr")):
            raise UsageError("the oscilloscope is modelled for csi2 and dsi, in a .scope.csv or .sr file")
        if self._has_volts(ending) and self.per_clock:
            raise UsageError("volts cannot be written one sample per clock")
        if self.lead_in and self.link not in ON_DPHY:
            raise UsageError(f"a lead-in comes before a D-PHY burst, and {self.link} has none")
        if not 0 <= self.lead_in * self._rate <= MOST_LEAD_IN:
            raise UsageError(f"the lead-in must be from 0 to {MOST_LEAD_IN} bits long")
        if self.clutter:
            require_choice("the clutter", self.clutter, ("named", "neutral", "only"))
        self._check_faults(ending)

    def _check_faults(self, ending: str) -> None:
        known = (*self._defaults.faults, *_NAMED_WIRE_FAULTS)
        for fault in self.faults:
            name = fault.partition("=")[0]
            if name not in _NAMED_WIRE_FAULTS and fault not in known:
                raise UsageError(f"{self.link} has no fault {fault!r}; it has {choices_text(fault, known)}")
            if ending == "bytes" and name in _NEED_DPHY:
                raise UsageError(f"the fault {name} needs wires, and a .bytes file has none")
            if self._has_volts(ending) and name == "bridge":
                raise UsageError(
                    f"the fault bridge needs logic levels, and this .{ending} file holds analog channels"
                )
            if self._has_words(ending) and name in ("runt-clock", "glitch"):
                raise UsageError(
                    f"the fault {name} lies between clocks, where this .{ending} file has no rows"
                )
            if name in UNKNOWN_FAULTS and not ending.endswith("vcd"):
                raise UsageError(f"the fault {name} needs a .vcd file, since no other holds x or z")

    # From pictures to wires

    @cached_property
    def _pictures(self) -> list[Array]:
        count = self.frames or max(len(self.images), 2)
        if (self.width and self.height) or not self.images:
            _require_few_pixels((self.width or 320) * (self.height or 240) * count)
        if not self.images:
            return pictures(
                self.pattern, self.width or 320, self.height or 240, self._format, count, self.seed
            )
        loaded = [load_picture(path, self._format, self.width, self.height) for path in self.images]
        frames = [loaded[index % len(loaded)] for index in range(count)]
        _require_few_pixels(sum(len(frame) * frame.shape[1] for frame in frames))
        return frames

    def _events(self) -> Sequence[Event]:
        if self.link == "dsi":
            return dsi_packets(self._pictures, self._format, **self._settings)
        return damage(self._packets(), self.faults, self._lanes)

    @cached_property
    def _exposures(self) -> list[list[Array]]:
        """Empty unless HDR was asked for."""
        if "hdr" not in self._settings:
            if named := {"exposures", "lag", "gap"} & self._settings.keys():
                raise UsageError(f"the setting {min(named)} needs --set hdr=dol too")
            return []
        require_choice(
            "hdr", self._settings["hdr"], ("dol",) if self.link == "sublvds" else ("dol", "channels")
        )
        return exposed(self._pictures, self._settings.get("exposures", 2), seed=self.seed)

    def _packets(self) -> list[csi2.Packet]:
        if not self._exposures:
            return csi2.packets(self._pictures, self._format)
        model = dol_lines if self._settings["hdr"] == "dol" else dol_channels
        return model(self._exposures, self._format, lag=self._settings.get("lag", 3))

    def _on_cphy(self, ending: str) -> Waveform:
        link = Cphy(self._lanes, self._rate)
        sent = [event for event in self._events() if isinstance(event, csi2.Packet)]
        if self._has_words(ending):
            return cphy_words(sent, link, seed=self.seed)
        wave = self._sampled(cphy(sent, link, jitter=self._settings.get("jitter", 0), seed=self.seed), ending)
        if self._has_volts(ending):
            return cphy_volts(sent, link, per_symbol=wave.per_period, seed=self.seed)
        return wave

    def _waveform(self, ending: str) -> Waveform:
        if self.link in ON_DPHY:
            wave = miswire(self._on_dphy(ending), self.faults)
        elif self.link == "cphy":
            wave = miswire(self._on_cphy(ending), self.faults)
        else:
            wave = miswire(self._sampled(self._other_link(), ending), self.faults)
            if self._has_words(ending):
                wave = wave.words(8) if self._defaults.lanes else wave.per_clock()
        if self._has_volts(ending) and not any(wire.is_analog for wire in wave.wires.values()):
            if buses := [name for name, wire in wave.wires.items() if wire.width > 1]:
                raise UsageError(
                    f"{buses[0]} is a bus inside a chip, and has no volts; write .vcd or .ila.csv"
                )
            wave = wave.analog(seed=self.seed)
        if self.clutter:
            return cluttered(wave, self.seed, named=self.clutter != "neutral", port=self.clutter != "only")
        return wave

    def _on_dphy(self, ending: str) -> Waveform:
        faults, rate, events = self.faults, self._rate, self._events()
        link = Dphy(
            self._lanes,
            rate,
            scramble="scramble" in faults,
            msb_first="bit-order" in faults,
            lead_in=self.lead_in,
        )
        if "hs-prepare" in faults:
            link = replace(link, timing=Timing(hs_prepare=20e-9, hs_zero=150e-9 + 12 / rate))
        if self.link == "ppi":
            wave = dphy_ppi(events, link, clock=not self._has_words(ending), seed=self.seed, **self._settings)
            return self._sampled(wave, ending)
        if self._has_words(ending):
            return dphy_words(events, link, junk=True, seed=self.seed)
        wave = self._sampled(dphy(events, link, lp=range(self._lanes)), ending)
        if self.scope:
            settings = parse_settings(self.scope, SCOPE_SETTINGS, "the oscilloscope")
            return dphy_scope(events, link, Scope(sample_rate=wave.sample_rate, **settings), seed=self.seed)
        if self._has_volts(ending):
            return dphy_volts(events, link, per_bit=wave.per_period, seed=self.seed)
        return wave

    def _other_link(self) -> Waveform:
        frames, format, rate, seed = self._pictures, self._format, self._rate, self.seed
        bits = find_format(format).bits
        match self.link:
            case "sony_lvds":
                return sony_lvds(frames, bits, self._lanes, rate=rate, seed=seed)
            case "sublvds" if self._exposures:
                layout = {name: self._settings[name] for name in ("lag", "gap") if name in self._settings}
                return sublvds_dol(self._exposures, bits, self._lanes, rate=rate, **layout)
            case "sublvds":
                return sublvds(frames, bits, self._lanes, rate=rate)
            case "hispi" | "python_lvds":
                model: Callable[..., Waveform] = hispi if self.link == "hispi" else python_lvds
                faults = [name for name in self.faults if name in SERIAL_FAULTS]
                return model(frames, bits, self._lanes, rate=rate, faults=faults, **self._settings)
            case "sav_eav":
                return sav_eav(frames, bits, rate=rate)
            case "bt656":
                return bt656(frames, bits, rate=rate)
            case "bt1120":
                return bt1120(frames, rate=rate)
            case "axis_video":
                faults = [name for name in self.faults if name in AXIS_FAULTS]
                return axis_video(frames, format, rate=rate, faults=faults, seed=seed, **self._settings)
        runts, glitches = self.faults.count("runt-clock"), self.faults.count("glitch")
        return dvp(frames, format, rate=rate, runts=runts, glitches=glitches, seed=seed, **self._settings)

    def _sampled(self, wave: Waveform, ending: str) -> Waveform:
        is_analog = self._has_volts(ending)
        wave = wave.sampled(self.sample_rate or (8 * wave.rate if is_analog else wave.sample_rate))
        most = MOST_ANALOG_SAMPLES if is_analog else MOST_SAMPLES
        if not 2 <= wave.sample_count <= most:
            raise UsageError(
                f"that makes {wave.sample_count} samples, and the limits are 2 and {most}; "
                "change the sample rate, or the size or number of frames"
            )
        return wave


def _require_few_pixels(count: int) -> None:
    if count > MOST_PIXELS:
        raise UsageError(f"that is over {MOST_PIXELS} pixels in all; ask for fewer or smaller frames")

"""Annotations, binary output and the packet table, in sigrok-cli's line formats."""

import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

from pixelwire.capture.model import Timebase
from pixelwire.cli.frame_filter import FrameFilter
from pixelwire.engine.stack import Stack
from pixelwire.frames.frame import Frame
from pixelwire.links.catalogue import CATALOGUE
from pixelwire.model.decoder import Decoder
from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.listing import Annotation, Listing
from pixelwire.model.text import counted, printable

Style = Literal["plain", "samplenum", "jsontrace"]


class Printer:
    """`annotations` is None for none, and an empty list for all. `selected` is None for every frame."""

    def __init__(
        self,
        annotations: Sequence[str] | None,
        binary: str | None,
        packets: str | None,
        style: Style,
        selected: Callable[[int], bool] | None,
    ) -> None:
        self._annotations, self._binary, self._packets = annotations, binary, packets
        self._style, self._selected = style, selected
        self._waiting: list[tuple[Annotation, str]] = []
        self._started = False
        self._filters: list[FrameFilter] = []
        self._packet: tuple[int, int | None] | None = None
        """The sample and virtual channel of the latest packet, to which the bytes that follow belong."""
        self.timebase = Timebase()

    def listen(self, stacks: Sequence[Stack]) -> list[Listing]:
        counts: Counter[str] = Counter()
        instances = []
        for stack in stacks:
            counts.update(list(stack.settings))
            instances.append({name: f"{name}-{counts[name]}" for name in stack.settings})
        if not stacks:
            return []
        texts = [part for text in self._annotations or () for part in text.split(",")]
        if self._annotations is not None and not texts:
            texts = list(counts)
        annotations = _chosen(texts, instances, "annotation class or row", _annotation_groups)
        binaries = _chosen([self._binary] if self._binary else [], instances, "binary output", _binary_groups)
        if self._packets and not any(decoder.has_packets for stack in stacks for decoder in stack.decoders):
            raise UsageError("--packets lists CSI-2 packets, and this link has none; use -A for its lines")
        listings = []
        for stack, names, shown, written in zip(stacks, instances, annotations, binaries, strict=True):
            sieve = FrameFilter() if self._selected and stack.is_video else None
            self._filters += [sieve] if sieve else []
            listing = Listing(
                shown,
                written,
                partial(self._take, names, stack.is_video, sieve),
                partial(self._take_bytes, sieve),
            )
            if self._packets or (sieve and self._binary):
                listing.on_packet = partial(self._take_packet, sieve)
            listing.on_frame = partial(self._list_frame, listing, stack.top, sieve)
            listings.append(listing)
        return listings

    def flush(self) -> None:
        """The layers of a video stack report in batches, so their annotations are put in order here."""
        for sieve in self._filters:
            sieve.release()
        for annotation, instance in sorted(self._waiting, key=lambda entry: (entry[0].end, -entry[0].start)):
            self._write(annotation, instance)
        self._waiting.clear()

    def close(self) -> None:
        self.flush()
        if self._style == "jsontrace" and self._annotations is not None:
            sys.stdout.write("\n]}\n" if self._started else '{"traceEvents": []}\n')

    def _take(
        self, instances: Mapping[str, str], is_video: bool, sieve: FrameFilter | None, annotation: Annotation
    ) -> None:
        entry = annotation, instances[annotation.decoder]
        if not is_video:
            self._write(*entry)
        elif sieve and annotation.kind != "frame":
            channel = re.match(r"VC([0-9]+)\b", annotation.text)
            vc = int(channel[1]) if channel else None
            sieve.hold(self.timebase.sample(annotation.start), vc, partial(self._waiting.append, entry))
        else:
            self._waiting.append(entry)

    def _take_packet(self, sieve: FrameFilter | None, row: dict[str, Any]) -> None:
        self._packet = row["sample"], row["vc"]
        if self._packets and sieve:
            sieve.hold(*self._packet, partial(self._write_packet, row))
        elif self._packets:
            self._write_packet(row)

    def _take_bytes(self, sieve: FrameFilter | None, data: bytes) -> None:
        if sieve and self._packet:
            sieve.hold(*self._packet, partial(self._write_bytes, data))
        else:
            self._write_bytes(data)

    def _write(self, annotation: Annotation, instance: str) -> None:
        start, end = self.timebase.sample(annotation.start), self.timebase.sample(annotation.end)
        if self._style != "jsontrace":
            span = f"{start}-{end} " if self._style == "samplenum" else ""
            sys.stdout.write(f"{span}{instance}: {printable(annotation.text)}\n")
            return
        decoder = CATALOGUE.decoder(annotation.decoder)
        row = decoder.row_title(
            next(name for name, kinds in decoder.rows.items() if annotation.kind in kinds)
        )
        for phase, tick in (("B", annotation.start), ("E", annotation.end)):
            seconds = self.timebase.seconds(tick)
            microseconds = self.timebase.sample(tick) if seconds is None else seconds * 1e6
            sys.stdout.write(",\n" if self._started else '{"traceEvents": [\n')
            names = json.dumps({"pid": instance, "tid": row, "name": annotation.text})[1:]
            sys.stdout.write(f'{{"ph": "{phase}", "ts": {microseconds:f}, {names}')
            self._started = True

    def _write_bytes(self, data: bytes) -> None:
        sys.stdout.buffer.write(data)

    def _write_packet(self, row: dict[str, Any]) -> None:
        if self._packets == "jsonl":
            print(json.dumps(row))
            return
        if not self._started:
            print(",".join(row))
            self._started = True
        print(",".join("" if value is None else str(value) for value in row.values()))

    def _list_frame(self, listing: Listing, decoder: str, sieve: FrameFilter | None, frame: Frame) -> None:
        is_selected = not self._selected or self._selected(frame.index)
        if sieve:
            first, last = map(self.timebase.sample, frame.span)
            sieve.end_frame(frame.vc, first, last, is_selected)
        if not is_selected:
            return
        remarks = ", partial" * (
            not frame.complete
        ) + f", {counted(len(frame.bad_lines), 'bad line')}" * bool(frame.bad_lines)
        remarks += "" if frame.exposure is None else f", exposure {frame.exposure}"
        text = f"Frame {frame.index}: VC{frame.vc} {frame.width}x{frame.height} {frame.format}{remarks}"
        listing.add(decoder, "frame", *frame.span, text)
        if listing.wants_binary(decoder, "pixels"):
            self._write_bytes(frame.pixels.tobytes())


def _annotation_groups(decoder: Decoder) -> dict[str, tuple[str, ...]]:
    return {**decoder.rows, **{name: (name,) for name in decoder.annotations}}


def _binary_groups(decoder: Decoder) -> dict[str, tuple[str, ...]]:
    return {name: (name,) for name in decoder.binaries}


def _chosen(
    texts: Sequence[str],
    instances: Sequence[Mapping[str, str]],
    what: str,
    groups_of: Callable[[Decoder], dict[str, tuple[str, ...]]],
) -> list[dict[str, set[str]]]:
    """For each stack, the classes that texts like 'csi2=packets:frames' or 'i2c-2' ask for."""
    chosen: list[dict[str, set[str]]] = [{} for _ in instances]
    for text in texts:
        name, _, classes = text.partition("=")
        places = [
            (place, own)
            for place, names in enumerate(instances)
            for own in names
            if name in (own, names[own])
        ]
        if not places:
            running = dict.fromkeys(own for names in instances for own in names)
            raise UsageError(f"no decoder {name!r} is running; there are {choices_text(name, running)}")
        for place, own in places:
            groups = groups_of(CATALOGUE.decoder(own))
            for group in classes.split(":") if classes else groups:
                if group not in groups:
                    raise UsageError(f"{own} has no {what} {group!r}; it has {choices_text(group, groups)}")
                chosen[place].setdefault(own, set()).update(groups[group])
    return chosen

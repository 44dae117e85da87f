"""--packets: a row for each packet, as CSV or as lines of JSON."""

import sys
from collections.abc import Callable

import numpy as np

from pixelwire.engine.pipeline import Pipeline
from pixelwire.model.columns import byte_runs, csv_rows, decimals, json_rows, reals
from pixelwire.model.entries import NONE, PacketTable
from pixelwire.model.errors import UsageError
from pixelwire.report.packets import packet_queues

_PAYLOAD_BYTES_AT_ONCE = 1 << 19  # their text stays in the cache until it is written


class PacketPrinter:
    def __init__(
        self, pipeline: Pipeline, form: str, with_payload: bool, selected: Callable[[int], bool] | None
    ) -> None:
        self._queues = packet_queues(pipeline)
        if pipeline.tracks and not self._queues:
            raise UsageError("--packets lists CSI-2 packets, and this link has none; use -A for its lines")
        self._timebase, self._selected, self._with_payload = pipeline.timebase, selected, with_payload
        self._is_csv = self._needs_heading = form == "csv"

    def flush(self, has_ended: bool = False) -> None:
        for table in (table for queue in self._queues for table in queue.take(has_ended)):
            if self._selected:
                frames = table.entries["frame"]
                chosen = [
                    frame for frame in np.unique(frames).tolist() if frame != NONE and self._selected(frame)
                ]
                table = table.cut(np.isin(frames, chosen))
            longest = int(table.entries["length"].max(initial=0)) if self._with_payload else 0
            step = _PAYLOAD_BYTES_AT_ONCE // (longest + 1)
            for first in range(0, len(table.entries), step):
                self._write(table.cut(slice(first, first + step)))

    def _write(self, table: PacketTable) -> None:
        entries, timebase = table.entries, self._timebase
        ticks = entries["start"]
        columns = {
            "sample": decimals(timebase.samples(ticks)),
            "time": reals(timebase.origin + ticks / timebase.rate)
            if timebase.rate
            else decimals(np.full(len(ticks), NONE)),
            **table.dissector.columns(table),
        }
        if self._with_payload:
            columns["payload"] = byte_runs(table.data, entries["offset"], entries["length"])
        if self._needs_heading:
            print(",".join(columns))
            self._needs_heading = False
        sys.stdout.write(str(csv_rows(columns) if self._is_csv else json_rows(columns), "ascii"))
